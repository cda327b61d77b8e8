"""The build under a pause, a limit on its address space, and another pandoc."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest

from tests import ROOT
from tools.text import engine

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")]

PAUSED = """
from tools.text import engine
engine._MOST_SECONDS = 2
v8 = engine.Engine(["function count(n) { let i = 0; while (i < n) i++; return i }"])
print(flush=True)
print(v8.call("count", 3e8), flush=True)
try:
    v8.call("count", 1e30)
except engine.LimitError:
    print("stopped", v8.call("count", 5))
"""


def test_a_pause_does_not_count_but_an_endless_loop_is_stopped():
    command = [sys.executable, "-c", PAUSED]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        time.sleep(0.02)
        process.send_signal(signal.SIGSTOP)
        time.sleep(2.5)
        process.send_signal(signal.SIGCONT)
        assert process.stdout.read().split() == ["300000000", "stopped", "5"]
    assert process.returncode == 0


@pytest.mark.parametrize("kilobytes", [64_000_000, 600_000_000, 1_465_000_000])
def test_a_limit_on_the_address_space_stops_the_build_with_one_line(tmp_path, kilobytes):
    script = f'ulimit -v {kilobytes}; "$0" -m tools.build_site "$1"'
    command = ["bash", "-c", script, sys.executable, tmp_path / "site"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, list(tmp_path.iterdir())) == (1, [])
    assert line.startswith("Nothing was built: `ulimit -v` allows")
    assert "`ulimit -v unlimited`" in line


def test_the_guard_covers_what_the_engine_reserves():
    code = "from tools.text import mathjax\n"
    code += "mathjax.Reader().set('x', True)\nprint(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    kilobytes = int(re.search(r"VmPeak:\s*(\d+)", status)[1])
    assert 1024 * kilobytes < engine._ADDRESS_SPACE


def test_a_newer_pandoc_on_the_path_is_not_run(tmp_path):
    (other := tmp_path / "pandoc").write_text("#!/bin/sh\necho pandoc 99.0")
    other.chmod(0o755)
    code = "from tests.tools.as_a_lecturer import on_paper, typeset\n"
    code += "print(*on_paper('Mine'), typeset.pandoc_version())"
    env = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=env, text=True)
    assert printed.startswith("Mine 3.")
