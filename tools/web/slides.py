"""Cutting the lesson into slides."""

from dataclasses import replace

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
        slides[-1] += _in_steps(cell)
    return slides if _has_content(slides[0]) else []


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


def _is_hint(element: PageElement) -> bool:
    """In any language a hint is a paragraph that starts in italics."""
    if not isinstance(element, Tag) or element.name != "p" or not element.contents:
        return False
    first = element.contents[0]
    is_italic = isinstance(first, Tag) and first.name in ("em", "i")
    return is_italic or element.get_text().startswith("Hint")
