"""Showing how far a long calculation has come."""

import sys
from collections.abc import Callable

from fermipfd._core import checks

Progress = bool | Callable[[float], object]


def reporter(task: str, progress: Progress) -> Callable[[float], object]:
    """Return the function to call with the fraction done."""
    if callable(progress):
        return progress
    if not isinstance(progress, bool):
        raise TypeError(checks.must_be("progress", "True, False or a function", progress))
    last = -1

    def display(fraction: float) -> None:
        nonlocal last
        if progress and (percent := int(100 * fraction)) != last:
            last = percent
            end = "\n" if percent == 100 else ""
            print(f"\r{task}: {percent:3d} %", end=end, file=sys.stderr, flush=True)

    return display
