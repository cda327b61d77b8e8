"""Cells as the HTML that is printed."""

import html
from pathlib import Path

from fermipfd._figures import saving
from tools.course import runs
from tools.course.cells import Cell, note
from tools.course.outputs import Output
from tools.text import pictures


def call(function: str, content: str = "") -> str:
    """Return HTML that is set by a Typst function, such as those of print.typ."""
    return f'<div data-typst="{html.escape(function)}">{content}</div>'


def code(source: str, language: str = "") -> str:
    return f'<pre class="{language}"><code>{html.escape(source)}</code></pre>'


class Printer:
    """All figures of a document are scaled alike, so that their type is of one size."""

    def __init__(self, folder: Path, scale: float) -> None:
        self._scale = scale
        # A stored picture has a sharper twin, if `save_figure` wrote these very bytes with a PDF.
        places = [saving.REFERENCE.parent, saving.SCRATCH, folder / saving.SCRATCH]
        places += runs.CACHE.glob("*/figures")
        self._twins = {
            pictures.data_url("image/png", png.read_bytes()): png.with_suffix(".pdf")
            for place in places
            for png in place.glob("*.png")
            if png.with_suffix(".pdf").exists()
        }

    def cell(self, cell: Cell) -> str:
        if cell.text is not None:
            return str(cell.text)
        listing = "" if "drawing" in cell.tags else code(cell.source, "python")
        return listing + self.outputs(cell)

    def outputs(self, cell: Cell, label: str = "") -> str:
        """Return a cell's outputs, with their caption. A text can refer to them by the label."""
        shown = "".join(self._output(output, cell.place) for output in cell.outputs)
        if cell.caption is None:
            return shown
        return (
            f'<figure data-label="{label}">{shown}<figcaption>{cell.caption}</figcaption></figure>'
        )

    def _output(self, output: Output, place: str) -> str:
        if output.picture:
            return call(f"scaled({self._scale:.0%})", f'<img src="{self._sharpest(output)}">')
        if output.text is not None:
            return str(output.text)
        if output.html and (not output.plain or output.plain.startswith("<")):  # <Some object>
            note(f"{place} has an output that only a screen can show; it is not printed")
            return ""
        return code(output.plain.rstrip())

    def _sharpest(self, output: Output) -> str:
        twin = self._twins.get(output.picture)
        return pictures.data_url("application/pdf", twin.read_bytes()) if twin else output.picture
