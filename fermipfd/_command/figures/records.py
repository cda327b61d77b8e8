"""records/NAME.json: how a figure is compared, what drew it, and the checksums of its files.

Another CPU changes last digits, so equal bytes cannot tell that a figure is unchanged. It is
unchanged if the same code drew it, its numbers agree, and its files are as they were written.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fermipfd._command import notebooks
from fermipfd._command.files import write_together

Record = dict[str, Any]


def path(folder: Path, figure: str) -> Path:
    return folder / "records" / f"{figure}.json"


def figures(folder: Path) -> list[str]:
    return sorted(record.stem for record in folder.glob("records/*.json"))


def read(folder: Path, figure: str) -> Record:
    return dict(json.loads(path(folder, figure).read_bytes()))


def as_bytes(record: Record) -> bytes:
    return (json.dumps(record, indent=1, sort_keys=True) + "\n").encode()


def declared(
    rtol: float, atol: float, noisy: list[str], *, measured: bool, unlisted: list[str]
) -> Record:
    """Return what the notebook knows. `unlisted` is what the figure shows but its CSV omits."""
    tolerances = {"rtol": rtol, "atol": atol, "noisy": noisy, "measured": measured}
    return tolerances | {"unlisted": digest(unlisted)}


def save(folder: Path, figure: str, files: dict[str, bytes], record: Record) -> None:
    """Write a figure's files, given by their endings, and its record."""
    contents = {folder / f"{figure}.{kind}": data for kind, data in files.items()}
    write_together(contents | {path(folder, figure): as_bytes(record)})


def digest(parts: Iterable[str | bytes]) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update((part.encode() if isinstance(part, str) else part) + b"\0")
    return total.hexdigest()[:20]


def code_digest(notebook: notebooks.Notebook) -> str:
    """Fingerprint the notebook's code, the shared drawing code and the style sheets."""
    package = notebooks.PACKAGE
    shared = [package / "plotting.py", package / "style.mplstyle"]
    drawing = (package / "_command" / "drawing").glob("[a-z]*")
    shared += sorted(file for file in drawing if file.suffix in (".py", ".js", ".mplstyle"))
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    return digest([*map(notebooks.source, cells), *(file.read_text("utf-8") for file in shared)])


def completed(folder: Path, figure: str, notebook: notebooks.Notebook) -> Record:
    """Add to what `save_figure` recorded. Every file NAME.* belongs to the figure."""
    files = {f.name: digest([f.read_bytes()]) for f in folder.glob("*.*") if f.stem == figure}
    return read(folder, figure) | {"code": code_digest(notebook), "files": files}


def matches(new: Record, folder: Path, figure: str) -> bool:
    """Tell whether `folder` holds this figure undamaged, and drawn as the `new` one was."""
    try:
        found = {name: digest([(folder / name).read_bytes()]) for name in new["files"]}
        return path(folder, figure).read_bytes() == as_bytes(new | {"files": found})
    except OSError:
        return False
