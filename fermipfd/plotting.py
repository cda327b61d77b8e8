"""What the notebooks share: the style sheet, each method's look, and saving."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Image
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from fermipfd._command.drawing import saving
from fermipfd._command.figures import records
from fermipfd._command.files import OUTPUT_VARIABLE, SCRATCH
from fermipfd._core import checks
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


def save_figure(
    figure: Figure,
    name: str,
    *,
    alt: str = "",
    rtol: float = 1e-9,
    atol: float = 1e-13,
    noisy: Sequence[str] = (),
    measured: bool = False,
) -> Image:
    """Write NAME.png, NAME.pdf and NAME.csv to `output_folder`, and return the picture.

    The CSV holds each line and mesh that has a gid or a label, in the columns panel, series, x
    and y, and z if there is a mesh. The files carry no date, so a rerun gives the same bytes.

    Parameters
    ----------
    alt : str
        What the figure shows, for a reader who cannot see it.
    rtol, atol : float
        A rerun agrees if every number is within atol + rtol |reference|.
    noisy : sequence of str
        The series that round-off decides. They are named in the verdict, and not compared.
    measured : bool
        The figure shows measurements, such as times, so none of it is compared.
    """
    rows = saving.plotted_rows(figure)
    series = sorted({row[1] for row in rows})
    record = {
        "rtol": checks.real("rtol", rtol, 0, 1),
        "atol": checks.real("atol", atol, 0),
        "noisy": [checks.choice("a noisy series", each, series) for each in noisy],
        "measured": measured,
        "unlisted": records.digest(saving.unlisted(figure)),
    }
    files = saving.pictures(figure, ["png", "pdf"]) | {"csv": saving.as_csv(rows)}
    records.save(output_folder(), name, files, record)
    plt.close(figure)
    return Image(files["png"], format="png", alt=alt or None)  # type: ignore[no-untyped-call]
