"""Notebooks with the outputs of their present code. A lecturer's file is never written to."""

import copy
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat

from fermipfd._command import jobs, notebooks
from fermipfd._command.notebooks import Notebook, sources
from fermipfd._figures import saving
from fermipfd.teaching._answers import CALL, renumbered

# Releases before 0.2.0 stored no checksum in their notebooks.
RELEASED = Path(__file__).with_name("released_checksums.txt").read_text().split()
CACHE = Path(".site-runs")  # It holds the last run of each changed notebook.
NOTICE = "*This notebook could not be run again, so its results may not match its code.*"


def with_current_outputs(path: Path) -> Notebook:
    """Take the outputs from a known run of the same code, or else from a new one."""
    notebook, ours = Notebook.read(path), saving.NOTEBOOKS / path.name
    if _is_as_run(notebook.content):
        return notebook
    folder = CACHE / saving.checksum([str(path.resolve())])
    earlier = folder / f"{_inputs(notebook)}.ipynb"
    for known in (file for file in (ours, earlier) if file.exists()):
        run = Notebook.read(known).content
        if sources(run) == sources(notebook.content) and (known == earlier or _is_as_run(run)):
            return _take_outputs(notebook, run)
    try:
        nbformat.write(_take_outputs(notebook, _run(notebook, folder)).content, earlier)
    except RuntimeError as error:
        print(f"Note: {path} shows its stored outputs, which may not match its code: {error}")
        for cell in [cell for cell in notebook.content.cells if cell.cell_type == "markdown"][:1]:
            cell.source += f"\n\n{NOTICE}"
    return notebook


def is_answer(cell: Any, path: Path) -> bool:
    is_checked = path.stem != "solutions" and CALL.search(cell.source)
    return cell.cell_type == "code" and bool(is_checked or "answer" in notebooks.tags(cell))


def _run(notebook: Notebook, folder: Path) -> Any:
    if notebook.name == notebooks.BENCHMARK:
        raise RuntimeError("a build does not run the benchmark")
    shutil.rmtree(folder, ignore_errors=True)
    job = jobs.Job(copy.deepcopy(notebook), {}, folder.absolute())
    for cell in notebooks.code_cells(job.notebook.content):
        if is_answer(cell, notebook.path):  # It may fail until a student has filled it in.
            cell.source = "pass"
    jobs.run_together([job], 1, jobs.ONE_THREAD)
    return job.executed


def _take_outputs(notebook: Notebook, run: Any) -> Notebook:
    for cell, done in zip(*map(notebooks.code_cells, (notebook.content, run)), strict=True):
        cell.update(outputs=done.outputs, execution_count=done.execution_count)
    return notebook


def _is_as_run(content: Any) -> bool:
    return notebooks.run_checksum(content) in [content.metadata.get(notebooks.STAMP), *RELEASED]


def _inputs(notebook: Notebook) -> str:
    """Return a checksum of the notebook's code and outputs, and of the files that it names."""
    words = set(re.findall(r"[\w-]+", "\n".join(sources(notebook.content))))
    named = [f for f in notebook.path.parent.iterdir() if f.stem in words and f.is_file()]
    contents = [file.read_bytes() for file in sorted(named) if file.suffix != ".ipynb"]
    doubts = sorted(renumbered(notebook.path.with_name("lesson.ipynb")))  # They silence replies.
    return saving.checksum([notebooks.run_checksum(notebook.content), *contents, repr(doubts)])
