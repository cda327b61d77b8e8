"""Pairing exercises, answers and solutions by their numbers, in any language."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from fermipfd.teaching._replies import REPLIES_CELL, NoRepliesError, renumbered, replies_to
from tools.course.cells import Cell, Pages, note
from tools.text import markup

_WORD_THEN_NUMBER = re.compile(r"(?P<word>[^\d\n\\]{1,25})(?P<number>\d+)[^\W_]?")  # "第1题"
_NUMBER_THEN_WORD = re.compile(r"(?P<word>)(?P<number>\d+)\W+\w+")  # "1. feladat"
# A solution whose label is no heading ends at a section, "## ", but may have subsections.
_SECTION_LEVEL = 2
_OFF_SLIDES = ("skip", "notes")


def pair_all(pages: Pages, folder: Path) -> Pages:
    """Give each answer its replies, and put each solution after the answer to its exercise."""
    for name, cells in pages.items():
        _read_labels(cells, "solution" if name == "solutions" else "exercise")
    solutions = _solutions(pages.get("solutions", []))
    paired = dict(pages)
    owners: dict[int, Path] = {}
    for name, cells in pages.items():  # The lesson comes first, so its numbers are its own.
        if name != "solutions":
            notebook = folder / f"{name}.ipynb"
            paired[name] = _pair(pages, notebook, solutions, owners)
            owners = dict.fromkeys(_numbers_used(cells), notebook) | owners

    placed = {cell.number for cells in paired.values() for cell in cells if cell.parts}
    for number, solution in solutions.items():
        if solution.slide == "notes":
            _make_notes(solution.parts)
        if number not in placed:
            note(f"{solution.place} has no exercise, so the lesson does not show it")
            for part in solution.parts:
                part.lacks_exercise = True
    _keep_replies_private([cell for cells in paired.values() for cell in cells])
    return paired


def split_at_exercises(cells: list[Cell]) -> list[list[Cell]]:
    starts = {index for index, cell in enumerate(cells) if cell.kind == "exercise"}
    return [cells[first:end] for first, end in pairwise(sorted({0, *starts, len(cells)}))]


def question_length(block: list[Cell]) -> int:
    """Count an exercise, and the cells up to its answer cell if it has one, that cell included."""
    return 1 + next((index for index, cell in enumerate(block) if cell.kind == "answer"), 0)


def _read_labels(cells: list[Cell], tag: str) -> None:
    """Find the cells that start with a label such as "Exercise 1", and set their numbers.

    A label has the English word, or that of the first cell with this tag. In a cell with the tag,
    any word will do if it is highlighted.
    """
    candidates = [(cell, label) for cell in cells if (label := _label(cell))]
    tagged_words = [label["word"] for cell, label in candidates if tag in cell.tags]
    known_words = {f"{tag.title()} ", *tagged_words[:1]} - {""}
    for cell, label in candidates:
        if label["word"] in known_words or (tag in cell.tags and _starts_highlighted(cell)):
            cell.label = label[0]
            cell.number = int(label["number"])
            cell.kind = "exercise" if tag == "exercise" else "text"


def _label(cell: Cell) -> re.Match[str] | None:
    if cell.text is None:
        return None
    start = cell.text.get_text().lstrip()
    return _WORD_THEN_NUMBER.match(start) or _NUMBER_THEN_WORD.match(start)


def _starts_highlighted(cell: Cell) -> bool:
    first_words = cell.text.find(string=re.compile(r"\S")) if cell.text else None
    highlights = ["strong", "b", "em", "i", *markup.HEADINGS]
    return bool(first_words and first_words.find_parent(highlights))


def _solutions(cells: list[Cell]) -> dict[int, Cell]:
    """A solution runs from its label to the next one, or to a heading of at least its rank."""
    solutions: dict[int, Cell] = {}
    current, rank = None, _SECTION_LEVEL
    for cell in cells:
        level = markup.heading_level(cell.text) if cell.text else None
        if cell.number is not None:
            if cell.number in solutions:
                raise ValueError(f"{cell.place} repeats the number of a solution; renumber it")
            current = replace(cell, kind="solution", text=None, parts=[], indices=[])
            solutions[cell.number] = current
            rank = level or _SECTION_LEVEL
        elif level and level <= rank:
            current = None

        if cell.kind == "replies" or (cell.slide == "notes" and not current):
            continue
        is_bare_heading = level and cell.text and len(markup.blocks(cell.text)) == 1
        may_continue_one = solutions and cell.kind == "text" and not is_bare_heading
        if current:
            current.parts.append(cell)
        elif may_continue_one or "solution" in cell.tags:
            note(f"{cell.place} is in no solution, so no exercise shows it; start with a label")
    return solutions


def _pair(
    pages: Pages, notebook: Path, solutions: dict[int, Cell], owners: dict[int, Path]
) -> list[Cell]:
    """Return one notebook with its solutions. `owners` has the numbers of earlier notebooks."""
    cells = pages[notebook.stem]
    exercises = [cell for cell in cells if cell.kind == "exercise"]
    _check_labels(cells, exercises, solutions)
    labels = _labels(cells)
    in_doubt = renumbered(notebook)
    solved = _numbers_used(pages.get("solutions", []))

    paired = []
    for block in split_at_exercises(cells):
        exercise = block[0] if block[0].kind == "exercise" else None
        is_consistent = _checks_agree(block, exercise.number if exercise else None)
        for answer in (cell for cell in block if cell.kind == "answer"):
            _add_replies(answer, labels if is_consistent else {}, notebook, owners)
        paired += block
        if exercise is None or exercise.number is None:
            continue

        question = block[: question_length(block)]
        if exercise.slide == "notes":
            _take_into_notes(question)
        number, solution = exercise.number, solutions.get(exercise.number)
        is_clear = is_consistent and number not in in_doubt and number not in owners
        if solution and is_clear and _checks_agree(solution.parts, number):
            if solution.slide != "notes":
                solution.slide = exercise.slide if exercise.slide in _OFF_SLIDES else "fragment"
            paired.insert(paired.index(question[-1]) + 1, solution)
        elif exercise.slide == "notes" and _numbers_used(block) & (solved | in_doubt):
            raise ValueError(
                f"{exercise.place} is a speaker's note, but its solution cannot be paired with "
                "it; give both, and their checks, one number that no other exercise has"
            )
        elif number in owners:
            note(f"{exercise.place} gets no solution; its number belongs to {owners[number]}")
        else:
            note(f"{exercise.place} gets no solution; none is clearly numbered as it is")
        if exercise.slide == "notes":
            note(f"{exercise.place} is a speaker's note, and so are its answer cell and solution")
    return paired


def _take_into_notes(question: list[Cell]) -> None:
    for cell in (cell for cell in question if cell.slide != "notes"):
        if cell.slide in ("slide", "subslide") or (cell.text and cell.text.find(markup.HEADINGS)):
            raise ValueError(
                f"{cell.place} starts a section or a slide inside an exercise that is a speaker's "
                "note; put that exercise's answer cell before it, or make it a note too"
            )
    _make_notes(question)


def _labels(cells: list[Cell]) -> dict[int, str]:
    """Return the label of each exercise or solution, by its number."""
    return {cell.number: cell.label for cell in cells if cell.number is not None}


def _check_labels(cells: list[Cell], exercises: list[Cell], solutions: dict[int, Cell]) -> None:
    numbers = [exercise.number for exercise in exercises]
    for index, exercise in enumerate(exercises):
        if exercise.number in solutions and exercise.number in numbers[:index]:
            raise ValueError(f"{exercise.place} repeats the number of an exercise; renumber it")
    for cell in cells:
        if "exercise" in cell.tags and cell.kind == "text":
            note(f"{cell.place} is shown as plain text; start it with a word and a number")


def _make_notes(cells: list[Cell]) -> None:
    for cell in cells:
        cell.slide = "notes"


def _keep_replies_private(cells: list[Cell]) -> None:
    """Replies go into the notes with their exercise or solution. No answer box shows a note."""
    private = set(_labels([cell for cell in cells if cell.slide == "notes"]))
    without_box = set(private)
    for table in (cell for cell in cells if cell.kind == "replies"):
        numbers = {int(number) for number in REPLIES_CELL.findall(table.source) if number}
        if table.slide == "notes" or (numbers and numbers <= private):
            _make_notes([table])
            without_box |= numbers
        elif numbers & private:
            raise ValueError(f"{table.place} holds both private and public replies; split it")
    for answer in (cell for cell in cells if cell.replies and cell.slide != "notes"):
        if answer.checks[0].exercise in without_box:
            note(f"{answer.place} gets no answer box; its replies are a speaker's note")
            answer.replies = None


def _numbers_checked(cells: list[Cell]) -> set[int]:
    return {check.exercise for cell in cells for check in cell.checks}


def _numbers_used(cells: list[Cell]) -> set[int]:
    return _numbers_checked(cells) | set(_labels(cells))


def _checks_agree(cells: list[Cell], number: int | None) -> bool:
    """Tell whether the cells check an answer under this number, or under none."""
    checked = _numbers_checked(cells)
    return not checked or number in checked


def _add_replies(
    answer: Cell, labels: dict[int, str], notebook: Path, owners: dict[int, Path]
) -> None:
    if not answer.checks:  # A check of the lecturer's own.
        return
    number, no_box = answer.checks[0].exercise, f"{answer.place} gets no answer box"
    if number in owners:
        note(f"{no_box}; its number belongs to {owners[number]}")
    elif number not in labels:
        note(f"{no_box}; it does not follow an exercise of its number")
    else:
        try:
            answer.replies = replies_to(number, notebook)
            answer.label = labels[number]
        except NoRepliesError as reason:
            note(f"{no_box}; {reason}")
