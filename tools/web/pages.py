"""Filling the templates of the pages, the slides and the index."""

import re
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2
import nbformat
from nbconvert.filters import Highlight2HTML
from pygments.formatters.html import HtmlFormatter

from fermipfd._command import notebooks
from tools.course import cells, reading
from tools.course.cells import Cell
from tools.course.outputs import Output
from tools.course.reading import Course
from tools.text import markup
from tools.web import page_formulas, slides

_TEMPLATES = Path(__file__).parent


class _Page(NamedTuple):
    """What the templates show of a notebook."""

    name: str
    title: str  # This and the summary are HTML.
    summary: str
    cells: list[Cell]
    pictures: list[Output]
    modules: list[str]


def render(material: Course, pdfs: Collection[str]) -> dict[str, str]:
    """Return the text of each file of the site, which links to these PDFs."""
    texts = {}
    pages = [_describe(name, material) for name in material.pages]
    for number, (name, notebook) in enumerate(material.notebooks.items()):
        texts[f"{name}.html"] = _fill("page", pages=pages, number=number)
        texts[f"{name}.ipynb"] = for_download(notebook, material.pages[name])

    lesson = next((page for page in pages if page.name == "lesson"), None)
    deck = slides.deck(material.pages.get("lesson", []))
    if lesson and deck:
        texts["slides.html"] = _fill("slides", title=lesson.title, deck=deck, with_notes=False)
    texts["index.html"] = _fill(
        "contents",
        pages=pages,
        lesson=lesson,
        has_slides=bool(deck),
        pdfs={name: words for name, words in reading.PDFS.items() if f"{name}.pdf" in pdfs},
    )

    texts["site.js"] = (_TEMPLATES / "site.js").read_text("utf-8")
    # The default style has too little contrast.
    colours = HtmlFormatter(style="xcode").get_style_defs(".highlight")
    texts["site.css"] = colours + (_TEMPLATES / "site.css").read_text("utf-8")
    return texts


def lecturers_deck(material: Course) -> str:
    """Return the slides with the notes and the speaker's window."""
    title, deck = _describe("lesson", material).title, slides.deck(material.pages["lesson"])
    return _fill("slides", title=title, deck=deck, with_notes=True)


def _fill(template: str, **values: object) -> str:
    return _templates().get_template(f"{template}.html.j2").render(**values)


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(_TEMPLATES)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters["plain"] = lambda html: re.sub(r"<[^>]*>", "", page_formulas.as_text(html))
    templates.filters["formulas"] = lambda html: page_formulas.drawn_in(str(html))
    templates.filters["highlight"] = Highlight2HTML(pygments_lexer="python")
    return templates


def _describe(name: str, material: Course) -> _Page:
    shown = [cell for cell in material.pages[name] if cell.slide != "notes"]
    headings = [heading for cell in shown if cell.text for heading in cell.text.find_all("h1")]
    title, summary = markup.from_html(""), ""
    if headings:
        title = markup.from_html(headings[0].decode_contents())
        for link in title.find_all("a"):  # The title itself becomes a link.
            link.unwrap()
        following = headings[0].find_next_sibling()
        summary = str(following) if following and following.name == "p" else ""
    else:
        title.append(name)
    pictures = [output for cell in shown for output in cell.outputs if output.picture]
    return _Page(name, str(title), summary, shown, pictures, material.modules[name])


def for_download(notebook: notebooks.Notebook, page: Iterable[Cell] = ()) -> str:
    """Leave out the notes, what goes with them on the page, and the outputs of answer cells."""
    private = {index for cell in page if cell.slide == "notes" for index in cell.indices}
    kept = [
        cell | {"outputs": []} if cells.is_answer(cell, notebook.path) else cell
        for index, cell in enumerate(notebook.content.cells)
        if cells.slide_type(cell) != "notes" and index not in private
    ]
    return nbformat.writes(nbformat.from_dict(notebook.content | {"cells": kept})) + "\n"
