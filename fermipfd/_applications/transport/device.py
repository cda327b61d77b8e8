"""Wide-band leads, and the device that they make with a Hamiltonian."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fermipfd._applications import matrices
from fermipfd._applications.reporting import warn_caller
from fermipfd._core import checks
from fermipfd._core.checks import Array

# An eigenvalue of gamma below this fraction of the largest is rounding error, and no channel.
_NO_CHANNEL = 1e-15


@dataclass(frozen=True, eq=False)
class Lead:
    """A wide-band electron reservoir attached to a wire of n sites.

    Parameters
    ----------
    gamma : (n, n) array_like
        The width matrix, Hermitian with no negative eigenvalue, up to rounding. A lone level
        empties into the lead at the rate gamma. A number will do for n = 1.
    mu, kT : float
        In the unit of gamma; kT >= 0.
    shift : callable, optional
        shift(t) raises all of the lead's levels, and so mu, by that energy: a voltage pulse.

    Examples
    --------
    >>> import numpy as np
    >>> Lead(np.diag([0.5, 0]), mu=0, kT=0.1, shift=lambda t: 2.0 * (t > 5)).gamma.shape
    (2, 2)
    """

    gamma: Any
    mu: float
    kT: float
    shift: Callable[[float], float] | None = None

    def __post_init__(self) -> None:
        gamma = matrices.dense("gamma", matrices.hermitian("gamma", self.gamma, scale=None))
        widths, vectors = np.linalg.eigh(gamma)
        if widths[0] < -1e-12 * widths[-1]:  # More than `eigh` itself can be off by.
            if widths[0] < -matrices.eigenvalue_allowance(gamma):
                raise ValueError(
                    f"gamma must have no negative eigenvalue, got {widths[0]:.3g}, which rounding "
                    "does not explain; from a retarded self-energy it is 1j * (Sigma - Sigma^H)"
                )
            positive_part = vectors * widths.clip(0) @ vectors.conj().T
            gamma = matrices.hermitian("gamma", positive_part, scale=None)
        if self.shift is not None and not callable(self.shift):
            raise TypeError(checks.must_be("shift", "a function of t, or None", self.shift))
        gamma.flags.writeable = False
        object.__setattr__(self, "gamma", gamma)
        object.__setattr__(self, "mu", checks.real("mu", self.mu))
        object.__setattr__(self, "kT", checks.real("kT", self.kT, low=0))


def _shift_at(lead: Lead, t: float) -> float:
    value = 0.0 if lead.shift is None else lead.shift(t)
    if isinstance(value, float) and -np.inf < value < np.inf:  # The usual case, without the cost.
        return value
    if isinstance(value, bool | np.bool_) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    return checks.real(f"shift({t:g})", value)


def _energy_scale(leads: Sequence[Lead], duration: float) -> float:
    """Return the largest width of a site, or for a closed wire the energy that the run resolves."""
    width = max((float(lead.gamma.diagonal().real.max()) for lead in leads), default=0)
    return width or (1 / duration if duration else np.inf)


class Device:
    """H and the leads at the start, with energies counted from the mean level there.

    Attributes
    ----------
    channels : (n, channels) ndarray
        The columns w, such that the gamma of a lead is the sum of w w^H over its channels.
    lead_of_channel : (channels,) int ndarray
    K : (n, n) ndarray
        H - i Gamma/2.
    fastest_rate, energy_range : float
        The norm of K, and a bound on the distance from a level to a mu.
    largest_drive : float
        The largest change of H or a shift that `drive` has seen so far.
    """

    def __init__(self, H: Any, leads: Sequence[Lead], t0: float, duration: float) -> None:
        self.H, self.leads = H, leads
        # A QuTiP operator can be called too, but not with a time.
        self.H_varies = callable(H) and not hasattr(H, "full")
        self.is_driven = self.H_varies or any(lead.shift is not None for lead in leads)
        self._has_warned = False
        self._scale = _energy_scale(leads, duration)
        first_H = H(t0) if self.H_varies else H
        first_H = matrices.hermitian("H", first_H, self._scale, warn=self._warn_once)
        self.first_H = matrices.dense("H", first_H)
        self.n = n = len(self.first_H)
        self.first_shifts = np.array([_shift_at(lead, t0) for lead in leads])
        self.largest_drive = 0.0

        gammas = [matrices.hermitian("gamma", lead.gamma, scale=None, size=n) for lead in leads]
        widths, vectors = np.linalg.eigh(np.reshape(gammas, (len(leads), n, n)))
        self.lead_of_channel, column = np.nonzero(widths > _NO_CHANNEL * widths[:, -1:])
        self.channels = vectors[self.lead_of_channel, :, column].T * np.sqrt(
            widths[self.lead_of_channel, column]
        )
        self.widths = widths[:, -1]
        self.gamma = self.channels @ matrices.adjoint(self.channels)

        origin = np.trace(self.first_H).real / n
        self.K = self.first_H - origin * np.eye(n) - 0.5j * self.gamma
        self.mu = np.array([lead.mu for lead in leads]) - origin + self.first_shifts
        self.fastest_rate = float(np.linalg.norm(self.K, 2))
        self.energy_range = self.fastest_rate + np.abs(self.mu).max(initial=0)

    def drive(self, times: Array) -> Array:
        """Return, per time, how far each shift and then each element of H is from its start."""
        listed = times.tolist()
        drives = [[_shift_at(lead, t) for lead in self.leads] for t in listed] - self.first_shifts
        if self.H_varies:
            changes = self._hamiltonians(listed) - self.first_H
            drives = np.hstack([drives, changes.reshape(len(times), -1)])
        self.largest_drive = max(self.largest_drive, np.abs(drives).max(initial=0))
        return drives

    def _hamiltonians(self, times: list[float]) -> Array:
        # Each is copied at once, since H(t) may refill and return one array.
        values = [np.array(matrices.dense(f"H({t:g})", self.H(t)), ndmin=2) for t in times]
        if all(value.shape == self.K.shape for value in values):
            stack = np.array(values)
            if np.isfinite(stack).all() and np.array_equal(stack, matrices.adjoint(stack)):
                return stack
        checked = [
            matrices.hermitian(f"H({t:g})", H, self._scale, self.n, self._warn_once)
            for t, H in zip(times, values, strict=True)
        ]
        return np.array(checked)

    def _warn_once(self, message: str) -> None:
        """H(t) is sampled thousands of times."""
        if not self._has_warned:
            self._has_warned = True
            warn_caller(message)

    def split_drive(self, drives: Array) -> tuple[Array, Array]:
        """Return the change of each lead's shift, and K, for each row of `drive`."""
        shifts, change = drives[:, : len(self.leads)].real, drives[:, len(self.leads) :]
        return shifts, self.K[None] + (change.reshape(-1, self.n, self.n) if change.size else 0)
