"""The user's H and leads, checked, and how they change in time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fermipfd._applications import matrices
from fermipfd._applications.transport.leads import Lead, shift_at
from fermipfd._core.checks import Array


class Device:
    """H and the leads at the start, with energies counted from the mean level there."""

    def __init__(self, H: Any, leads: Sequence[Lead], t0: float) -> None:
        self.H, self.leads = H, leads
        # A QuTiP operator can be called too, but not with a time.
        self.H_varies = callable(H) and not hasattr(H, "full")
        self.is_driven = self.H_varies or any(lead.shift is not None for lead in leads)
        self.first_H = matrices.dense("H", matrices.hermitian("H", H(t0) if self.H_varies else H))
        self.n = n = len(self.first_H)
        self.first_shifts = np.array([shift_at(lead, t0) for lead in leads])
        self.largest_drive = 0.0

        gammas = [matrices.hermitian("gamma", lead.gamma, n) for lead in leads]
        widths, vectors = np.linalg.eigh(np.reshape(gammas, (len(leads), n, n)))
        self.owner, column = np.nonzero(widths > 1e-15 * widths[:, -1:])
        self.channels = vectors[self.owner, :, column].T * np.sqrt(widths[self.owner, column])
        self.widths = widths[:, -1]
        self.gamma = self.channels @ matrices.adjoint(self.channels)

        origin = np.trace(self.first_H).real / n
        self.K = self.first_H - origin * np.eye(n) - 0.5j * self.gamma
        self.mu = np.array([lead.mu for lead in leads]) - origin + self.first_shifts
        self.fastest = float(np.linalg.norm(self.K, 2))
        self.farthest = self.fastest + np.abs(self.mu).max(initial=0)

    def drive(self, times: Array) -> Array:
        """Return, per time, how far each shift and then each element of H is from its start."""
        listed = times.tolist()
        drives = [[shift_at(lead, t) for lead in self.leads] for t in listed] - self.first_shifts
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
        pairs = zip(times, values, strict=True)
        return np.array([matrices.hermitian(f"H({t:g})", value, self.n) for t, value in pairs])

    def split_drive(self, drives: Array) -> tuple[Array, Array]:
        """Return the change of each lead's shift, and K, for each row of `drive`."""
        shifts, change = drives[:, : len(self.leads)].real, drives[:, len(self.leads) :]
        return shifts, self.K[None] + (change.reshape(-1, self.n, self.n) if change.size else 0)
