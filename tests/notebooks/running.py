"""Loading a notebook, changing it, and running it here or with nbval."""

import subprocess
import sys
from unittest import mock

import matplotlib.pyplot as plt
import nbformat

from fermipfd._command import jobs
from tests import ROOT


def load(name):
    return nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)


def tags(cell):
    return cell.metadata.get("tags", [])


def run_in_process(name, save_figure, **parameters):
    """Run all cells, with their assertions and this `save_figure`, and return the variables."""
    names = {}
    with plt.rc_context(), mock.patch("IPython.display.display"):
        for cell in load(name).cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
                names |= parameters if "parameters" in tags(cell) else {}
                names["save_figure"] = save_figure
    return names


def extra_cell(source):
    return nbformat.v4.new_code_cell(source, execution_count=1)


def insert_after_parameters(notebook, source):
    tagged = ["parameters" in tags(cell) for cell in notebook.cells]
    notebook.cells.insert(tagged.index(True) + 1, extra_cell(source))


def nbval(notebook, folder):
    """Run nbval in its strict mode. The figures go to folder/scratch."""
    nbformat.write(notebook, folder / "copy.ipynb")
    env = jobs.isolated_environment(folder / "settings")
    env["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    # As in conftest.py, we save seconds by not importing that grammar.
    start = "import sys, pytest; sys.modules['rfc3987_syntax'] = None; sys.exit(pytest.main())"
    command = [sys.executable, "-c", start, "-p", "nbval.plugin", "--nbval", "--nbval-current-env"]
    command += ["-q", "copy.ipynb"]
    for _ in range(3):
        result = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        if jobs.LOST_PORT not in result.stdout:
            break
    return result
