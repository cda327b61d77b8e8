"""Time-resolved transport by auxiliary density-matrix propagation."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fermipfd._applications import matrices, memory
from fermipfd._applications.doubts import CoverageWarning
from fermipfd._applications.progress import Progress, reporter
from fermipfd._applications.transport import accuracy
from fermipfd._applications.transport.device import Device
from fermipfd._applications.transport.integrator import WORKING_COPIES, Integrator
from fermipfd._applications.transport.leads import Lead
from fermipfd._applications.transport.steady import steady_state
from fermipfd._applications.transport.wire import Wire
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion, require_statistics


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
        What the finite expansion costs. For one that was passed, it is the largest error of an
        element of rho, measured against the default. For the default it is an estimate.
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
    progress: Progress = False,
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
        Of the Fermi function. By default each lead gets a minimax expansion that reaches a
        million times beyond the energies of the problem, however cold the lead. An expansion that
        is passed is checked against that default, in the same steps, so it saves no time.
    start : "empty", "steady" or (n, n) array_like
        "empty" and a density matrix are attached to the leads at ``times[0]``. "steady" is the
        steady state under H and the shifts as they are at ``times[0]``.
    tol : float
        The error allowed in one step, from 1e-12 to 1e-3. It leaves out the expansion's error.
    resolution : float, optional
        H(t) and the shifts are sampled at least this finely, so no longer pulse is missed. The
        default is the smallest of 1/20000 of the run, 0.01/|H - i Gamma/2|, and 0.01 over the
        largest distance from a level to a mu; the last only down to 1/2000000 of the run.
    progress : bool or callable
        True shows a percentage on stderr. A function is called with the fraction done.

    Warns
    -----
    CoverageWarning
        If the expansion spoils an occupation or a current by more than 1 % of its own size.

    Notes
    -----
    The number of steps grows as the duration times the largest energy in H, the widths and the
    voltages. Leave out deep levels that take no part.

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
        raise TypeError(checks.must_be("leads", "a sequence of Lead", leads))
    tol = checks.real("tol", tol, 1e-12, 1e-3)
    report = reporter("propagate", progress)
    own = []
    if expansion is not None:
        require_statistics(expansion, "fermi")
        own = [[(lead.kT, expansion) for lead in attached]]
        if any(lead.kT == 0 for lead in attached):
            raise ValueError("expansion must be left out for a lead at kT=0, as it scales with kT")
    device = Device(H, attached, float(times[0]))
    span = times[-1] - times[0]
    first_step = 1 / device.fastest if device.fastest * span > 1 else span
    if resolution is not None:
        resolution = checks.real("resolution", resolution, low=max(1e-9 * span, 1e-300))
    elif device.is_driven:
        beat = max(0.01 / device.farthest, span / 2e6) if device.farthest else span
        resolution = min(span / 20_000, first_step / 100, beat)

    def drive(t: Array) -> Array:
        # Rounding must not ask a tabulated pulse for a time past its end.
        return device.drive(np.minimum(t, times[-1]))

    # The reference follows the energies. A drive that outgrows it starts the run again.
    outcome = None
    while outcome is None:
        energy = max(device.farthest, 10 * device.largest_drive) or 1.0
        wire = Wire(device, [*own, accuracy.default_layer(device, energy)])
        _require_memory(wire, times.size)
        integrator = Integrator(wire.rates, drive, wire.coupling, tol, resolution or span)
        states = integrator.run(_first_state(wire, start), times, first_step, report)
        outcome = _collect(wire, states, times.size, drive_limit=100 * energy)
    rho, observed, error = outcome
    spoilt = accuracy.spoilt(device, times, observed, tol)
    if doubt := spoilt or accuracy.too_cold(device, wire.layers[-1]):
        warnings.warn(doubt, CoverageWarning, stacklevel=2)
    return Propagation(times, rho, observed[:, 0, device.n :].copy(), error)


def _output_times(value: ArrayLike) -> Array:
    times = checks.number_array("times", value, allow_complex=False).copy()
    if times.ndim != 1 or not (times.size and np.isfinite(times).all()):
        raise ValueError(checks.must_be("times", "a list of finite, rising numbers", value))
    if (stalls := np.flatnonzero(np.diff(times) <= 0)).size:
        i = stalls[0] + 1
        fault = "repeats the time" if times[i] == times[i - 1] else "is earlier than the time"
        raise ValueError(
            f"times must be rising, but times[{i}] = {times[i]:g} {fault} before it; "
            "numpy.unique(times) sorts them and drops repeats"
        )
    return times


def _require_memory(wire: Wire, count: int) -> None:
    n, leads = wire.device.n, len(wire.device.leads)
    work = WORKING_COPIES * wire.rates.nbytes
    memory.require(work, f"a time step of {n} sites", "use fewer sites, or leads of lower rank")
    memory.require(
        work + count * (16 * n**2 + 80 * (n + leads)),
        f"keeping rho of {n} sites at {count} times",
        "ask for fewer times, which costs no accuracy",
    )


def _first_state(wire: Wire, start: str | ArrayLike) -> Array:
    if isinstance(start, str):
        if start not in ("empty", "steady"):
            raise ValueError(checks.must_be("start", "'empty', 'steady' or a matrix", start))
        return steady_state(wire) if start == "steady" else np.zeros_like(wire.rates)
    rho = matrices.dense("start", matrices.hermitian("start", start, wire.device.n))
    low, high = np.linalg.eigvalsh(rho)[[0, -1]]
    # The slack also admits a density matrix that an earlier calculation returned.
    if max(-low, high - 1) > max(1e-6, matrices.eigenvalue_slack(rho)):
        raise ValueError(f"start must have eigenvalues in [0, 1], got {low:.7g} to {high:.7g}")
    return wire.pack(rho, np.zeros_like(wire.source))


def _collect(
    wire: Wire, states: Iterable[Array], count: int, drive_limit: float
) -> tuple[Array, Array, float] | None:
    """Return rho, each layer's occupations and currents, and the error; None if overdriven."""
    device, error = wire.device, accuracy.DEFAULT_ERROR
    rho = np.empty((count, device.n, device.n), complex)
    observed = np.empty((count, len(wire.layers), device.n + len(device.leads)))
    for step, state in enumerate(states):
        if device.largest_drive > drive_limit:
            return None
        layered, currents = wire.observe(state)
        rho[step], observed[step] = (
            layered[0],
            np.hstack([layered.diagonal(0, 1, 2).real, currents]),
        )
        error = max(error, float(abs(layered[0] - layered[-1]).max()))
    return rho, observed, error
