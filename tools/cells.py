"""Stored notebooks as the site, the slides and the PDFs read them.

Exercises, answers and solutions are recognised by their text and paired by their number, so a
lecturer can drop, move and add them freely.
"""

import mimetypes
import re
from base64 import b64encode
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from fermipfd._command import notebooks
from fermipfd.teaching._answers import REPLIES_CELL, Replies, replies_to

_NUMBER = {
    "exercise": re.compile(r"\A[\s#*_]*Exercise (\d+)"),
    "solution": re.compile(r"\A[\s#*_]*Solution (\d+)"),
    "answer": re.compile(r"^[^#\n]*check_answer\(\s*(?:exercise\s*=\s*)?(\d+)", re.MULTILINE),
}
_PICTURE = re.compile(r"""(!\[[^]]*\]\(|<img [^>]*?src=["'])(?!https?:|data:)([^)"'\s]+)""")


@dataclass
class Cell:
    kind: str  # "text", "code", "exercise", "answer", "solution" or "replies"
    source: str
    place: str  # The notebook and the cell, for messages.
    tags: list[str] = field(default_factory=list)
    slide: str = "-"  # Jupyter's slide type.
    outputs: list[dict[str, str]] = field(default_factory=list)  # Each maps media types to text.
    number: int | None = None  # Of an exercise, its answer or its solution.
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
        found = re.search(r'save_figure\(\s*\w+,\s*"(\w+)"', self.source)
        return found[1] if found else ""


def read(path: Path) -> list[Cell]:
    """Return the cells, with captions joined to their figures and solutions after exercises."""
    cells = _plain_cells(path)
    if path.stem == "solutions":
        return cells
    for answer in (cell for cell in cells if cell.kind == "answer" and cell.number is not None):
        answer.replies = replies_to(answer.number, path.parent)
        if not answer.replies:
            remedy = f"add `replies[{answer.number}] = {{...}}` to solutions.ipynb"
            print(f"Note: {answer.place} gets no answer box; {remedy}.")
    if any(cell.kind == "exercise" for cell in cells):
        for solution in _solutions(path.with_name("solutions.ipynb")):
            _insert_after_exercise(cells, solution)
    return cells


def _plain_cells(path: Path) -> list[Cell]:
    notebook, cells = notebooks.Notebook.read(path), []
    for index, stored in enumerate(notebook.content.cells):
        if not stored.source.strip():
            continue
        cell = _as_cell(stored, notebook.place(index), path)
        if "caption" in cell.tags and cells and cells[-1].outputs:
            cells[-1].caption = cell.source
        else:
            cells.append(cell)
    return cells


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
        if found := _NUMBER["exercise"].search(cell.source):
            cell.kind, cell.number = "exercise", int(found[1])
    elif REPLIES_CELL.search(cell.source):
        cell.kind = "replies"
    else:
        found = path.stem != "solutions" and _NUMBER["answer"].search(cell.source)
        cell.kind = "answer" if found or "answer" in cell.tags else "code"
        cell.number = int(found[1]) if found else None
        cell.outputs = _outputs(stored, cell, path)
    return cell


def _outputs(stored: Any, cell: Cell, path: Path) -> list[dict[str, str]]:
    if cell.kind == "answer":  # What it printed is a reply to whoever ran it last.
        return []
    remedy = f"run all cells in Jupyter and save, or run `fermipfd figures {path} --in-place`"
    if stored.execution_count is None:
        raise ValueError(f"{cell.place} has not been run; {remedy}")
    outputs = []
    for output in stored.outputs:
        if output.output_type == "error":
            raise ValueError(f"{cell.place} ended in a {output.ename}; correct it, then {remedy}")
        alt = output.get("metadata", {}).get("image/png", {}).get("alt", "")
        outputs.append(dict(output.get("data") or {"stream": output.get("text", "")}, alt=alt))
    return outputs


def _embedded(target: str, stored: Any, path: Path, place: str) -> str:
    """Return a picture that a cell attaches or names as a data URL."""
    name = unquote(target)
    if attached := stored.get("attachments", {}).get(name.removeprefix("attachment:")):
        media_type, data = next(iter(attached.items()))
    elif (path.parent / name).is_file():
        media_type = mimetypes.guess_type(name)[0]
        data = b64encode((path.parent / name).read_bytes()).decode()
    else:
        raise ValueError(f"{place} shows {name}, which is missing; put it in {path.parent}")
    return f"data:{media_type};base64,{''.join(data.split())}"


def _solutions(path: Path) -> list[Cell]:
    """A solution runs from the text "Solution N" to the next heading or solution."""
    solutions: list[Cell] = []
    current = None
    for cell in _plain_cells(path) if path.exists() else []:
        if not cell.is_code and (found := _NUMBER["solution"].search(cell.source)):
            current = Cell("solution", "", cell.place, number=int(found[1]))
            if any(other.number == current.number for other in solutions):
                raise ValueError(f"{cell.place} repeats the number of a solution; renumber it")
            solutions.append(current)
        elif not cell.is_code and cell.source.startswith("#"):
            current = None
        if current and cell.kind != "replies" and cell.slide != "notes":
            current.parts.append(cell)
    return solutions


def _insert_after_exercise(cells: list[Cell], solution: Cell) -> None:
    """Put a solution after its exercise and the answer to it, if the lesson has that exercise."""
    places = [
        i for i, c in enumerate(cells) if c.kind == "exercise" and c.number == solution.number
    ]
    if len(places) > 1:
        raise ValueError(f"{cells[places[1]].place} repeats the number of an exercise; renumber it")
    if not places:
        return
    last = places[0]
    solution.slide = "skip" if cells[last].slide == "skip" else "fragment"
    for index in range(last + 1, len(cells)):
        if cells[index].kind == "exercise":
            break
        if cells[index].kind == "answer":
            last = index
            break
    cells.insert(last + 1, solution)
