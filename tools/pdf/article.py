"""The article: a frame of our own, filled with the cells that are tagged for it."""

import html
import platform
from importlib import metadata
from pathlib import Path

import jinja2

import fermipfd
from tools.course.cells import Cell
from tools.course.reading import Course
from tools.pdf import printing
from tools.pdf.typeset import Passage, pandoc_version
from tools.text import markup, mathjax

_FRAME = Path(__file__).with_name("article.html.j2")
_FIGURE_SCALE = 0.8
_PACKAGES = ("NumPy", "SciPy", "Matplotlib", "papermill")


class MissingPartError(LookupError):
    """The notebooks lack something that the article quotes."""


def passages(material: Course) -> list[Passage]:
    frame = jinja2.Template(_FRAME.read_text("utf-8"))
    versions = {"version": fermipfd.__version__, "software": _software()}
    text = frame.render(take=_Parts(material), see=_see, **versions)
    return [Passage(text, "a cell tagged for the article")]


def _software() -> str:
    """Name the versions that compute, draw and typeset the article."""
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in _PACKAGES]
    # Typst names its own version, which need not be that of its Python package.
    versions += ['Typst <span data-typst="sys.version"></span>', mathjax.RELEASE]
    return f"{', '.join(versions)} and pandoc {pandoc_version()}"


def _see(label: str) -> str:
    """Return a reference to a figure, a table or a section, such as "Figure 2"."""
    return f'<span data-typst="ref(&lt;{label}&gt;)"></span>'


class _Parts:
    """What the frame can take from a notebook."""

    def __init__(self, material: Course) -> None:
        self._pages = {
            name: [cell for cell in page if cell.slide != "notes"]
            for name, page in material.pages.items()
        }
        self._printer = printing.Printer(material.folder, _FIGURE_SCALE)

    def text(self, notebook: str, tag: str) -> str:
        """Return whole paragraphs, without their heading, since the frame has its own."""
        cells = [cell for cell in self._pages.get(notebook, []) if f"article:{tag}" in cell.tags]
        texts = [_content(cell) for cell in cells]
        if not (texts and all(texts)):
            raise MissingPartError(f"{notebook}.ipynb has no text tagged article:{tag}")
        return "".join(texts)

    def sentences(self, notebook: str, tag: str) -> str:
        """Return a text for use inside a paragraph of the frame."""
        return self.text(notebook, tag).strip().removeprefix("<p>").removesuffix("</p>")

    def table(self, notebook: str, tag: str, label: str, caption: str) -> str:
        start = f'<table data-label="{label}"><caption>{caption}</caption>'
        return self.text(notebook, tag).replace("<table>", start, 1)

    def figure(self, notebook: str, name: str) -> str:
        for cell in self._pages.get(notebook, []):
            if cell.figure == name and cell.caption is not None:
                return self._printer.outputs(cell, label=name)
        raise MissingPartError(f"{notebook}.ipynb has no figure {name} with a caption")


def _content(cell: Cell) -> str:
    if cell.text is None:
        return "".join(
            str(output.text or f"<p>{html.escape(output.plain.strip())}</p>")
            for output in cell.outputs
        )
    text = markup.from_html(str(cell.text))
    if markup.heading_level(text):
        markup.blocks(text)[0].decompose()
    return str(text).strip()
