"""Turning a matplotlib figure into files, the same bytes on every run."""

import csv
import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

_UNSIGNED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": dict.fromkeys(["CreationDate", "Creator", "Producer"]),
    "svg": dict.fromkeys(["Date", "Creator"]),
}


def pictures(figure: Figure, kinds: list[str]) -> dict[str, bytes]:
    files = {}
    for kind in kinds:
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, metadata=_UNSIGNED[kind])
        figure.set_layout_engine("none")  # The other formats keep the layout just found.
        files[kind] = buffer.getvalue()
    return files


def plotted_rows(figure: Figure) -> list[list[Any]]:
    """Return panel, series and coordinates of each point that has a gid or a label."""
    return [
        [axes.get_label(), series, *point]
        for axes in figure.axes
        for artist in [*axes.lines, *axes.collections]
        if (series := _series(artist))
        for point in _points(artist)
    ]


def as_csv(rows: list[list[Any]]) -> bytes:
    width = max(map(len, rows), default=4)
    text = io.StringIO()
    table = [["panel", "series", "x", "y", "z"], *rows]
    csv.writer(text, lineterminator="\n").writerows([*row, ""][:width] for row in table)
    return text.getvalue().encode()


def unlisted(figure: Figure, *, with_numbers: bool) -> list[str]:
    """Sum up what the figure shows but its CSV omits, too coarsely for round-off to matter."""
    found = [matplotlib.__version__, *(text.get_text() for text in figure.texts)]
    for axes in figure.axes:
        found += [axes.get_title("left"), axes.get_xlabel(), axes.get_ylabel()]
        found += [text.get_text() for text in axes.texts]
        for artist in [*axes.lines, *axes.collections]:
            size = np.nansum(np.abs(_points(artist))) if with_numbers and not _series(artist) else 0
            found += [str(artist.get_label()), f"{size:.6e}"]
    return found


def _series(artist: Artist) -> str:
    name = artist.get_gid() or str(artist.get_label())
    return "" if name.startswith("_") else name


def _points(artist: Artist) -> list[Any]:
    if isinstance(artist, QuadMesh):
        corners = np.asarray(artist.get_coordinates())
        centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
        return np.column_stack([centres, np.asarray(artist.get_array()).ravel()]).tolist()
    return np.asarray(artist.get_xydata()).tolist() if isinstance(artist, Line2D) else []
