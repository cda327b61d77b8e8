"""Cutting the lesson into slides."""

from dataclasses import replace
from itertools import pairwise

from bs4.element import PageElement, Tag

from tools.course.cells import Cell
from tools.text import markup


def deck(lesson: list[Cell]) -> list[list[Cell]]:
    """Return the cells of each slide. A hint and a solution each wait for a key press."""
    slides: list[list[Cell]] = [[]]
    for cell in _shown(lesson):
        # Notes that come before the first slide belong to it.
        if _starts_a_slide(cell) and _has_content(slides[-1]):
            slides.append([])
        slides[-1].append(cell)
    return list(map(_in_order_of_showing, slides)) if _has_content(slides[0]) else []


def _in_order_of_showing(slide: list[Cell]) -> list[Cell]:
    """What follows an exercise shows with it, up to a cell that is itself to come later."""
    shown: list[Cell] = []
    waiting: list[Cell] = []  # The hints and the solution.
    for before, cell in pairwise([slide[0], *slide]):
        if cell.kind == "solution":
            waiting.append(cell)
            continue
        if cell.slide == "fragment" or (before.kind == "solution" and _is_closing_remark(cell)):
            shown, waiting = shown + waiting, []
        first, *hints = _in_steps(cell)
        shown.append(first)
        waiting += hints
    return shown + waiting


def _shown(cells: list[Cell]) -> list[Cell]:
    shown, is_exercise_skipped = [], False
    for cell in cells:
        if cell.kind == "exercise":
            is_exercise_skipped = cell.slide == "skip"
        is_idle_answer = cell.kind == "answer" and (is_exercise_skipped or not cell.starter)
        if not (cell.slide == "skip" or cell.kind == "replies" or is_idle_answer):
            shown.append(replace(cell, parts=_shown(cell.parts)))
    return shown


def _starts_a_slide(cell: Cell) -> bool:
    if cell.slide != "-":
        return cell.slide in ("slide", "subslide")
    return cell.kind == "exercise" or bool(cell.text and markup.heading_level(cell.text))


def _has_content(slide: list[Cell]) -> bool:
    return any(cell.slide != "notes" for cell in slide)


def _in_steps(cell: Cell) -> list[Cell]:
    """Return an exercise as its question and its hints, and any other cell whole."""
    if cell.kind != "exercise" or cell.text is None:
        return [cell]
    first, *others = cell.text.contents
    texts = [markup.to_html(first)]
    for element in others:
        if _is_hint(element):
            texts.append("")
        texts[-1] += markup.to_html(element)
    question, *hints = map(markup.from_html, texts)
    return [replace(cell, text=question)] + [
        replace(cell, text=hint, slide="fragment") for hint in hints
    ]


def _is_closing_remark(cell: Cell) -> bool:
    """Such as "End of this optional part", which is wholly in italics."""
    if cell.text is None or cell.text.em is None or cell.text.img:
        return False
    return cell.text.em.get_text() == cell.text.get_text().strip()


def _is_hint(element: PageElement) -> bool:
    """In any language a hint is a paragraph that starts in italics."""
    if not isinstance(element, Tag) or element.name != "p" or not element.contents:
        return False
    first = element.contents[0]
    is_italic = isinstance(first, Tag) and first.name in ("em", "i")
    return is_italic or element.get_text().startswith("Hint")
