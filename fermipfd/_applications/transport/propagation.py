"""Time-resolved transport by auxiliary density-matrix propagation."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fermipfd._applications import matrices, memory
from fermipfd._applications.reporting import CoverageWarning, Progress, reporter, warn_caller
from fermipfd._applications.transport import accuracy
from fermipfd._applications.transport.device import Device, Lead
from fermipfd._applications.transport.equations import Choice, Equations, steady_state
from fermipfd._applications.transport.integrator import WORKING_COPIES, Integrator
from fermipfd._core import checks
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion, require_statistics

# The default expansion is chosen for ten times the drive seen so far. If the drive grows to a
# hundred times the energy that it was chosen for, the run starts again.
_DRIVE_MARGIN, _DRIVE_LIMIT = 10, 100
# One core needs about this long for each radian of the fastest phase, and twice that at so many
# sites. Beyond them the time grows as the square of their number.
_SECONDS_PER_RADIAN, _SITES_THAT_DOUBLE_IT = 1e-3, 11
_SECONDS_TO_WARN_OF = 3600


@dataclass(frozen=True, eq=False, repr=False)
class Propagation:
    """The result of `propagate`.

    Attributes
    ----------
    times : (times,) float ndarray
    rho : (times, n, n) complex ndarray
    currents : (times, leads) float ndarray
        Particles per unit time from each lead into the wire.
    expansion_error : float
        The largest error of an element of rho that is due to the expansion. For one that was
        passed it is measured against the default. For the default it is an estimate.
    """

    times: Array
    rho: Array
    currents: Array
    expansion_error: float

    def __repr__(self) -> str:
        span = f"{len(self.times)} times from {self.times[0]:g} to {self.times[-1]:g}"
        return f"<Propagation: {self.rho.shape[1]} sites, {self.currents.shape[1]} leads, {span}>"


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
        H(t) and the shifts are sampled at least this finely, so a longer pulse is never missed. The
        default is the smallest of 1/20000 of the run, 0.01/|H - i Gamma/2|, and 0.01 over the
        largest distance from a level to a mu; the last only down to 1/2000000 of the run.
    progress : bool or callable
        True shows a percentage on stderr. A function is called with the fraction done.

    Warns
    -----
    CoverageWarning
        If the expansion changes an occupation or a current by more than 1 % of its own size.
    UserWarning
        At the start, if the run may take hours.

    Notes
    -----
    The number of steps grows as the duration times the largest energy in H, the widths and the
    voltages. Each output time costs a step too. Leave out deep levels that take no part.

    Examples
    --------
    >>> leads = [Lead(0.5, mu=1.5, kT=0.1), Lead(0.5, mu=-0.5, kT=0.1)]
    >>> run = propagate([[1.0]], leads, [0, 2, 40])
    >>> run.rho[:, 0, 0].real.round(7).tolist(), run.currents[-1].round(7).tolist()
    ([0.0, 0.3421378, 0.4218265], [0.1590466, -0.1590466])
    """
    times, leads = _output_times(times), _checked_leads(leads)
    tol = checks.real("tol", tol, 1e-12, 1e-3)
    report = reporter("propagate", progress)
    passed = [] if expansion is None else [_for_every_lead(expansion, leads)]
    duration = times[-1] - times[0]
    device = Device(H, leads, float(times[0]), float(duration))
    first_step = 1 / device.fastest_rate if device.fastest_rate * duration > 1 else duration
    resolution = _resolution(resolution, device, duration, first_step)

    def drive(t: Array) -> Array:
        # Rounding must not ask a tabulated pulse for a time past its end.
        return device.drive(np.minimum(t, times[-1]))

    outcome = None
    while outcome is None:
        energy = max(device.energy_range, _DRIVE_MARGIN * device.largest_drive) or 1.0
        equations = Equations(device, [*passed, accuracy.default_choice(device, energy)])
        _require_memory(equations, times.size)
        first_state = _first_state(equations, start)
        is_restart = device.largest_drive > 0
        if not (is_restart or _is_at_rest(equations, first_state)):
            _warn_of_a_long_run(device, duration)
        integrator = Integrator(equations.rates, drive, equations.coupling, tol, resolution)
        states = integrator.run(first_state, times, first_step, report)
        outcome = _collect(equations, states, times.size, _DRIVE_LIMIT * energy)
    rho, observed, error = outcome
    warning = accuracy.expansion_warning(device, times, observed, tol)
    if warning := warning or accuracy.temperature_warning(device, equations.choices[-1]):
        warnings.warn(warning, CoverageWarning, stacklevel=2)
    return Propagation(times, rho, observed[:, 0, device.n :].copy(), error)


def _checked_leads(leads: Iterable[Lead]) -> list[Lead]:
    listed = list(leads) if isinstance(leads, Iterable) else None
    if listed is None or not all(isinstance(lead, Lead) for lead in listed):
        raise TypeError(checks.must_be("leads", "a sequence of Lead", leads))
    return listed


def _for_every_lead(expansion: PoleExpansion, leads: list[Lead]) -> Choice:
    require_statistics(expansion, "fermi")
    if any(lead.kT == 0 for lead in leads):
        raise ValueError("expansion must be left out for a lead at kT=0, as it scales with kT")
    return [(lead.kT, expansion) for lead in leads]


def _resolution(given: float | None, device: Device, duration: float, first_step: float) -> float:
    """Return the longest time between two samples of the drive, as `propagate` describes it."""
    if given is not None:  # A billion samples is the most that can finish.
        return checks.real("resolution", given, low=max(1e-9 * duration, 1e-300))
    if not device.is_driven:
        return duration
    # These limits keep the sampling to a few seconds of calls to a Python function.
    beat = max(0.01 / device.energy_range, duration / 2e6) if device.energy_range else duration
    return min(duration / 20_000, first_step / 100, beat)


def _is_at_rest(equations: Equations, state: Array) -> bool:
    """Whether nothing changes at all. Even a rounding error would grow, and limit the steps."""
    device = equations.device
    if device.is_driven or device.gamma.any():
        return False
    no_shifts = np.zeros((1, len(device.leads)))
    return not equations.coupling(no_shifts, state[None]).any()


def _warn_of_a_long_run(device: Device, duration: float) -> None:
    per_radian = _SECONDS_PER_RADIAN * (1 + (device.n / _SITES_THAT_DOUBLE_IT) ** 2)
    if device.fastest_rate * duration * per_radian < _SECONDS_TO_WARN_OF:
        return
    span, width = np.ptp(np.linalg.eigvalsh(device.first_H)), device.widths.max(initial=0)
    if span >= width:
        cause = f"the range of energies in H, {span:.3g}; leave out far levels that take no part"
    else:
        cause = f"the largest width in gamma, {width:.3g}; check its unit"
    warn_caller(
        "propagate may take hours or more, as its number of steps grows as the duration, "
        f"{duration:.3g}, times {cause}, or shorten the run"
    )


def _output_times(value: ArrayLike) -> Array:
    times = checks.number_array("times", value, allow_complex=False).copy()
    if times.ndim != 1 or not (times.size and np.isfinite(times).all()):
        raise ValueError(checks.must_be("times", "a list of finite, rising numbers", value))
    if (not_rising := np.flatnonzero(np.diff(times) <= 0)).size:
        i = not_rising[0] + 1
        fault = "repeats the time" if times[i] == times[i - 1] else "is earlier than the time"
        raise ValueError(
            f"times must be rising, but times[{i}] = {times[i]:g} {fault} before it; "
            "numpy.unique(times) sorts them and drops repeats"
        )
    return times


def _require_memory(equations: Equations, count: int) -> None:
    n, leads = equations.device.n, len(equations.device.leads)
    work = WORKING_COPIES * equations.rates.nbytes
    memory.require(work, f"a time step of {n} sites", "use fewer sites, or leads of lower rank")
    per_time = 16 * n**2 + 80 * (n + leads)  # Bytes for rho, and for checking the expansion.
    memory.require(
        work + count * per_time,
        f"keeping rho of {n} sites at {count} times",
        "ask for fewer times, which costs no accuracy",
    )


def _first_state(equations: Equations, start: str | ArrayLike) -> Array:
    if isinstance(start, str):
        if start not in ("empty", "steady"):
            raise ValueError(checks.must_be("start", "'empty', 'steady' or a matrix", start))
        return steady_state(equations) if start == "steady" else np.zeros_like(equations.rates)
    rho = matrices.hermitian("start", start, scale=1, size=equations.device.n)
    rho = matrices.dense("start", rho)
    low, high = np.linalg.eigvalsh(rho)[[0, -1]]
    # The 1e-6 admits a density matrix that an earlier calculation returned.
    if max(-low, high - 1) > max(1e-6, matrices.eigenvalue_allowance(rho)):
        raise ValueError(f"start must have eigenvalues in [0, 1], got {low:.7g} to {high:.7g}")
    return equations.pack(rho, np.zeros_like(equations.source))


def _collect(
    equations: Equations, states: Iterable[Array], count: int, drive_limit: float
) -> tuple[Array, Array, float] | None:
    """Return rho, each choice's occupations and currents, and the error.

    Return None as soon as the drive exceeds its limit.
    """
    device, error = equations.device, accuracy.DEFAULT_ERROR
    rho = np.empty((count, device.n, device.n), complex)
    observed = np.empty((count, len(equations.choices), device.n + len(device.leads)))
    for step, state in enumerate(states):
        if device.largest_drive > drive_limit:
            return None
        each_rho, currents = equations.observe(state)
        rho[step] = each_rho[0]
        observed[step] = np.hstack([each_rho.diagonal(0, 1, 2).real, currents])
        error = max(error, float(abs(each_rho[0] - each_rho[-1]).max()))
    return rho, observed, error
