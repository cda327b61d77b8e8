"""The default expansions, which are wide enough for any lead, and judging another by them."""

import math

import numpy as np

from fermipfd._applications.transport.device import Device
from fermipfd._applications.transport.equations import Choice
from fermipfd._core.checks import Array
from fermipfd._expansions.methods import shared_expansion
from fermipfd._expansions.minimax import MAX_RANGE

# The error of a wide band falls as the inverse square of the range, so these two go together.
_RANGE_MARGIN, DEFAULT_ERROR = 1e6, 1e-12
# A relative error of an occupation or a current above this draws a warning.
_WARNING_THRESHOLD = 0.01
# A level this many kT from mu, its width included, hardly feels the temperature.
_FAR_FROM_MU = 100
# One within this many kT of mu is half full at any temperature, to within rounding error.
_AT_MU = 1e-5


def default_choice(device: Device, energy: float) -> Choice:
    """Cover `energy` with a wide margin. A lead too cold for that gets the lowest kT that fits."""
    choice = []
    for lead in device.leads:
        kT = max(lead.kT, _RANGE_MARGIN * energy / MAX_RANGE)
        # Whole decades let leads share poles. Rounding error must not add one more.
        decades = math.ceil(math.log10(_RANGE_MARGIN * max(energy / kT, 1)) - 1e-9)
        choice.append((kT, shared_expansion(10.0**decades, DEFAULT_ERROR)))
    return choice


def temperature_warning(device: Device, choice: Choice) -> str | None:
    """Return a warning if the kT of a lead was raised, and a level is sensitive to that."""
    raised = [i for i, lead in enumerate(device.leads) if choice[i][0] > lead.kT]
    levels = np.linalg.eigvals(device.K) if raised else np.empty(0)
    for i in raised:
        kT, offsets = choice[i][0], levels - device.mu[i]
        sensitive = (abs(offsets) < _FAR_FROM_MU * kT) & (abs(offsets.real) > _AT_MU * kT)
        if sensitive.any():
            distance = abs(offsets[sensitive]).min()
            error = min((kT / distance) ** 2, 0.5)
            return (
                f"lead {i} was calculated at kT={kT:.2g} instead of {device.leads[i].kT:g}, as no "
                "expansion covers these energies at a lower kT. A narrow level lies "
                f"{distance:.2g} from its mu, so its occupation may be off by {error:.1g}. Leave "
                "out the levels far from mu, or use this kT"
            )
    return None


def expansion_warning(device: Device, times: Array, observed: Array, tol: float) -> str | None:
    """Return a warning if an occupation or a current of the first choice is off by over 1 %.

    `observed` is (time, choice, quantity), with the occupations before the currents. The last
    choice is the default.
    """
    found, default = observed[:, 0], observed[:, -1]
    # Errors below those of the time steps, or of the default itself, do not count.
    floor = np.where(times > times[0], max(tol / 10, 10 * DEFAULT_ERROR), 10 * DEFAULT_ERROR)
    units = np.append(np.ones(device.n), device.widths)
    allowed = _WARNING_THRESHOLD * _magnitudes(device, times, default) + np.outer(floor, units)
    excess = abs(found - default) / (allowed + np.finfo(float).tiny)
    if excess.max() <= 1:
        return None
    step, i = np.unravel_index(excess.argmax(), excess.shape)
    what = f"occupation of site {i}" if i < device.n else f"current from lead {i - device.n}"
    return (
        f"the expansion is too narrow for the {what} at t = {times[step]:g}: it gives "
        f"{found[step, i]:.4g} instead of {default[step, i]:.4g}. Leave out `expansion`, or pass "
        "one of wider range"
    )


def _magnitudes(device: Device, times: Array, values: Array) -> Array:
    """Return |values|. A current on its way through zero keeps the size of its neighbour."""
    size = abs(values)
    is_resolved = (np.diff(times) * device.energy_range <= 1)[:, None]
    crosses_zero = (values[1:] * values[:-1] < 0) & is_resolved
    around = np.where(crosses_zero, np.maximum(size[1:], size[:-1]), 0)
    for side in (size[1:], size[:-1]):
        np.maximum(side, around, out=side)
    return size
