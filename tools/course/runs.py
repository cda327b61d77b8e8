"""Notebooks with the outputs of their present code. A lecturer's file is never written to."""

import copy
import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat

from fermipfd._command import jobs, notebooks
from fermipfd._command.notebooks import Notebook, sources
from fermipfd._figures import saving
from fermipfd.teaching._replies import renumbered
from tools.course import answers, cells, publishing

CACHE = Path(".site-runs")  # It holds the last run of each changed notebook.
NOTICE = "*This notebook could not be run again, so its results may not match its code.*"
# The `run_checksum` of each notebook that an earlier release stored, by commit.
_RELEASED = json.loads(Path(__file__).with_name("released_checksums.json").read_bytes())
# Programs keep their own records in these, and no notebook reads them.
_BOOKKEEPING_FOLDERS = {".git", ".ipynb_checkpoints", "__pycache__", CACHE.name}


def with_current_outputs(path: Path) -> Notebook:
    """Return the notebook as students get it, with the outputs of a known run or a new one."""
    notebook = Notebook.read(path)
    cells.withhold_answers(notebook)
    if not sources(notebook.content) or _is_as_released(notebook):
        return notebook
    folder = CACHE / saving.checksum([str(path.resolve())])
    if known := _our_run(notebook) or _cached_run(notebook, folder):
        return _take_outputs(notebook, known)
    if notebook.name == notebooks.BENCHMARK:
        return _with_notice(notebook, "a build does not run the benchmark")
    language = notebook.content.metadata.get("kernelspec", {}).get("language", "python")
    if language.lower() != "python":
        return _with_notice(notebook, f"a build has no kernel for {language}")
    try:
        _take_outputs(notebook, _run(notebook, folder))
    except jobs.MissingPackageError as error:
        return _with_notice(notebook, str(error))
    # The inputs are read after the run, since that may have written files of its own.
    nbformat.write(notebook.content, folder / f"{_inputs(notebook)}.ipynb")
    return notebook


def _is_as_released(notebook: Notebook) -> bool:
    checksum = notebooks.run_checksum(notebook.content)
    return any(checksum in checksums for checksums in _RELEASED.values())


def _our_run(notebook: Notebook) -> Any | None:
    """Return the project's notebook of this name, if it holds a run of the same code."""
    if notebook.name not in notebooks.members():
        return None
    ours = Notebook.find(notebook.name).content
    is_as_run = ours.metadata.get(notebooks.STAMP) == notebooks.run_checksum(ours)
    codes = [list(map(answers.without_our_comment, sources(c))) for c in (ours, notebook.content)]
    return ours if is_as_run and codes[0] == codes[1] else None


def _cached_run(notebook: Notebook, folder: Path) -> Any | None:
    file = folder / f"{_inputs(notebook)}.ipynb"
    return Notebook.read(file).content if file.exists() else None


def _run(notebook: Notebook, folder: Path) -> Any:
    shutil.rmtree(folder, ignore_errors=True)
    job = jobs.Job(copy.deepcopy(notebook), {}, folder.absolute())
    for cell in job.notebook.content.cells:
        # Starter code may fail until a student has completed it.
        if cells.is_answer(cell, notebook.path) and cells.STARTER in notebooks.tags(cell):
            cell.metadata["tags"] = sorted({*notebooks.tags(cell), notebooks.MAY_FAIL})
    jobs.run_together([job], 1, jobs.ONE_THREAD)
    return job.executed


def _take_outputs(notebook: Notebook, run: Any) -> Notebook:
    own_cells, run_cells = notebooks.code_cells(notebook.content), notebooks.code_cells(run)
    for cell, done in zip(own_cells, run_cells, strict=True):
        cell.update(outputs=done.outputs, execution_count=done.execution_count)
    return notebook


def _with_notice(notebook: Notebook, reason: str) -> Notebook:
    """Keep the stored outputs, and say so in the first text that page, slides and handout show."""
    cells.note(f"{notebook.path} shows its stored outputs, which may not match its code: {reason}")
    for cell in notebook.content.cells:
        is_hidden = cells.slide_type(cell) in ("skip", "notes") or "screen" in notebooks.tags(cell)
        if cell.cell_type == "markdown" and not is_hidden:
            cell.source += f"\n\n{NOTICE}"
            return notebook
    notebook.content.cells.append(nbformat.v4.new_markdown_cell(NOTICE))
    return notebook


def _inputs(notebook: Notebook) -> str:
    """Return a checksum of all that a run depends on: the code, and the files of its folder."""
    code = notebooks.code_cells(notebook.content)
    parts = [repr([(cell.source, notebooks.tags(cell)) for cell in code])]
    for file in _files(notebook.path.parent):
        with file.open("rb") as opened:
            parts += [str(file), hashlib.file_digest(opened, "sha256").hexdigest()]
    if notebook.name == "solutions":  # `check_answer` gives no reply under a number in doubt.
        doubts = renumbered(notebook.path.with_name("lesson.ipynb"))
        parts.append(repr(sorted(doubts)))
    return saving.checksum(parts)


def _files(folder: Path, parents: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Yield the files at any depth, apart from notebooks and what a build writes."""
    folder = folder.resolve()
    if folder in parents:  # A symbolic link has led us in a circle.
        return
    for path in sorted(folder.iterdir()):
        if not os.access(path, os.R_OK):
            continue
        if path.is_dir():
            if path.name not in _BOOKKEEPING_FOLDERS and not (path / publishing.MARKER).exists():
                yield from _files(path, (*parents, folder))
        elif path.is_file() and path.suffix != ".ipynb":
            yield path
