"""The notebooks as data: where they are, what parameters they take, how they are stored."""

import json
from pathlib import Path
from typing import Any

from fermipfd._core import checks

Notebook = dict[str, Any]

PAPER = ("fig1_poles", "fig2_fermi_curves", "fig3_convergence")
BENCHMARK = "benchmark"
_READING_ORDER = ("lesson", *PAPER, "claims", "bose", "methods", "charge_density", "wire_transport")
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
_PACKAGE = Path(__file__).parents[1]
# A wheel carries the notebooks inside the package; a checkout keeps them beside it.
IN_WHEEL = (_PACKAGE / "notebooks").is_dir()
FOLDER = (_PACKAGE if IN_WHEEL else _PACKAGE.parent) / "notebooks"


def names() -> list[str]:
    """Return the notebooks in reading order, with any others after them."""
    found = {path.stem for path in FOLDER.glob("*.ipynb")}
    return [name for name in _READING_ORDER if name in found] + sorted(found - set(_READING_ORDER))


def read(name: str) -> Notebook:
    path = FOLDER / f"{checks.choice('notebook', name, names())}.ipynb"
    notebook: Notebook = json.loads(path.read_bytes())
    # A cell left by an in-place papermill run would silently override the defaults.
    notebook["cells"] = [c for c in notebook["cells"] if "injected-parameters" not in _tags(c)]
    return notebook


def defaults(notebook: Notebook) -> dict[str, Any]:
    values: dict[str, Any] = {}
    exec(_tagged_source(notebook, "parameters"), {}, values)
    return values


def checked_parameters(notebook: Notebook, given: dict[str, str]) -> dict[str, Any]:
    """Pass those of `given` that the notebook takes through its own checking cell."""
    values = defaults(notebook)
    taken = {name: text for name, text in given.items() if name in values}
    values |= taken
    exec(_tagged_source(notebook, "check-parameters"), values)
    return {name: values[name] for name in taken}


def stable_bytes(executed: Notebook) -> bytes:
    """Serialise an executed notebook without anything that differs from run to run."""
    executed["metadata"] = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for cell in executed["cells"]:
        if "injected-parameters" in _tags(cell):
            cell["id"] = "injected-parameters"
        dropped = ("papermill", "execution")
        cell["metadata"] = {
            k: v for k, v in cell["metadata"].items() if k not in dropped and v != []
        }
        if "outputs" in cell:
            cell["outputs"] = _stable_outputs(cell["outputs"])
    return (json.dumps(executed, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()


def _stable_outputs(outputs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    merged: list[dict[str, Any]] = []
    for output in outputs:
        # A widget's id is random, and means nothing without its kernel.
        output.get("data", {}).pop(_WIDGET_VIEW, None)
        if (
            output["output_type"] == "stream"
            and merged
            and merged[-1].get("name") == output["name"]
        ):
            text = "".join(merged[-1]["text"]) + "".join(output["text"])
            merged[-1]["text"] = text.splitlines(keepends=True)
        else:
            merged.append(output)
    return merged


def _tags(cell: dict[str, Any]) -> list[str]:
    return list(cell["metadata"].get("tags", []))


def _tagged_source(notebook: Notebook, tag: str) -> str:
    return "\n".join("".join(cell["source"]) for cell in notebook["cells"] if tag in _tags(cell))
