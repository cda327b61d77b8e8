"""What the notebooks share: the style, each method's look, saving, and the lesson's tools."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import HTML, Image
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from fermipfd._command import files
from fermipfd._command.drawing import explorer as _explorer
from fermipfd._command.drawing import saving
from fermipfd._command.exercises import check_answer as check_answer
from fermipfd._command.figures import records
from fermipfd._core import checks
from fermipfd._expansions.methods import METHODS

NAMES = {name: method.label for name, method in METHODS.items()}
# Okabe and Ito's palette for colour-blind readers. Dashes and markers keep them apart in grey.
COLORS = {"matsubara": "#D55E00", "pfd": "#0072B2", "pade": "#009E73", "minimax": "#CC79A7"}
_DASHES = {"matsubara": ":", "pfd": "-", "pade": "--", "minimax": "-."}
_MARKERS = {"matsubara": "x", "pfd": "o", "pade": "s", "minimax": "^"}
_RTOL, _ATOL = 1e-9, 1e-13


def use_style() -> None:
    """Replace the reader's own matplotlib settings by the project's."""
    sheets = [Path(__file__).with_name("style.mplstyle")]
    if _style() != "page":
        sheets.append(Path(saving.__file__).with_name(f"{_style()}.mplstyle"))
    plt.style.use(["default", *sheets])


def _style() -> str:
    name = files.STYLE_VARIABLE
    return checks.choice(name, os.environ.get(name) or "page", files.STYLES)


def panels(
    letters: Sequence[Sequence[str]], height: float, **options: Any
) -> tuple[Figure, dict[str, Axes]]:
    """Lay out rows of named panels, such as ["ab"], on a page of this height in inches.

    In the column style each row becomes a column. `options` go to the grid of panels.
    """
    grid = np.array([list(row) for row in letters])
    width, least = plt.rcParams["figure.figsize"]
    stretch = max(1, grid.shape[1] / 3)
    size = (width * stretch, height if _style() == "page" else least)
    if _style() == "column":
        grid = grid.T
        size = (width, min(0.72 * height * grid.shape[0] / grid.shape[1] + 0.5, max(5.9, 1.6 * len(grid))))
        options = {key.replace("height_", "width_"): value for key, value in options.items()}
    return plt.subplot_mosaic(grid.tolist(), figsize=size, **options)


def legend_below(ax: Axes, columns: int = 1) -> None:
    """Put a panel's legend under it, where it covers no curve however many there are."""
    drop = ScaledTranslation(0, -3 * plt.rcParams["font.size"] / 72, ax.figure.dpi_scale_trans)
    place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + drop}
    ax.legend(loc="upper center", ncols=2 if _style() == "column" else columns, **place)


def line(method: str, **changes: Any) -> dict[str, Any]:
    """Return the arguments of `plot` that draw a method's curve."""
    return {"color": COLORS[method], "ls": _DASHES[method], "label": NAMES[method]} | changes


def points(method: str, **changes: Any) -> dict[str, Any]:
    """Return the arguments of `plot` that draw a method's markers."""
    return line(method, ls="none", marker=_MARKERS[method]) | changes


def shades(method: str, count: int) -> list[str]:
    """Return shades of a method's colour, from light to dark."""
    color = np.array(to_rgb(COLORS[method]))
    whiteness = np.linspace(0.45, -0.45, count) if count > 1 else [0.0]
    return [to_hex(tuple(color + w * (1 - color if w > 0 else color))) for w in whiteness]


def output_folder() -> Path:
    """Return $FERMIPFD_OUTPUT_DIR, or else `scratch` in the working directory."""
    return Path(os.environ.get(files.OUTPUT_VARIABLE) or files.SCRATCH)


def save_figure(
    figure: Figure,
    name: str,
    *,
    alt: str = "",
    rtol: float = _RTOL,
    atol: float = _ATOL,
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
    record = records.declared(
        checks.real("rtol", rtol, 0, 1),
        checks.real("atol", atol, 0),
        [checks.choice("a noisy series", each, series) for each in noisy],
        measured=measured,
        unlisted=[_style(), *saving.unlisted(figure, with_numbers=not noisy)],
    )
    extra = os.environ.get(files.FORMAT_VARIABLE) or "png"
    kinds = dict.fromkeys(
        ["png", "pdf", checks.choice(files.FORMAT_VARIABLE, extra, files.FORMATS)]
    )
    saved = saving.pictures(figure, list(kinds)) | {"csv": saving.as_csv(rows)}
    records.save(output_folder(), name, saved, record)
    plt.close(figure)
    # Colab's IPython has no argument `alt` yet.
    return Image(saved["png"], format="png", metadata={"alt": alt})  # type: ignore[no-untyped-call]


def explorer(name: str) -> HTML:
    """Return sliders for order, temperature and method that need no kernel.

    Their poles are saved as NAME.csv, with the weights as z, and checked like a figure's numbers.
    """
    table = saving.as_csv(_explorer.table())
    record = records.declared(_RTOL, _ATOL, [], measured=False, unlisted=[])
    records.save(output_folder(), name, {"csv": table}, record)
    return HTML(_explorer.markup(table, COLORS))  # type: ignore[no-untyped-call]
