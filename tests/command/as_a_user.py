"""Running `fermipfd figures` in a process of its own, and seeing what it did."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "fermipfd", "figures"]


def figures(*arguments):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)


def snapshot(folder):
    paths = [*folder.glob("figures/**/*.*"), *folder.glob("notebooks/*.*")]
    return {path: path.read_bytes() for path in paths if path.parent.name != "executed"}


def changed(checkout, before):
    after = snapshot(checkout)
    paths = [path for path in before | after if before.get(path) != after.get(path)]
    return {path.relative_to(checkout).as_posix() for path in paths}


def write_notebook(path, *sources, parameters=None):
    """Write a notebook of code cells, with no more metadata than the format demands."""
    tagged = [(parameters, ["parameters"])] * bool(parameters) + [(each, []) for each in sources]
    unrun = {"cell_type": "code", "execution_count": None, "outputs": []}
    cells = [
        unrun | {"id": f"c{i}", "source": source, "metadata": {"tags": tags}}
        for i, (source, tags) in enumerate(tagged)
    ]
    path.write_text(
        json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 5})
    )


def add_notebook(checkout, name, *sources, **options):
    write_notebook(checkout / "notebooks" / f"{name}.ipynb", *sources, **options)


def saving(name, values="[1, 2]"):
    """Return the source of a cell that saves a small figure."""
    return f"""from matplotlib.figure import Figure
from fermipfd import plotting
figure = Figure(figsize=(1, 1))
figure.add_subplot(label="a").plot({values}, label="s", color=plotting.COLORS["pfd"])
plotting.save_figure(figure, "{name}")"""
