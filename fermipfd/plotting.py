"""What the notebooks share: the style, each method's look, and saving a figure."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Image
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from fermipfd._core import checks
from fermipfd._expansions.methods import METHODS
from fermipfd._figures import artists, saving, styles
from fermipfd._figures.saving import output_folder as output_folder
from fermipfd._figures.styles import COLORS as COLORS
from fermipfd.teaching import check_answer as check_answer
from fermipfd.teaching import explorer as explorer

NAMES = {name: method.label for name, method in METHODS.items()}

# In inches. A journal allows a column figure 150 mm, which is exceeded only for many panels.
_COLUMN_HEIGHT = 5.9
_LOWEST_PANEL = 1.6
_LONE_PANEL_WIDTH = 6  # The whole width of a page would make it flat.
_PANELS_IN_A_ROW = 3  # These fill the width of a page or a slide.
_PANELS_ON_A_SLIDE = 4  # Two rows would make these too flat, so they stay in one.
# Without these entries, which hold dates and versions, a rerun gives the same bytes.
_OMITTED_METADATA = {
    "png": ["Software"],
    "pdf": ["CreationDate", "Creator", "Producer"],
    "svg": ["Date", "Creator"],
}


def use_style() -> None:
    """Replace the reader's own matplotlib settings by the project's."""
    plt.style.use(["default", styles.sheet("page"), styles.sheet(styles.current())])


def current_style() -> str:
    """Return "page", "column" or "slide", for a layout that must differ between them."""
    return styles.current()


def panel(height: float) -> tuple[Figure, Axes]:
    """Return a figure with one panel, which has no letter. The height is as for `panels`."""
    figure, axes = panels([[""]], height)
    if styles.current() == "page":
        figure.set_figwidth(_LONE_PANEL_WIDTH)
    return figure, axes[""]


def panels(
    letters: Sequence[Sequence[str]], height: float, **options: Any
) -> tuple[Figure, dict[str, Axes]]:
    """Lay out rows of named panels, such as ["ab"], on a page of this height in inches.

    In the column style each row becomes a column. A lone row of more than three panels keeps the
    style's width, and is wrapped if it must be, unless the panels have sizes of their own. Any
    other layout grows wider with its columns. `options` go to `plt.subplot_mosaic`.
    """
    rows, style = [list(row) for row in letters], styles.current()
    grid = np.array(rows)
    width, default_height = plt.rcParams["figure.figsize"]
    has_spans = len(set(grid.flat)) < grid.size
    has_sizes = has_spans or {"width_ratios", "height_ratios", "gridspec_kw"} & set(options)
    is_long_row = len(grid) == 1 and grid.size > _PANELS_IN_A_ROW and not has_sizes
    if is_long_row:
        grid = _wrapped(rows[0], options.get("empty_sentinel", "."))
        height *= 2
    elif style == "column":
        options = _ratios_transposed(options)
        grid = grid.T
    else:
        width *= max(1, grid.shape[1] / _PANELS_IN_A_ROW)
    if style == "column":
        stacked = height * grid.shape[0] / grid.shape[1]
        height = min(stacked, max(_COLUMN_HEIGHT, _LOWEST_PANEL * len(grid)))
    elif style == "slide":
        height = default_height
    figure, axes = plt.subplot_mosaic(grid.tolist(), figsize=(width, height), **options)
    if is_long_row and options.get("sharex"):
        _number_lowest_panels(grid, axes)
    figure.align_ylabels()
    return figure, axes


def _wrapped(row: list[str], empty: str) -> checks.Array:
    """Return a long row as the grid that suits the style."""
    if styles.current() == "slide" and len(row) <= _PANELS_ON_A_SLIDE:
        return np.array([row], dtype=object)
    even = np.array(row + [empty] * (len(row) % 2), dtype=object)
    return even.reshape((-1, 2) if styles.current() == "column" else (2, -1))


def _ratios_transposed(options: dict[str, Any]) -> dict[str, Any]:
    """Exchange the ratios of rows and columns."""
    if options.get("gridspec_kw"):
        options = options | {"gridspec_kw": _ratios_transposed(options["gridspec_kw"])}
    exchanged = {"height_ratios": "width_ratios", "width_ratios": "height_ratios"}
    return {exchanged.get(name, name): value for name, value in options.items()}


def _number_lowest_panels(grid: checks.Array, axes: dict[str, Axes]) -> None:
    """With a shared x axis matplotlib numbers only the last row, even where that has a gap."""
    for column in grid.T:
        if keys := [key for key in column if key in axes]:
            axes[keys[-1]].tick_params(which="both", labelbottom=True)
            axes[keys[-1]].xaxis.get_offset_text().set_visible(True)


def legend_below(ax: Axes, columns: int = 1) -> None:
    """Put a panel's legend under it, where it covers no curve. The column style has two columns."""
    three_lines = 3 * plt.rcParams["font.size"] / 72  # In inches, to clear the axis label.
    lowered = ax.transAxes + ScaledTranslation(0, -three_lines, ax.figure.dpi_scale_trans)
    columns = 2 if styles.current() == "column" else columns
    ax.legend(loc="upper center", ncols=columns, bbox_to_anchor=(0.5, 0), bbox_transform=lowered)


def line(method: str, **changes: Any) -> dict[str, Any]:
    """Return the arguments of `plot` that draw a method's curve."""
    return {"color": COLORS[method], "ls": styles.DASHES[method], "label": NAMES[method]} | changes


def points(method: str, **changes: Any) -> dict[str, Any]:
    """Return the arguments of `plot` that draw a method's markers."""
    return line(method, ls="none", marker=styles.MARKERS[method]) | changes


def shades(method: str, count: int) -> list[str]:
    """Return shades of a method's colour, from 45 % white to 45 % black."""
    color = np.array(to_rgb(COLORS[method]))
    whiteness = np.linspace(0.45, -0.45, count) if count > 1 else [0.0]
    return [to_hex(tuple(color + w * (1 - color if w > 0 else color))) for w in whiteness]


def save_figure(
    figure: Figure,
    name: str,
    *,
    alt: str = "",
    rtol: float = saving.RTOL,
    atol: float = saving.ATOL,
    noisy: Sequence[str] = (),
    measured: bool = False,
) -> Image:
    """Write NAME.png, NAME.pdf and NAME.csv to `output_folder`, and return the picture.

    The CSV holds the points of all lines, markers, bars, areas and images, in the columns panel,
    series, x and y, and z for a colour map. A series is named by its `gid`, or else its label.

    Parameters
    ----------
    alt : str
        What the figure shows, for a reader who cannot see it.
    rtol, atol : float
        A rerun agrees if every number is within ``atol + rtol * abs(reference)``.
    noisy : sequence of str
        The series dominated by rounding error. The verdict names them, and does not compare them.
    measured : bool
        The figure shows measurements, such as times, so none of it is compared.
    """
    rows, unrecorded = artists.plotted_rows(figure)
    series = sorted({row[1] for row in rows})
    declared = {
        "rtol": checks.real("rtol", rtol, 0, 1),
        "atol": checks.real("atol", atol, 0),
        "noisy": [checks.choice("a noisy series", each, series) for each in noisy],
        "measured": measured,
        "unrecorded": unrecorded,
        "wording": saving.checksum([styles.current(), *artists.wording(figure)]),
    }
    extra = os.environ.get(saving.FORMAT_VARIABLE) or "png"
    checks.choice(saving.FORMAT_VARIABLE, extra, saving.FORMATS)
    files = {"csv": saving.as_csv(rows)}
    for suffix in dict.fromkeys(["png", "pdf", extra]):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=suffix, metadata=dict.fromkeys(_OMITTED_METADATA[suffix]))
        figure.set_layout_engine("none")  # The other formats keep the layout just found.
        files[suffix] = buffer.getvalue()
    saving.save(name, files, **declared)
    plt.close(figure)
    # Colab's IPython has no argument `alt` yet.
    return Image(files["png"], format="png", metadata={"alt": alt})
