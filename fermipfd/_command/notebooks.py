"""The notebooks as data: where they are, what parameters they take, how they are stored."""

import json
import re
from base64 import b64encode
from pathlib import Path
from typing import Any

from fermipfd._core import checks

Notebook = dict[str, Any]

PAPER = ("fig1_poles", "fig2_fermi_curves", "fig3_convergence")
BENCHMARK = "benchmark"
_READING_ORDER = (
    "lesson",
    "solutions",
    *PAPER,
    "claims",
    "bose",
    "methods",
    "charge_density",
    "wire_transport",
)
PACKAGE = Path(__file__).parents[1]
# A wheel has the notebooks and their numbers inside the package; a checkout has them beside it.
IN_WHEEL = (PACKAGE / "notebooks").is_dir()
FOLDER = (PACKAGE if IN_WHEEL else PACKAGE.parent) / "notebooks"
REFERENCE = FOLDER.with_name("figures")


def names() -> list[str]:
    """Return the notebooks in reading order, with any others after them."""
    found = {path.stem for path in FOLDER.glob("*.ipynb")}
    return [name for name in _READING_ORDER if name in found] + sorted(found - set(_READING_ORDER))


def read(name: str) -> Notebook:
    path = FOLDER / f"{checks.choice('notebook', name, names())}.ipynb"
    notebook: Notebook = json.loads(path.read_bytes())
    # A cell left by an in-place papermill run would silently override the defaults.
    notebook["cells"] = [c for c in notebook["cells"] if "injected-parameters" not in tags(c)]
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


def heading(notebook: Notebook) -> tuple[str, str]:
    """Return the title and the summary, which are the first two paragraphs."""
    title, summary, *_ = [*source(notebook["cells"][0]).split("\n\n"), ""]
    return title.lstrip("# "), summary


def takes_styles(name: str) -> bool:
    """Tell whether all of the notebook's figures are laid out by `plotting.panels`."""
    return any("any-style" in tags(cell) for cell in read(name)["cells"])


def describe(name: str) -> str:
    """Return the summary, and each parameter with its default, meaning and allowed values."""
    notebook = read(name)
    lines = [name, f"  {heading(notebook)[1]}"]
    meanings = dict(re.findall(r"^(\w+).*#\s*(.*)", _tagged_source(notebook, "parameters"), re.M))
    for key, default in defaults(notebook).items():
        lines.append(f"  -p {key} {str(default).strip('[]').replace(', ', ',')}")
        lines += [f"      {meanings[key]}"] if key in meanings else []
        try:  # The check itself knows what is allowed, and says so when it refuses.
            checked_parameters(notebook, {key: "?"})
        except (TypeError, ValueError) as refusal:
            lines.append(f"      allowed: {re.sub(r'^.*? must be |, got .*', '', str(refusal))}")
    return "\n".join(lines)


def swap_embedded(executed: Notebook, new: bytes, old: bytes) -> None:
    """Where an output embeds the file `new`, in base64, put the file `old`."""
    for cell in executed["cells"]:
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            for kind in {"image/png", "text/html"} & set(data):
                text = "".join(data[kind]).replace(b64encode(new).decode(), b64encode(old).decode())
                data[kind] = text if isinstance(data[kind], str) else text.splitlines(True)


def stable_bytes(executed: Notebook) -> bytes:
    """Serialise an executed notebook without anything that differs from run to run."""
    executed["metadata"] = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for cell in executed["cells"]:
        if "injected-parameters" in tags(cell):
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


def source(cell: dict[str, Any]) -> str:
    return "".join(cell["source"])


def tags(cell: dict[str, Any]) -> list[str]:
    return list(cell["metadata"].get("tags", []))


def _tagged_source(notebook: Notebook, tag: str) -> str:
    return "\n".join(source(cell) for cell in notebook["cells"] if tag in tags(cell))
