"""Running `fermipfd figures` in a process of its own, and seeing what it did."""

import subprocess
import sys

import nbformat

COMMAND = [sys.executable, "-m", "fermipfd", "figures"]


def figures(*arguments):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)


def snapshot(folder):
    paths = [*folder.glob("figures/*.*"), *folder.glob("figures/records/*")]
    return {path: path.read_bytes() for path in [*paths, *folder.glob("notebooks/*.*")]}


def add_notebook(checkout, name, source):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, checkout / "notebooks" / f"{name}.ipynb")
