"""What to tell a student about an answer. It is kept here so that the lesson gives none away."""

import cmath

import numpy as np

from fermipfd._core import checks

# For each exercise: from, to, and the reply to an answer in between. The first that fits counts.
REPLIES: dict[int, list[tuple[float, float, str]]] = {
    1: [
        (-1.001, -0.999, "Right. Every pole of f has this residue."),
        (0.999, 1.001, "Off by its sign. What is exp(x) at x = iπ?"),
        (-1e-3, 1e-3, "Off: that is zero. Does the circle enclose iπ, and did you multiply by dx?"),
    ],
    2: [
        (4.5e5, 5.6e5, "Right: about half a million pairs."),
        (9e5, 1.1e6, "Off by a factor of 2. N counts pairs of poles."),
        (2.2e5, 2.8e5, "Off by a factor of 2. Each omitted pair has two terms."),
    ],
    3: [
        (
            5e-3,
            0.6,
            "Right. Round-off has moved some poles that far; the digits depend on the CPU.",
        ),
        (0, 5e-3, "Too small. Did you build Q with N = 64, and take the worst pole?"),
        (0.6, 1e300, "Too large. Pair each true pole with the nearest of yours, and divide by it."),
    ],
    4: [
        (
            190,
            205,
            "Right for the edge of the window. Six digits take some more: ask fp.expansion.",
        ),
        (230, 250, "Right. That is a little more than the window's x/4."),
        (8, 12, 'Off: that is minimax, the default of fp.expansion. Pass method="pfd".'),
        (760, 810, "Off: that is |x|. The window reaches to 4N."),
    ],
    5: [
        (7, 7, "Right. The PFD needs about four times as many."),
        (8, 8, "Nearly. That makes f itself good to 1e-10, but errors cancel in the integral."),
        (1, 6, "Too few: the count is still off by more than 1e-10."),
        (9, 1e300, "More than enough. Try fewer, with x_max at the far edge of the band."),
    ],
}
OTHERWISE = "Not right yet. Read the hint, and try again."


def check_answer(exercise: int, answer: object) -> None:
    """Print whether the answer to one of the lesson's exercises is right, or what is off.

    >>> check_answer(1, 1.0)
    Exercise 1: Off by its sign. What is exp(x) at x = iπ?
    """
    exercise = checks.integer("exercise", exercise, 1, len(REPLIES))
    print(f"Exercise {exercise}: {_reply(exercise, answer)}")


def _reply(exercise: int, answer: object) -> str:
    if answer is None:
        return "no answer yet. Replace None, and run the cell again."
    try:
        value = complex(np.asarray(answer).item())
    except (TypeError, ValueError, OverflowError):
        return f"the answer should be one number, not this {type(answer).__name__}."
    if not cmath.isfinite(value):
        return "Off: that is not a finite number."
    if abs(value.imag) > 1e-3 * max(abs(value), 1):
        cure = "Divide the integral by 2πi." if exercise == 1 else "Take absolute values."
        return f"Off: the answer is real. {cure}"
    fitting = (reply for low, high, reply in REPLIES[exercise] if low <= value.real <= high)
    return next(fitting, OTHERWISE)
