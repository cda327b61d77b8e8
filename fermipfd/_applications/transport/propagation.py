"""Time-resolved transport by auxiliary density-matrix propagation."""

import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fermipfd._applications import matrices
from fermipfd._applications.transport.integrator import Integrator
from fermipfd._applications.transport.leads import Lead
from fermipfd._applications.transport.wire import Wire
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion, require_fermi
from fermipfd._expansions import selection

_WORST_QUIET_ERROR = 0.05
_TIMES_JUDGED = 64


class CoverageWarning(UserWarning):
    """The expansion does not cover the broadened levels of the wire."""


@dataclass(frozen=True, eq=False)
class Propagation:
    """The result of `propagate`.

    Attributes
    ----------
    times : (times,) float ndarray
    rho : (times, n, n) complex ndarray
    currents : (times, leads) float ndarray
        Particles per unit time from each lead into the wire.
    expansion_error : float
        What the finite expansion costs, as an estimate and not a bound: the largest error in
        how one lead would fill one broadened level, judged at up to 64 of the output times.
    """

    times: Array
    rho: Array
    currents: Array
    expansion_error: float


def propagate(
    H: Any,
    leads: Iterable[Lead],
    times: ArrayLike,
    expansion: PoleExpansion | None = None,
    start: str | ArrayLike = "empty",
    *,
    tol: float = 1e-8,
    resolution: float | None = None,
    progress: bool | Callable[[float], object] = False,
) -> Propagation:
    """Propagate the density matrix of a wire between wide-band leads, with hbar = 1.

    Parameters
    ----------
    H : (n, n) array_like, or a function of t that returns one
        Hermitian.
    leads : sequence of Lead
    times : 1-D array_like
        Rising output times. The run starts at the first.
    expansion : PoleExpansion, optional
        Of the Fermi function. A wide band has no edge, so the error falls only as a power of
        the range covered; far poles cost no extra steps. The default is
        ``expansion(1e8, 1e-10)``. `CoverageWarning` tells if the result's `expansion_error`
        is above 0.05.
    start : "empty", "steady" or (n, n) array_like
        "empty" and a density matrix are attached to the leads at ``times[0]``. "steady" is the
        steady state under H and the shifts as they are at ``times[0]``.
    tol : float
        The error allowed in one step, from 1e-12 to 1e-3. It leaves out the expansion's error.
    resolution : float, optional
        H(t) and the shifts are sampled at least this finely, so no longer pulse is missed. The
        default is the smaller of 1/20000 of the run and 0.01/|H - i Gamma/2|, with H as at the
        start and counted from its mean level.
    progress : bool or callable
        True shows a percentage on stderr. A function is called with the fraction done.

    Examples
    --------
    >>> leads = [Lead(0.5, mu=1.5, kT=0.1), Lead(0.5, mu=-0.5, kT=0.1)]
    >>> run = propagate([[1.0]], leads, [0, 2, 40])
    >>> run.rho[:, 0, 0].real.round(7).tolist(), run.currents[-1].round(7).tolist()
    ([0.0, 0.3421378, 0.4218265], [0.1590466, -0.1590466])
    """
    times = _output_times(times)
    listed = list(leads) if isinstance(leads, Iterable) else [None]
    attached = [lead for lead in listed if isinstance(lead, Lead)]
    if len(attached) < len(listed):
        raise TypeError(checks.refusal("leads", "a sequence of Lead", leads))
    tol = checks.real("tol", tol, 1e-12, 1e-3)
    if not (isinstance(progress, bool) or callable(progress)):
        raise TypeError(checks.refusal("progress", "True, False or a function", progress))
    expansion = selection.expansion(1e8, 1e-10) if expansion is None else require_fermi(expansion)
    wire = Wire(H, attached, expansion, float(times[0]))

    span = times[-1] - times[0]
    fastest = np.linalg.norm(wire.first_K, 2)
    natural_step = 1 / fastest if fastest * span > 1 else span
    if resolution is not None:
        resolution = checks.real("resolution", resolution, low=max(1e-9 * span, 1e-300))
    elif callable(H) or any(lead.shift is not None for lead in attached):
        resolution = min(span / 20_000, natural_step / 100)
    state = _first_state(wire, start)
    if (error := _expansion_error(wire, expansion, times)) > _WORST_QUIET_ERROR:
        message = f"{expansion} fills a level wrongly by {error:.2g}; use one of wider range"
        warnings.warn(message, CoverageWarning, stacklevel=2)

    def drive(t: Array) -> Array:
        # Rounding must not ask a tabulated pulse for a time past its end.
        return wire.drive(np.minimum(t, times[-1]))

    integrator = Integrator(wire.rates, drive, wire.coupling, tol, resolution or span)
    report = progress if callable(progress) else _percentage_display(shown=progress)
    states = integrator.run(state, times, natural_step, report)
    rho, currents = zip(*map(wire.observe, states), strict=True)
    return Propagation(times, np.array(rho), np.array(currents), error)


def _output_times(value: ArrayLike) -> Array:
    times = checks.number_array("times", value, allow_complex=False).copy()
    if times.ndim != 1 or not (times.size and np.isfinite(times).all() and all(np.diff(times) > 0)):
        raise ValueError(checks.refusal("times", "a list of finite, rising numbers", value))
    return times


def _first_state(wire: Wire, start: str | ArrayLike) -> Array:
    if isinstance(start, str):
        if start not in ("empty", "steady"):
            raise ValueError(checks.refusal("start", "'empty', 'steady' or a matrix", start))
        return wire.steady_state() if start == "steady" else np.zeros_like(wire.rates)
    rho = matrices.dense(matrices.hermitian("start", start, wire.n))
    low, high = np.linalg.eigvalsh(rho)[[0, -1]]
    # The slack admits a density matrix that an earlier calculation returned.
    if low < -1e-6 or high > 1 + 1e-6:
        raise ValueError(f"start must have eigenvalues in [0, 1], got {low:.7g} to {high:.7g}")
    return wire.pack(rho, np.zeros_like(wire.source))


def _expansion_error(wire: Wire, expansion: PoleExpansion, times: Array) -> float:
    """Fill each broadened level from each lead, exactly and by the poles; return the worst gap."""
    judged = times[np.unique(np.linspace(0, times.size - 1, _TIMES_JUDGED).astype(int))]
    changes, K = wire.split_drive(wire.drive(judged))
    # A constant H gives one K for all times, and so is diagonalised once.
    spectra = np.broadcast_to(np.linalg.eigvals(K) + wire.origin, (judged.size, wire.n))
    worst = 0.0
    for levels, shifts in zip(spectra, wire.first_shifts + changes, strict=True):
        for lead, shift in zip(wire.leads, shifts, strict=True):
            x = (levels - lead.mu - shift) / lead.kT
            exact = -scipy.special.psi(0.5 + 0.5j * x / np.pi).imag / np.pi
            summed = [2 * expansion.weights @ (1 / (expansion.poles - level)).real for level in x]
            worst = max(worst, float(np.abs(exact - summed).max()))
    return worst


def _percentage_display(*, shown: bool) -> Callable[[float], None]:
    last = -1

    def display(fraction: float) -> None:
        nonlocal last
        if shown and (percent := int(100 * fraction)) > last:
            last = percent
            end = "\n" if percent == 100 else ""
            print(f"\rpropagate: {percent:3d} %", end=end, file=sys.stderr, flush=True)

    return display
