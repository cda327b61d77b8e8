"""Running JavaScript within limits. Bare V8 has no files and no network, so it reaches neither."""

import asyncio
import atexit
import json
import sys
import threading
import time
from concurrent.futures import wait
from contextlib import ExitStack, suppress
from typing import Any

from py_mini_racer import JSEvalException, JSOOMException, mini_racer

# A formula takes milliseconds. These stop the macros that slip past MathJax's own limits.
# The seconds are the processor's, so that a build can be paused, or share a busy machine.
_MOST_SECONDS = 5
_MOST_BYTES = 500_000_000
_SECONDS_BETWEEN_CHECKS = 0.1
# V8 reserves 1.527e12 bytes as it starts, and uses almost none of them. With less it may abort the
# whole process. The rest is for Python and its threads.
_ADDRESS_SPACE = 1.55e12


class LimitError(Exception):
    """A call took too much time or memory."""


class Engine:
    def __init__(self, scripts: list[str]) -> None:
        """Run the scripts in one scope, in this order."""
        _check_address_space()
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        at_exit = ExitStack()
        atexit.register(at_exit.close)
        self.v8 = at_exit.enter_context(mini_racer(self._loop))
        for script in scripts:
            self.v8.eval(f"{script};undefined")

    def call(self, function: str, *arguments: object) -> Any:
        """Call a function whose arguments and result are JSON's values."""
        self.v8.set_hard_memory_limit(_MOST_BYTES)
        code = f"JSON.stringify({function}(...{json.dumps(arguments)}))"
        deadline = time.process_time() + _MOST_SECONDS
        running = asyncio.run_coroutine_threadsafe(self.v8.eval_cancelable(code), self._loop)
        with suppress(JSOOMException):
            while time.process_time() < deadline:
                if wait([running], _SECONDS_BETWEEN_CHECKS).done:
                    return json.loads(str(running.result()))
        running.cancel()
        # Its garbage, and an order to stop that V8 may still hold, would hit the next call.
        self.v8.low_memory_notification()
        with suppress(JSEvalException):
            self.v8.eval("0")
        raise LimitError


def _check_address_space() -> None:
    if sys.platform != "win32":
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY and limit < _ADDRESS_SPACE:
            raise RuntimeError(
                f"`ulimit -v` allows {limit / 1e9:.0f} GB of address space, but the engine that "
                f"draws formulas reserves {_ADDRESS_SPACE / 1e9:.0f} GB; build in a shell with "
                "`ulimit -v unlimited`, or on another machine, and copy the site"
            )
