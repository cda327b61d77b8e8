"""What the notebooks share: the style sheet, each method's look, and saving."""

import csv
import io
import os
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Image
from matplotlib.artist import Artist
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fermipfd._command.files import OUTPUT_VARIABLE, SCRATCH, write_together
from fermipfd._expansions.methods import METHODS

NAMES = {name: method.label for name, method in METHODS.items()}
# Okabe and Ito's palette for colour-blind readers. Dashes and markers keep them apart in grey.
COLORS = {"matsubara": "#D55E00", "pfd": "#0072B2", "pade": "#009E73", "minimax": "#CC79A7"}
_DASHES = {"matsubara": ":", "pfd": "-", "pade": "--", "minimax": "-."}
_MARKERS = {"matsubara": "x", "pfd": "o", "pade": "s", "minimax": "^"}


def use_style() -> None:
    """Replace the reader's own matplotlib settings by the project's."""
    plt.style.use(["default", Path(__file__).with_name("style.mplstyle")])


def line(method: str, **changes: Any) -> dict[str, Any]:
    """Return the arguments of `plot` that draw a method's curve."""
    return {"color": COLORS[method], "ls": _DASHES[method], "label": NAMES[method]} | changes


def points(method: str, **changes: Any) -> dict[str, Any]:
    """Return the arguments of `plot` that draw a method's markers."""
    return line(method, ls="none", marker=_MARKERS[method]) | changes


def shades(method: str, count: int) -> list[str]:
    """Return shades of a method's colour, from light to dark."""
    color = np.array(to_rgb(COLORS[method]))
    whiteness = np.linspace(0.55, -0.45, count) if count > 1 else [0.0]
    return [to_hex(tuple(color + w * (1 - color if w > 0 else color))) for w in whiteness]


def output_folder() -> Path:
    """Return $FERMIPFD_OUTPUT_DIR, or else `scratch` in the working directory."""
    return Path(os.environ.get(OUTPUT_VARIABLE) or SCRATCH)


def save_figure(figure: Figure, name: str) -> Image:
    """Write NAME.png, NAME.pdf and NAME.csv to `output_folder`, and return the picture.

    The CSV holds each line and mesh that has a gid or a label, in the columns panel, series, x
    and y, and z if there is a mesh. The files carry no date, so a rerun gives the same bytes.
    """
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", metadata={"Software": None})
    figure.set_layout_engine("none")  # The PDF keeps the layout just found.
    unsigned = dict.fromkeys(["CreationDate", "Creator", "Producer"])
    figure.savefig(pdf, format="pdf", metadata=unsigned)
    files = {"png": png.getvalue(), "pdf": pdf.getvalue(), "csv": _plotted_numbers(figure)}
    write_together({output_folder() / f"{name}.{kind}": data for kind, data in files.items()})
    plt.close(figure)
    return Image(files["png"], format="png")  # type: ignore[no-untyped-call]


def _plotted_numbers(figure: Figure) -> bytes:
    rows: list[list[object]] = []
    for axes in figure.axes:
        for artist in [*axes.lines, *axes.collections]:
            series = artist.get_gid() or str(artist.get_label())
            if series and not series.startswith("_"):
                rows += [[axes.get_label(), series, *point] for point in _points(artist)]
    width = max(map(len, rows), default=4)
    text = io.StringIO()
    table: list[list[object]] = [["panel", "series", "x", "y", "z"], *rows]
    csv.writer(text, lineterminator="\n").writerows([*row, ""][:width] for row in table)
    return text.getvalue().encode()


def _points(artist: Artist) -> list[Any]:
    if isinstance(artist, QuadMesh):
        corners = np.asarray(artist.get_coordinates())
        centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
        return np.column_stack([centres, np.asarray(artist.get_array()).ravel()]).tolist()
    return np.asarray(artist.get_xydata()).tolist() if isinstance(artist, Line2D) else []
