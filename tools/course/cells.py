"""Notebooks as the site, the slides and the PDFs read them."""

import html
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fermipfd._command import notebooks
from fermipfd.teaching._replies import REPLIES_CELL, Replies
from tools.course import answers, outputs
from tools.course.outputs import Output
from tools.text import markup, pictures

# What looks like TeX outside a formula. A reference is resolved later, and C:\Users is a path.
_RAW_TEX = re.compile(
    r"\$\$|(?<![\w:.])\\(?!(?:eq)?ref\s*\{)[a-zA-Z]{2,}|[_^]\{|\\[([]|\$[a-zA-Z]\w{0,2} ?[=^+<>(]"
)
_RAW_TABLE = re.compile(r"-:? ?\| ?:?-")
STARTER = "starter"  # The tag that publishes an answer cell as it stands.


@dataclass
class Cell:
    kind: str  # "text", "code", "exercise", "answer", "solution" or "replies"
    source: str
    place: str  # The notebook and the cell, for messages.
    tags: list[str] = field(default_factory=list)
    slide: str = "-"  # Jupyter's slide type.
    text: markup.Tree | None = None  # The parsed source, unless that is code.
    outputs: list[Output] = field(default_factory=list)
    caption: markup.Tree | None = None  # Of the outputs.
    number: int | None = None  # Of an exercise or its solution.
    label: str = ""  # Of an exercise, its answer or its solution, such as "Exercise 1".
    checks: list[answers.Check] = field(default_factory=list)  # Its calls of `check_answer`.
    starter: str = ""  # Of an answer: the code that a student starts from.
    replies: Replies | None = None  # Of an answer that a page can check.
    replies_with_formulas: dict[str, markup.Tree] = field(default_factory=dict)
    parts: list["Cell"] = field(default_factory=list)  # Of a solution.
    lacks_exercise: bool = False  # Of a part of a solution.
    # Where the cell and its caption stand in the notebook.
    indices: list[int] = field(default_factory=list, repr=False)

    @property
    def is_code(self) -> bool:
        return self.kind in ("code", "answer", "replies")

    @property
    def is_explorer(self) -> bool:
        return any('class="fermipfd-explorer"' in output.html for output in self.outputs)

    @property
    def figure(self) -> str:
        """The name under which the cell saves a figure, if it does."""
        return next(iter(notebooks.SAVED_FIGURE.findall(self.source)), "")

    @property
    def texts(self) -> list[markup.Tree]:
        """All that was read as Markdown."""
        found = [self.text, *(output.text for output in self.outputs), self.caption]
        return [text for text in found if text is not None]


Pages = dict[str, list[Cell]]  # By the name of their notebook.


def note(message: str) -> None:
    """Tell the lecturer what the build leaves out."""
    print(f"Note: {message}.")


def read(notebook: notebooks.Notebook) -> list[Cell]:
    """Return the cells to show, with their pictures embedded and captions joined."""
    cells: list[Cell] = []
    for index, stored in enumerate(notebook.content.cells):
        if not (stored.source.strip() or is_answer(stored, notebook.path)):
            continue
        place = notebook.place(index)
        try:
            cell = _as_cell(stored, place, notebook.path)
        except ValueError as error:
            raise ValueError(f"{place} {error}") from None
        is_caption = "caption" in cell.tags and cell.kind == "text" and cell.slide != "notes"
        if is_caption and cells and cells[-1].outputs and cells[-1].caption is None:
            cells[-1].caption = cell.text
        else:
            cells.append(cell)
        cells[-1].indices.append(index)
    return cells


def withhold_answers(notebook: notebooks.Notebook) -> None:
    """Tag the answer cells and make them blank, in the notebook as read and not in its file."""
    if notebook.name == "solutions":
        return
    aliases = answers.aliases("\n".join(notebooks.sources(notebook.content)))
    for index, stored in enumerate(notebook.content.cells):
        if answers.calls(stored, *aliases) and "answer" not in notebooks.tags(stored):
            stored.metadata["tags"] = [*notebooks.tags(stored), "answer"]
        if "answer" not in notebooks.tags(stored) or STARTER in notebooks.tags(stored):
            continue
        checks = answers.checks(stored, *aliases)
        if answers.holds_more(stored.source, checks):
            remedy = f"to publish it as it stands, tag it `{STARTER}`"
            note(f"{notebook.place(index)} is published blank, and the rest left out; {remedy}")
            for later in notebook.content.cells[index:]:
                # A note keeps its outputs, or else its caption would be taken for public text.
                if later.cell_type == "code" and slide_type(later) != "notes":
                    later.outputs = []
        stored.source = answers.blank(stored.source, checks)
        stored.pop("attachments", None)


def slide_type(stored: Any) -> str:
    return stored.metadata.get("slideshow", {}).get("slide_type") or "-"


def is_answer(stored: Any, path: Path) -> bool:
    """Tell an answer cell by its tag, which `withhold_answers` gives to each."""
    is_tagged = stored.cell_type == "code" and "answer" in notebooks.tags(stored)
    return is_tagged and path.stem != "solutions"


def _as_cell(stored: Any, place: str, path: Path) -> Cell:
    cell = Cell("text", stored.source, place, notebooks.tags(stored), slide_type(stored))
    cell.checks = answers.checks(stored)
    if stored.cell_type == "raw":
        cell.text = markup.from_html(f"<pre><code>{html.escape(cell.source)}</code></pre>")
    elif stored.cell_type == "markdown":
        cell.text = markup.parse(cell.source)
        _note_what_stays_raw(cell.text, cell.source, place)
    elif REPLIES_CELL.search(cell.source):
        cell.kind = "replies"
    elif is_answer(stored, path):
        cell.kind = "answer"
        cell.starter = answers.starter(cell.source, cell.checks)
    else:
        cell.kind = "code"
        cell.outputs = outputs.read(stored)
    for text in cell.texts:
        pictures.embed(text, stored.get("attachments", {}), path.parent)
    for output in cell.outputs:
        if output.text is not None:
            _note_what_stays_raw(output.text, output.source, place)
    return cell


def _note_what_stays_raw(text: markup.Tree, source: str, place: str) -> None:
    words = " ".join(markup.words(text))
    found = _RAW_TEX.search(words)
    if raw := found[0] if found else markup.bracketed_tex(source):
        remedy = "a formula needs its dollar signs on both sides, and no blank line inside"
        note(f"{place} shows {raw} as text; {remedy}")
    if _RAW_TABLE.search(words):
        note(f"{place} shows a table as text; give its heading and its row of dashes equal lengths")
