"""Pairing exercises, answers and solutions by their numbers, in any language."""

import re
from itertools import pairwise
from pathlib import Path

from fermipfd.teaching._answers import CALL, renumbered, replies_to
from tools.cells import Cell, Pages

# The start of a cell, as in "**Exercise 1.**", "## Aufgabe 1", "1. feladat" or "第1题".
_LABEL = re.compile(r"[\s#*_]*((?P<word>[^\d\n*$]{1,25})?(?P<number>\d+)(?(word)[^\W_]?|\W+\w+))")


def pair_all(pages: Pages, folder: Path) -> Pages:
    solutions = _solutions(pages.get("solutions", []))
    lessons = [name for name in pages if name != "solutions"]
    paired = {name: _pair(pages[name], solutions, folder / f"{name}.ipynb") for name in lessons}
    for number in solutions.keys() - {cell.number for page in paired.values() for cell in page}:
        print(f"Note: {solutions[number].place} has no exercise, so only its own page shows it.")
    return pages | paired


def _solutions(cells: list[Cell]) -> dict[int, Cell]:
    """A solution runs from its label to the next heading or solution."""
    solutions: dict[int, Cell] = {}
    current = None
    _read_labels(cells, "solution")
    for cell in cells:
        if cell.label:
            if cell.number in solutions:
                raise ValueError(f"{cell.place} repeats the number of a solution; renumber it")
            current = solutions[cell.number] = Cell("solution", "", cell.place, label=cell.label)
        elif not cell.is_code and cell.source.startswith("#"):
            current = None
        if current and cell.kind != "replies" and cell.slide != "notes":
            current.parts.append(cell)
        elif not current and "solution" in cell.tags:
            print(f"Note: {cell.place} is in no solution; start one with a word and a number.")
    return solutions


def _pair(cells: list[Cell], solutions: dict[int, Cell], lesson: Path) -> list[Cell]:
    """Give each answer its replies, and put each solution after the answer to its exercise."""
    _read_labels(cells, "exercise")
    starts = [i for i, cell in enumerate(cells) if cell.label]
    labels, paired = {cells[i].number: cells[i].label for i in starts}, []
    for first, end in pairwise([0, *starts, len(cells)]):
        block = cells[first:end]
        exercise = block[0] if block and block[0].label else Cell("text", "", "")
        exercise.kind = "exercise"
        agrees = _checks(block, exercise.number)
        answers = [cell for cell in block if cell.kind == "answer"]
        for answer in answers:
            _add_replies(answer, labels if agrees else {}, lesson)
        if solution := solutions.get(exercise.number):
            if any(cell.number == exercise.number for cell in paired):
                raise ValueError(f"{exercise.place} repeats the number of an exercise; renumber it")
            agrees &= _checks(solution.parts, exercise.number)
        if solution and agrees and exercise.number not in renumbered(lesson):
            solution.slide = "skip" if exercise.slide == "skip" else "fragment"
            block.insert(block.index(answers[0]) + 1 if answers else 1, solution)
        elif exercise.label:
            print(f"Note: {exercise.place} gets no solution; none is clearly numbered as it is.")
        paired += block
    for cell in (cell for cell in cells if "exercise" in cell.tags and cell.kind == "text"):
        print(f"Note: {cell.place} is shown as plain text; start it with a word and a number.")
    return paired


def _read_labels(cells: list[Cell], tag: str) -> None:
    """A label has the English word, or that of the first tagged cell, or a tag and bold type."""
    found = [(c, label) for c in cells if not c.is_code and (label := _LABEL.match(c.source))]
    words = [f"{tag.title()} ", *[label["word"] for c, label in found if tag in c.tags][:1]]
    for cell, label in found:
        if label["word"] in filter(None, words) or (tag in cell.tags and label.start(1) > 0):
            cell.label, cell.number = label[1], int(label["number"])


def _checks(cells: list[Cell], number: int | None) -> bool:
    """Tell whether the cells check an answer under this number, or under none."""
    numbers = [int(n) for cell in cells if cell.is_code for n, _ in CALL.findall(cell.source)]
    return not numbers or number in numbers


def _add_replies(answer: Cell, labels: dict[int | None, str], lesson: Path) -> None:
    if not (call := CALL.search(answer.source)):  # A check of the lecturer's own.
        return
    number, replies = int(call[1]), "it does not follow an exercise of its number"
    if number in labels:
        replies = replies_to(number, lesson) or f"add `replies[{number}]` to solutions.ipynb"
    if isinstance(replies, str):
        print(f"Note: {answer.place} gets no answer box; {replies}.")
    else:
        answer.replies, answer.label = replies, labels[number]
