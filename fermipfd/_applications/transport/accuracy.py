"""Expansions that are wide enough for any lead, and judging another expansion by them."""

import math

import numpy as np

from fermipfd._applications.transport.device import Device
from fermipfd._applications.transport.wire import Layer
from fermipfd._core.checks import Array
from fermipfd._expansions.methods import METHODS
from fermipfd._expansions.selection import shared_expansion

# The error of a wide band falls as the inverse square of the range, so these two go together.
_MARGIN = 1e6
DEFAULT_ERROR = 1e-12
_SPOILT = 0.01


def default_layer(device: Device, energy: float) -> Layer:
    """Cover `energy` with a wide margin. A lead too cold for that is warmed until it fits."""
    layer = []
    for lead in device.leads:
        kT = max(lead.kT, _MARGIN * energy / METHODS["minimax"].max_range)
        decades = math.ceil(math.log10(_MARGIN * max(energy / kT, 1)) - 1e-9)
        layer.append((kT, shared_expansion(10.0**decades, DEFAULT_ERROR)))
    return layer


def too_cold(device: Device, layer: Layer) -> str | None:
    """Word the doubt, if a level is sharp and near enough to mu to feel that a lead was warmed."""
    warmed = [i for i, lead in enumerate(device.leads) if layer[i][0] > lead.kT]
    levels = np.linalg.eigvals(device.K) if warmed else np.empty(0)
    for i in warmed:
        kT, distance = layer[i][0], abs(levels - device.mu[i])
        # A level at mu to within round-off is half full at any temperature.
        if ((distance < 100 * kT) & (abs(levels.real - device.mu[i]) > 1e-5 * kT)).any():
            return (
                f"lead {i} is treated as if at kT = {kT:.2g}, the coldest that these energies "
                "allow, and a level is sharp and near enough to its mu to feel that"
            )
    return None


def spoilt(device: Device, times: Array, observed: Array, tol: float) -> str | None:
    """Word the doubt, if the first layer is off by over 1 % of an occupation or a current.

    `observed` is (time, layer, quantity), with the occupations before the currents.
    """
    found, right = observed[:, 0], observed[:, -1]
    size = abs(right)
    # A current on its way through zero has the size that it has just before and after.
    crossing = (right[1:] * right[:-1] < 0) & (np.diff(times) * device.farthest <= 1)[:, None]
    around = np.where(crossing, np.maximum(size[1:], size[:-1]), 0)
    for side in (size[1:], size[:-1]):
        np.maximum(side, around, out=side)
    # Errors below those of the time steps, or of the reference itself, do not count.
    floor = np.where(times > times[0], max(tol / 10, 10 * DEFAULT_ERROR), 10 * DEFAULT_ERROR)
    units = np.append(np.ones(device.n), device.widths)
    excess = abs(found - right) / (_SPOILT * size + np.outer(floor, units) + 1e-300)
    if excess.max() <= 1:
        return None
    step, i = np.unravel_index(excess.argmax(), excess.shape)
    what = f"occupation of site {i}" if i < device.n else f"current from lead {i - device.n}"
    return (
        f"the expansion spoils the {what} at t = {times[step]:g}: it gives {found[step, i]:.4g} "
        f"instead of {right[step, i]:.4g}. Leave out `expansion`, or pass one of wider range"
    )
