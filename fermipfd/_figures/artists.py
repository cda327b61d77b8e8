"""Reading from a matplotlib figure the numbers that it draws."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import collections
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure, FigureBase
from matplotlib.image import AxesImage
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from fermipfd._core.checks import Array

# The corners of these are data. Those of their subclasses, such as arrows, may follow the layout.
_OUTLINES = {"LineCollection", "PolyCollection", "PatchCollection"}


def plotted_rows(figure: Figure) -> tuple[list[list[Any]], list[str]]:
    """Return a row [panel, series, x, y(, z)] per point, and the artists that cannot be read."""
    rows, unrecorded = [], []
    for panel, series, artist in _named_artists(figure):
        parts = _numbers(artist)
        if parts is None:
            unrecorded.append(f"{type(artist).__name__} {series!r} in panel {panel!r}")
        for suffix, points in (parts or {}).items():
            values = np.ma.filled(np.ma.asarray(points, float), np.nan).tolist()
            rows += [[panel, series + suffix, *point] for point in values]
    return rows, unrecorded


def wording(figure: Figure) -> list[str]:
    """Return the titles and labels. If one changes, the picture is out of date."""
    found = [text.get_text() for text in figure.texts]
    for axes in figure.axes:
        found += [axes.get_title("left"), axes.get_title(), axes.get_xlabel(), axes.get_ylabel()]
        found += [text.get_text() for text in axes.texts]
    return found + [_label(artist) for _, _, artist in _named_artists(figure)]


def _label(artist: Any) -> str:
    """Return the label that a legend would show. The others are matplotlib's own."""
    label = str(artist.get_label() or "")
    return "" if label.startswith("_") else label


def _class_name(artist: Artist) -> str:
    """Return the name that the class has in every version of matplotlib."""
    return type(artist).__name__.removeprefix("FillBetween")


def _named_artists(figure: Figure) -> Iterator[tuple[str, str, Artist]]:
    """Yield panel, series and artist. One without a gid or a label is named by its class."""
    owner: Any
    for owner in figure.findobj(lambda artist: isinstance(artist, Axes | FigureBase)):
        panel, unnamed = str(owner.get_label()), Counter[str]()
        if panel == "<colorbar>" or not owner.get_visible():
            continue
        # The label of bars and error bars belongs to their container.
        containers = getattr(owner, "containers", [])
        groups = {part: group for group in containers for part in group.get_children()}
        kinds = ("lines", "collections", "patches", "images", "artists", "tables")
        for artist in (each for kind in kinds for each in getattr(owner, kind, [])):
            labelled, gid = groups.get(artist, artist), artist.get_gid()
            label, kind = _label(labelled), _class_name(artist)
            series = label if gid in (None, "") else str(gid)
            if not series or series.startswith("_"):
                unnamed[kind] += 1
                series = f"{kind} {unnamed[kind]}"
            if artist.get_visible() and not isinstance(artist, Legend):
                yield panel, series, artist


def _numbers(artist: Artist) -> dict[str, Any] | None:
    """Return an artist's points, keyed by a suffix to the name of its series; None if unknown."""
    if getattr(artist.axes, "name", "") == "3d":
        return None
    if type(artist) is Line2D:  # A subclass, as from `axline`, may keep its data elsewhere.
        return {"": artist.get_xydata()}
    if isinstance(artist, Patch) and not isinstance(artist, FancyArrowPatch):
        return {"": artist.get_patch_transform().transform(artist.get_path().vertices)}
    if isinstance(artist, collections.QuadMesh | collections.PolyQuadMesh):
        # In matplotlib 3.9 the method of the subclass may drop the masked cells.
        return _grid(np.asarray(artist.get_coordinates()), collections.Collection.get_array(artist))
    if type(artist) is AxesImage:
        left, right, bottom, top = artist.get_extent()
        rows, columns = np.shape(artist.get_array())[:2]  # type: ignore[arg-type]
        y = np.linspace(bottom, top, rows + 1)[:: -1 if artist.origin == "upper" else 1]
        corners = np.dstack(np.meshgrid(np.linspace(left, right, columns + 1), y))
        return _grid(corners, artist.get_array())
    if isinstance(artist, collections.PathCollection):
        return {"": artist.get_offsets()} | _properties(artist, sizes=artist.get_sizes())
    if isinstance(artist, collections.Collection) and (
        isinstance(artist, ContourSet) or _class_name(artist) in _OUTLINES
    ):
        outlines = np.vstack([np.empty((0, 2)), *(path.vertices for path in artist.get_paths())])
        return {"": outlines} | _properties(artist, offsets=artist.get_offsets())
    return None


def _grid(points: Array, values: Any) -> dict[str, Any]:
    """Return (x, y, value) for each cell, with a series for each channel of a colour image."""
    if values.ndim == 1:
        values = values.reshape(len(points) - 1, -1)
    if values.shape[:2] != points.shape[:2]:  # The points are corners, not centres.
        points = (points[1:, 1:] + points[:-1, :-1]) / 2
    names = [""] if values.ndim == 2 else [" red", " green", " blue", " alpha"]
    channels = values.reshape(-1, 1 if values.ndim == 2 else values.shape[2]).T
    centres = points.reshape(-1, 2)
    return {n: np.ma.column_stack([centres, c]) for n, c in zip(names, channels, strict=False)}


def _properties(artist: collections.Collection, **others: Any) -> dict[str, Any]:
    """Return (index, value) for each property that varies between the members of a collection."""
    values = artist.get_array()
    colors = artist.get_facecolor() if values is None else []
    varying = {name: each for name, each in (others | {"colours": colors}).items() if len(each) > 1}
    varying |= {} if values is None else {"values": values}
    flat = {name: np.ma.ravel(each) for name, each in varying.items()}
    return {f" {name}": np.ma.column_stack([np.arange(v.size), v]) for name, v in flat.items()}
