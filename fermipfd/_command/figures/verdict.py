"""Comparing a regenerated figure with its reference numbers. The tests use this too."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fermipfd._command.figures import records
from fermipfd._core.checks import Array

Series = dict[tuple[str, str], Array]


@dataclass(frozen=True)
class Verdict:
    figure: str
    outcome: str  # "agrees", "differs", "is new" or "is not compared"
    detail: str
    noisy: tuple[str, ...] = ()

    def __str__(self) -> str:
        names = " and ".join(map(repr, self.noisy))
        note = f"; not compared, since round-off decides: {names}" if self.noisy else ""
        return f"{self.outcome}: {self.detail}{note}"

    @property
    def failed(self) -> bool:
        return self.outcome in ("differs", "is new")


def read_numbers(path: Path) -> tuple[list[str], Series]:
    """Return a figure's header, and its points by panel and series."""
    series: dict[tuple[str, str], list[list[float]]] = {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = filter(None, csv.reader(file))
    for panel, name, *numbers in rows:
        series.setdefault((panel, name), []).append([float(n) for n in numbers if n])
    return header, {key: np.array(points) for key, points in series.items()}


def compare(figure: str, regenerated: Path, reference: Path) -> Verdict:
    """Compare the figure in two folders, to the tolerances that its notebook just declared."""
    declared = records.read(regenerated, figure)
    if declared["measured"]:
        return Verdict(figure, "is not compared", "it shows measurements, which vary")
    new_header, new = read_numbers(regenerated / f"{figure}.csv")
    try:
        old_header, old = read_numbers(reference / f"{figure}.csv")
    except FileNotFoundError:
        return Verdict(figure, "is new", "it has no reference numbers")
    except (ValueError, csv.Error) as error:
        return Verdict(figure, "differs", f"its reference numbers are damaged ({error})")
    if new_header != old_header:
        return Verdict(figure, "differs", f"columns {new_header}, reference {old_header}")

    rtol, atol, largest = declared["rtol"], declared["atol"], []
    for key in old | new:
        where = f"panel {key[0]}, series {key[1]!r}"
        ours, theirs = (points.get(key, np.empty((0, 2))) for points in (new, old))
        if ours.shape != theirs.shape:
            counts = [f"{len(p)} points of {p.shape[1]} numbers" for p in (ours, theirs)]
            return Verdict(figure, "differs", f"{where}: {counts[0]}, reference {counts[1]}")
        if key[1] in declared["noisy"]:
            continue
        wrong = ~np.isclose(ours, theirs, rtol, atol, equal_nan=True)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            values = f"{ours[row, column].item()!r}, reference {theirs[row, column].item()!r}"
            detail = f"{where}, point {row + 1}: {new_header[2 + column]} = {values}"
            return Verdict(figure, "differs", detail)
        moved = np.isfinite(ours) & (ours != theirs)
        scale = np.maximum(np.abs(theirs[moved]), 1 if atol else 0)
        largest.append((np.abs(ours[moved] - theirs[moved]) / scale).max(initial=0))
    noisy = tuple(declared["noisy"])
    if not largest:
        return Verdict(figure, "is not compared", "it has no reproducible series", noisy)
    size = f"{max(largest):.0e}" if max(largest) else "0"
    return Verdict(figure, "agrees", f"largest difference {size}", noisy)


def report(verdicts: list[Verdict], *, whole_paper: bool) -> str:
    """Return a line per figure, and one sentence on them all."""
    width = max((len(verdict.figure) for verdict in verdicts), default=0)
    lines = [f"{verdict.figure:{width}}  {verdict}" for verdict in verdicts]
    outcomes = [verdict.outcome for verdict in verdicts]
    agreeing, differing, new = map(outcomes.count, ("agrees", "differs", "is new"))

    def some(count: int, one: str, many: str) -> str:
        return f"{count} of {len(verdicts)} figures {one if count == 1 else many}"

    if differing:
        sentence = f"NOT reproduced: {some(differing, 'differs', 'differ')} from the reference"
    elif new:
        sentence = f"Not confirmed: {some(new, 'has', 'have')} no reference numbers"
    elif not agreeing:
        sentence = "Nothing was compared"
    else:
        sentence = "The paper is reproduced" if whole_paper else "Reproduced"
        sentence += f": {some(agreeing, 'agrees', 'agree')} with the reference"
        if noisy := sum(len(verdict.noisy) for verdict in verdicts):
            sentence += f", leaving out {noisy} series that round-off decides"
    return "\n".join([*lines, f"{sentence}."])
