"""Refusing, before the work starts, what cannot fit in memory."""

import math
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

# In bytes. Asking the system takes longer than a calculation this small.
_ALWAYS_FITS = 2**24
# For the buffers that BLAS maps on its first use.
_RESERVE = 2**26


class TooLargeError(MemoryError, ValueError):
    """The arguments ask for more memory than there is."""


def require(size: float, what: str, remedy: str) -> None:
    """Raise unless `size` more bytes are free."""
    if size > _ALWAYS_FITS and size > (free := available()):
        raise TooLargeError(
            f"{what} needs {size / 1e9:.3g} GB of memory, but {free / 1e9:.3g} GB are free; "
            + remedy
        )


def available() -> float:
    """Return the bytes that the machine, the container and the process's limits still allow."""
    machine, own = _sizes("/proc/meminfo"), _sizes("/proc/self/status")
    room = [machine.get("MemAvailable", math.inf) + machine.get("SwapFree", 0)]
    if sys.platform != "win32":
        import resource

        if not machine:
            room.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(limit - own.get(used, 0))
    for file in _cgroup_limits():
        with suppress(OSError, ValueError):  # No such file, or no limit in it.
            room.append(int(file.read_text()) - own.get("VmRSS", 0))
    return max(min(room) - _RESERVE, 0)


def _cgroup_limits() -> list[Path]:
    """A batch system limits the job's own group or one above it; a container, the root."""
    groups = [Path(name) for name in re.findall(r":/(.*)", _text("/proc/self/cgroup"))]
    folders = {Path(), *groups, *(parent for group in groups for parent in group.parents)}
    root = Path("/sys/fs/cgroup")
    version_1 = [root / "memory" / folder / "memory.limit_in_bytes" for folder in folders]
    return version_1 + [root / folder / "memory.max" for folder in folders]


def _sizes(file: str) -> dict[str, int]:
    return {name: 1024 * int(kB) for name, kB in re.findall(r"(\w+):\s+(\d+) kB", _text(file))}


def _text(file: str) -> str:
    with suppress(OSError):
        return Path(file).read_text()
    return ""
