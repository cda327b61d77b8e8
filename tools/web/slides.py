"""Cutting the lesson into slides."""

from dataclasses import replace

from bs4.element import PageElement, Tag

from tools.course import exercises
from tools.course.cells import Cell
from tools.text import markup


def deck(lesson: list[Cell]) -> list[list[Cell]]:
    """Return the cells of each slide. A hint and a solution each wait for a key press."""
    slides: list[list[Cell]] = [[]]
    for block in exercises.split_at_exercises(lesson):
        for cell in _in_order_of_showing(block):
            # Notes that come before the first slide belong to it.
            if _starts_a_slide(cell) and _has_content(slides[-1]):
                slides.append([])
            slides[-1].append(cell)
    return slides if _has_content(slides[0]) else []


def _in_order_of_showing(block: list[Cell]) -> list[Cell]:
    """Return an exercise and what follows it. The hints wait until the question is complete."""
    exercise = block[0]
    if exercise.kind == "exercise" and exercise.slide == "skip":
        return _shown([cell for cell in block if cell.kind != "answer"])
    if exercise.kind != "exercise" or exercise.slide == "notes":
        return _shown(block)

    question, *waiting = _in_steps(exercise)
    length = exercises.question_length(block)
    rest = _shown(block[length:])
    if length > 1:
        rest = _shown(block[1:length]) + _after_a_key_press(rest)
    elif rest and rest[0].kind == "solution":  # With no answer cell, the question may go on.
        waiting.append(rest.pop(0))
    end = next((index for index, cell in enumerate(rest) if _starts_a_step(cell)), len(rest))
    return [question, *rest[:end], *waiting, *rest[end:]]


def _after_a_key_press(cells: list[Cell]) -> list[Cell]:
    """What follows an answer cell waits, also if there is no solution for it to come with."""
    first = next((cell for cell in cells if cell.slide != "notes"), None)
    if first is None or _starts_a_step(first):
        return cells
    return [replace(cell, slide="fragment") if cell is first else cell for cell in cells]


def _shown(cells: list[Cell]) -> list[Cell]:
    shown = []
    for cell in cells:
        is_idle_answer = cell.kind == "answer" and not cell.starter
        if not (cell.slide == "skip" or cell.kind == "replies" or is_idle_answer):
            shown.append(replace(cell, parts=_shown(cell.parts)))
    return shown


def _starts_a_step(cell: Cell) -> bool:
    return cell.slide == "fragment" or _starts_a_slide(cell)


def _starts_a_slide(cell: Cell) -> bool:
    if cell.slide != "-":
        return cell.slide in ("slide", "subslide")
    return cell.kind == "exercise" or bool(cell.text and markup.heading_level(cell.text))


def _has_content(slide: list[Cell]) -> bool:
    return any(cell.slide != "notes" for cell in slide)


def _in_steps(cell: Cell) -> list[Cell]:
    """Return an exercise as its question and its hints."""
    assert cell.text is not None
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
