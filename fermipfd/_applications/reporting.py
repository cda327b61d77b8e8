"""What a calculation tells the user beside its result: warnings, and its progress."""

import sys
import warnings
from collections.abc import Callable

from fermipfd._core import checks

Report = Callable[[float], object]  # Is called with the fraction done.
Progress = bool | Report


class CoverageWarning(UserWarning):
    """The expansion does not cover the spectrum, or the spectral weight is not as declared."""


class RoundOffWarning(UserWarning):
    """The problem is so ill-conditioned that rounding error may exceed `tol`."""


def warn_caller(message: str) -> None:
    """Give a UserWarning at the line that called the package, from any depth within it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fermipfd."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def silent(fraction: float) -> None:
    """Report nothing."""


def part_of(report: Report, start: float, end: float) -> Report:
    """Return the report for a step that takes the whole task from `start` to `end`."""
    return lambda fraction: report(start + (end - start) * fraction)


def reporter(task: str, progress: Progress) -> Report:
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
