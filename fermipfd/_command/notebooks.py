"""Notebooks as data: finding them, their parameters, and storing them after a run."""

import ast
import json
import re
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from fermipfd._command import literals
from fermipfd._core import checks
from fermipfd._figures.saving import NOTEBOOKS, REFERENCE, checksum

# Each of the paper's notebooks saves a figure of its own name.
PAPER = ("fig1_poles", "fig2_fermi_curves", "fig3_convergence")
BENCHMARK = "benchmark"
_APPLICATIONS = ("charge_density", "wire_transport")
_READING_ORDER = ("lesson", "solutions", *PAPER, "claims", "bose", "methods", *_APPLICATIONS)
INJECTED = "injected-parameters"  # papermill's tag for the cell that holds the values of -p.
MAY_FAIL = "raises-exception"  # Jupyter's tag for a cell whose error does not stop the run.
# As Jupyter names a new notebook or a duplicate.
AUTOMATIC_NAME = re.compile(r"^Untitled\d*$|-Copy\d+$")
STAMP = "fermipfd_checksum"  # The key of `run_checksum` in the metadata of a notebook.
SAVED_FIGURE = re.compile(r"""save_figure\(\s*\w+,\s*["'](\w+)""")


def names(folder: Path = NOTEBOOKS) -> list[str]:
    """Return the notebooks of a folder in reading order, with any others after them."""
    found = {path.stem for path in folder.glob("[!.]*.ipynb")}
    return [name for name in _READING_ORDER if name in found] + sorted(found - set(_READING_ORDER))


def members() -> list[str]:
    """Return the project's notebooks: those in the reading order, and those added to them."""
    return [
        name
        for name in names()
        if name in (*_READING_ORDER, BENCHMARK)
        or any(REFERENCE.glob(f"{name}/*"))
        or _needs_no_reference(name)
    ]


def _needs_no_reference(name: str) -> bool:
    """Tell whether a notebook saves no figure, but has parameters as a scratch pad would not."""
    try:
        notebook = Notebook.find(name)
    except ValueError:
        return False
    saves_figures = "save_figure(" in "\n".join(sources(notebook.content))
    return notebook.has_tag("parameters") and not (saves_figures or AUTOMATIC_NAME.search(name))


def is_addition(name: str) -> bool:
    """Tell whether a notebook saves figures of its own, unlike a duplicate or a scratch pad."""
    if AUTOMATIC_NAME.search(name):
        return False
    code = "\n".join(sources(Notebook.find(name).content))
    taken = {path.stem for path in REFERENCE.glob("*/*.csv") if path.parent.name in names()}
    return "save_figure(" in code and taken.isdisjoint(SAVED_FIGURE.findall(code))


def tags(cell: Any) -> list[str]:
    return list(cell.metadata.get("tags", []))


def code_cells(content: Any) -> list[Any]:
    return [cell for cell in content.cells if cell.cell_type == "code" and cell.source.strip()]


def sources(content: Any) -> list[str]:
    return [cell.source for cell in code_cells(content)]


@dataclass(frozen=True)
class Notebook:
    """A notebook file, either one of the project's or a user's own."""

    path: Path
    content: Any  # As nbformat reads it.

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        try:
            content = nbformat.reads(path.read_text("utf-8-sig"), as_version=4)
            # A cell left by an in-place papermill run would silently override the defaults.
            content.cells = [cell for cell in content.cells if INJECTED not in tags(cell)]
        except (ValueError, AttributeError, nbformat.ValidationError) as error:
            raise ValueError(f"{path} is not a notebook that Jupyter can open: {error}") from None
        return cls(path, content)

    @classmethod
    def find(cls, argument: str) -> "Notebook":
        """Read the file PATH.ipynb if it exists, or else the project's notebook of that name."""
        path, name = Path(argument), argument.removesuffix(".ipynb")
        if name != argument and path.is_file():
            return cls.read(path)
        if name != argument and name not in names():
            raise ValueError(f"there is no file {argument}; --list shows the project's notebooks")
        return cls.read(NOTEBOOKS / f"{checks.choice('notebook', name, names())}.ipynb")

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def is_users_own(self) -> bool:
        return self.path.parent.resolve() != NOTEBOOKS.resolve()

    def __str__(self) -> str:
        return str(self.path) if self.is_users_own else self.name

    def place(self, index: int) -> str:
        """Name a cell for an error message. Its first line helps, as Jupyter shows no count."""
        start = self.content.cells[index].source.strip().partition("\n")[0]
        return f"{self}, cell {index + 1} (`{start[:40]}`)"

    def has_tag(self, tag: str) -> bool:
        return any(tag in tags(cell) for cell in self.content.cells)

    def heading(self) -> tuple[str, str]:
        """Return the title and the summary, which is the paragraph after it."""
        texts = (cell.source for cell in self.content.cells if cell.cell_type == "markdown")
        found = re.search(r"^# +(.+)\s*((?:.+\n?)*)", "\n\n#\n".join(texts), re.MULTILINE)
        return (found[1].strip(), found[2].strip("#\n ")) if found else (self.name, "")

    def parameters(self) -> dict[str, tuple[str, str]]:
        """Return the source of each parameter's default, and its comment.

        `papermill.inspect_notebook` would miss one that has "=" in its comment or "|" in its type.
        """
        found = {}
        with self._tagged_source("parameters") as source:
            for line in ast.parse(source).body:
                match line:
                    case ast.Assign([ast.Name(key)], value) | ast.AnnAssign(
                        ast.Name(key), _, value
                    ):
                        comment = source.splitlines()[line.lineno - 1].partition("  #")[2]
                        found[key] = ast.unparse(value) if value else "None", comment.strip()
        return found

    def checked(self, given: dict[str, str]) -> dict[str, Any]:
        """Return the values of those parameters in `given` that this notebook has."""
        defaults = {key: default for key, (default, _) in self.parameters().items()}
        values = {key: text for key, text in given.items() if key in defaults}
        if values and self.has_tag("check-parameters"):
            namespace: dict[str, Any] = {}
            with self._tagged_source("parameters") as source:
                exec(source, namespace)
            namespace |= values
            with self._tagged_source("check-parameters") as source:
                exec(source, namespace)
            values = {key: namespace[key] for key in values}
        return {key: literals.read(key, values[key], defaults[key], defaults) for key in values}

    @contextmanager
    def _tagged_source(self, tag: str) -> Iterator[str]:
        """Yield the source of the first cell with this tag, and name that cell in any error."""
        cells = self.content.cells
        index = next((i for i, cell in enumerate(cells) if tag in tags(cell)), None)
        try:
            yield "" if index is None else cells[index].source
        except Exception as error:
            raise ValueError(f"{self.place(index or 0)}: {type(error).__name__}: {error}") from None

    def describe(self) -> str:
        """Return the summary, and each parameter with its default, meaning and allowed values."""
        lines = [str(self), f"  {self.heading()[1]}"]
        for key, (default, meaning) in self.parameters().items():
            lines += [f"  -p {key} {literals.as_typed(default)}", f"      {meaning}"]
            try:  # The notebook's check says what is allowed when it refuses a value.
                self.checked({key: "?"})
            except ValueError as error:
                if not (allowed := re.search(r" must be (.*), got ", str(error))):
                    raise
                lines.append(f"      allowed: {allowed[1]}")
        return "\n".join(filter(str.strip, lines))


def swap_embedded(executed: Any, new: bytes, old: bytes) -> None:
    """Where an output embeds the file `new`, in base64, put the file `old`."""
    new_text, old_text = b64encode(new).decode(), b64encode(old).decode()
    for output in (output for cell in code_cells(executed) for output in cell.outputs):
        for kind in {"image/png", "text/html"} & set(output.get("data", {})):
            output.data[kind] = output.data[kind].replace(new_text, old_text)


def stable_bytes(executed: Any, source: Notebook) -> bytes:
    """Serialise an executed notebook without anything that differs from run to run."""
    for cell in executed.cells:
        if INJECTED in tags(cell):
            cell.id = INJECTED
        timings = ("papermill", "execution")
        cell.metadata = {k: v for k, v in cell.metadata.items() if k not in timings and v != []}
    executed.metadata = source.content.metadata | {STAMP: run_checksum(executed)}
    return f"{nbformat.writes(executed)}\n".encode()


def run_checksum(content: Any) -> str:
    """Jupyter does not record which code made an output, so we store a checksum of both."""
    shown = [
        [cell.source, *(output.get("data") or output.get("text") for output in cell.outputs)]
        for cell in code_cells(content)
    ]
    return checksum([json.dumps(shown, sort_keys=True)])
