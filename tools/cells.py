"""Notebooks as the site, the slides and the PDFs read them."""

import mimetypes
import re
from base64 import b64encode
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from fermipfd._command import notebooks
from fermipfd.teaching._answers import REPLIES_CELL, Replies
from tools import runs

_PICTURE = re.compile(r"""(!\[[^]]*\]\(|<img [^>]*?src=["']?)([^)"'>\s]+)""", re.IGNORECASE)


@dataclass
class Cell:
    kind: str  # "text", "code", "exercise", "answer", "solution" or "replies"
    source: str
    place: str  # The notebook and the cell, for messages.
    tags: list[str] = field(default_factory=list)
    slide: str = "-"  # Jupyter's slide type.
    outputs: list[dict[str, str]] = field(default_factory=list)  # Each maps media types to text.
    number: int | None = None  # Of an exercise or its solution.
    label: str = ""  # Of an exercise, its answer or its solution, such as "Exercise 1".
    caption: str = ""
    replies: Replies | None = None  # Of an answer that a page can check.
    parts: list["Cell"] = field(default_factory=list)  # Of a solution.

    @property
    def is_code(self) -> bool:
        return self.kind in ("code", "answer", "replies")

    @property
    def is_explorer(self) -> bool:
        return any('class="fermipfd-explorer"' in o.get("text/html", "") for o in self.outputs)

    @property
    def figure(self) -> str:
        """The name under which the cell saves a figure, if it does."""
        return next(iter(notebooks.SAVED_FIGURE.findall(self.source)), "")


Pages = dict[str, list[Cell]]  # By the name of their notebook.


def read(notebook: notebooks.Notebook) -> list[Cell]:
    """Return the cells that are not empty, with their pictures embedded."""
    stored = [(i, cell) for i, cell in enumerate(notebook.content.cells) if cell.source.strip()]
    return [_as_cell(cell, notebook.place(index), notebook.path) for index, cell in stored]


def with_captions(cells: list[Cell]) -> list[Cell]:
    """Join each caption to the figure before it."""
    joined: list[Cell] = []
    for cell in cells:
        if "caption" in cell.tags and joined and joined[-1].outputs:
            joined[-1].caption = cell.source
        else:
            joined.append(cell)
    return joined


def slide_type(stored: Any) -> str:
    return stored.metadata.get("slideshow", {}).get("slide_type") or "-"


def _as_cell(stored: Any, place: str, path: Path) -> Cell:
    cell = Cell("text", stored.source, place, notebooks.tags(stored), slide_type(stored))
    if stored.cell_type == "raw":
        cell.source = f"```\n{cell.source}\n```"
    elif stored.cell_type == "markdown":
        cell.source = _PICTURE.sub(
            lambda m: m[1] + _embedded(m[2], stored, path, place), cell.source
        )
    elif REPLIES_CELL.search(cell.source):
        cell.kind = "replies"
    elif runs.is_answer(stored, path):  # What it printed is a reply to whoever ran it last.
        cell.kind = "answer"
    else:
        cell.kind, cell.outputs = "code", _outputs(stored, place)
    return cell


def _outputs(stored: Any, place: str) -> list[dict[str, str]]:
    remedy = "run all cells in Jupyter and save"
    if stored.execution_count is None:
        raise ValueError(f"{place} has not been run; {remedy}")
    outputs = []
    for output in stored.outputs:
        if output.output_type == "error":
            raise ValueError(f"{place} ended in a {output.ename}; correct it, then {remedy}")
        alt = output.get("metadata", {}).get("image/png", {}).get("alt", "")
        outputs.append(dict(output.get("data") or {"stream": output.get("text", "")}, alt=alt))
    return outputs


def _embedded(target: str, stored: Any, path: Path, place: str) -> str:
    """Return a picture that a cell attaches or names as a data URL."""
    name = unquote(target)
    if re.match("https?:|data:", target):
        return target
    if attached := stored.get("attachments", {}).get(name.removeprefix("attachment:")):
        media_type, data = next(iter(attached.items()))
    elif (path.parent / name).is_file():
        media_type = mimetypes.guess_type(name)[0]
        data = b64encode((path.parent / name).read_bytes()).decode()
    else:
        raise ValueError(f"{place} shows {name}, which is missing; put it in {path.parent}")
    return f"data:{media_type};base64,{''.join(data.split())}"
