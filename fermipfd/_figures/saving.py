"""A figure as files: where they go, the CSV of its numbers, and its record.

The record, records/NAME.json, holds the tolerances that the notebook declared. `fermipfd figures`
adds checksums of the drawing code and of the files. They let it keep the files of an unchanged
figure, whose last digits another CPU would change.
"""

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fermipfd._core.checks import Array

Record = dict[str, Any]
Series = dict[tuple[str, str], Array]  # The points, by panel and name of the series.

PACKAGE = Path(__file__).parents[1]
# A wheel has the notebooks and the reference inside the package; a checkout has them beside it.
IN_WHEEL = (PACKAGE / "notebooks").is_dir()
NOTEBOOKS = (PACKAGE if IN_WHEEL else PACKAGE.parent) / "notebooks"
REFERENCE = NOTEBOOKS.with_name("figures") / "reference"
# Experiments go here, and so never over the committed figures.
SCRATCH = Path("scratch")

OUTPUT_VARIABLE = "FERMIPFD_OUTPUT_DIR"
FORMAT_VARIABLE = "FERMIPFD_FORMAT"
FORMATS = ("png", "pdf", "svg")
# By default a rerun agrees to this. It leaves room for the last digits, which depend on the CPU.
RTOL, ATOL = 1e-9, 1e-13

# A spreadsheet evaluates a text that starts like this, unless an apostrophe comes first.
_FORMULA = r"(?='*\s*[=+\-@])"


def output_folder() -> Path:
    """Return $FERMIPFD_OUTPUT_DIR, or else `scratch` in the working directory."""
    return Path(os.environ.get(OUTPUT_VARIABLE) or SCRATCH)


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its target first, so that a failure leaves the old ones whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            if path.exists() and path.read_bytes() == data:
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{path.name}.{os.getpid()}.tmp")
            drafts[path].write_bytes(data)
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def as_csv(rows: list[list[Any]]) -> bytes:
    """Return the table of rows [panel, series, x, y] or [panel, series, x, y, z]."""
    width = max(map(len, rows), default=4)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["panel", "series", "x", "y", "z"][:width])
    for row in rows:
        labels = [re.sub(f"^{_FORMULA}", "'", label) for label in row[:2]]
        writer.writerow([*labels, *row[2:], ""][:width])
    return text.getvalue().encode()


def read_csv(path: Path) -> tuple[list[str], Series]:
    """Return the header and the points of a figure's CSV. A z that a row lacks reads as NaN."""
    series: dict[tuple[str, str], list[list[float]]] = {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = filter(None, reader := csv.reader(file))
        header = next(rows, [])
        if header[:2] != ["panel", "series"]:
            start = ",".join(header)[:40]
            raise ValueError(f"its header is {start!r}, but should be panel,series,x,y with commas")
        for row in rows:
            if len(row) != len(header):
                raise ValueError(f"line {reader.line_num} has {len(row)} of {len(header)} columns")
            panel, name = (re.sub(f"^'{_FORMULA}", "", label) for label in row[:2])
            series.setdefault((panel, name), []).append([float(text or "nan") for text in row[2:]])
    return header, {key: np.array(points) for key, points in series.items()}


def as_json(record: Record) -> bytes:
    return (json.dumps(record, indent=1, sort_keys=True) + "\n").encode()


def record_path(folder: Path, figure: str) -> Path:
    return folder / "records" / f"{figure}.json"


def read_record(folder: Path, figure: str) -> Record:
    return dict(json.loads(record_path(folder, figure).read_bytes()))


def saved_figures(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("records/*.json"))


def save(figure: str, files: dict[str, bytes], **declared: Any) -> None:
    """Write a figure's files, given by their suffixes, and its record to the output folder."""
    folder = output_folder()
    record = {"rtol": RTOL, "atol": ATOL, "noisy": [], "measured": False} | declared
    contents = {folder / f"{figure}.{suffix}": data for suffix, data in files.items()}
    write_together(contents | {record_path(folder, figure): as_json(record)})


def checksum(parts: Iterable[str | bytes]) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update((part.encode() if isinstance(part, str) else part) + b"\0")
    return total.hexdigest()[:20]


def record_with_checksums(folder: Path, figure: str, notebook_code: list[str]) -> Record:
    """Add checksums of the code that drew a figure, and of its files, which are all NAME.*."""
    here = Path(__file__).parent
    shared = [PACKAGE / "plotting.py", here / "styles.py", *sorted(here.glob("*.mplstyle"))]
    code = checksum([*notebook_code, *(file.read_text("utf-8") for file in shared)])
    files = {f.name: checksum([f.read_bytes()]) for f in folder.glob("*.*") if f.stem == figure}
    return read_record(folder, figure) | {"code": code, "files": files}


def is_up_to_date(folder: Path, figure: str, new: Record) -> bool:
    """Tell whether `folder` holds the figure undamaged, and drawn by the same code as `new`."""
    try:
        found = {name: checksum([(folder / name).read_bytes()]) for name in new["files"]}
        return read_record(folder, figure) == new | {"files": found}
    except (OSError, ValueError, TypeError):
        return False
