"""The equations of motion of a wire between wide-band leads.

With K = H - i Gamma/2 and chi = mu + shift(t) + kT x_p, each lead and pole has a matrix Pi:

    d rho/dt  = X + X^H,    X = -i K rho + Gamma/4 + sum Pi
    i d Pi/dt = kT A_p Gamma_lead + (K - chi) Pi

Each eigenvector u of a lead's Gamma, with width g > 0, is a channel, and Pi = sum g y u^H over
the channels. So the state is rho and one vector y per channel and pole, in one flat array.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from fermipfd._applications import matrices
from fermipfd._applications.transport.leads import Lead, shift_at
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion


class Wire:
    """H, the leads and the expansion, with energies counted from the mean level at the start."""

    def __init__(self, H: Any, leads: Sequence[Lead], expansion: PoleExpansion, t0: float) -> None:
        self.H, self.leads = H, leads
        first = matrices.dense(matrices.hermitian("H", H(t0) if callable(H) else H))
        self.n = n = len(first)
        gammas = [matrices.hermitian("gamma", lead.gamma, n) for lead in leads]
        self.gammas = np.reshape(gammas, (len(leads), n, n))
        self.gamma = self.gammas.sum(axis=0)
        self.origin = np.trace(first).real / n
        self.first_K = first - self.origin * np.eye(n) - 0.5j * self.gamma
        self.first_H = first

        widths, vectors = np.linalg.eigh(self.gammas)
        self.owner, column = np.nonzero(widths > 1e-15 * widths[:, -1:])
        channels = vectors[self.owner, :, column].T
        self.outlets = (widths[self.owner, column] * channels).conj().T
        self.first_shifts = np.array([shift_at(lead, t0) for lead in leads])
        kT = np.array([lead.kT for lead in leads])[self.owner]
        mu = (np.array([lead.mu for lead in leads]) + self.first_shifts)[self.owner]
        self.chi = (mu - self.origin)[:, None] + kT[:, None] * expansion.poles
        self.source = (kT * channels)[:, :, None] * expansion.weights  # (site, channel, pole)
        self.rates = self.pack(np.zeros((n, n)), np.broadcast_to(1j * self.chi, self.source.shape))

    @staticmethod
    def pack(rho: Array, y: Array) -> Array:
        return np.append(rho, y).astype(complex)

    def unpack(self, states: Array) -> tuple[Array, Array]:
        rows, n = len(states), self.n
        rho, y = states[:, : n * n], states[:, n * n :]
        return rho.reshape(rows, n, n), y.reshape(rows, *self.source.shape)

    def drive(self, times: Array) -> Array:
        """Return, per time, how far each shift and then each element of H is from its start."""
        listed = times.tolist()
        shifts = [[shift_at(lead, t) for lead in self.leads] for t in listed] - self.first_shifts
        if not callable(self.H):
            return shifts
        changes = self._hamiltonians(listed) - self.first_H
        return np.hstack([shifts, changes.reshape(len(times), -1)])

    def _hamiltonians(self, times: list[float]) -> Array:
        # Each is copied at once, since H(t) may refill and return one array.
        values = [np.array(matrices.dense(self.H(t)), ndmin=2) for t in times]
        if all(value.shape == self.gamma.shape and value.dtype.kind in "iufc" for value in values):
            stack = np.array(values) + 0.0
            if np.isfinite(stack).all() and np.array_equal(stack, stack.conj().swapaxes(1, 2)):
                return stack
        pairs = zip(times, values, strict=True)
        return np.array([matrices.hermitian(f"H({t:g})", value, self.n) for t, value in pairs])

    def split_drive(self, drives: Array) -> tuple[Array, Array]:
        """Return the change of each lead's shift, and K, for each row of `drive`."""
        shifts, change = drives[:, : len(self.leads)].real, drives[:, len(self.leads) :]
        return shifts, self.first_K + (change.reshape(-1, self.n, self.n) if change.size else 0)

    def coupling(self, drives: Array, states: Array) -> Array:
        """Return the time derivative of the states, except for the stiff term i chi(t0) y."""
        rows = len(states)
        shifts, K = self.split_drive(drives)
        rho, y = self.unpack(states)
        half = -1j * K @ rho + self.gamma / 4 + y.sum(axis=3) @ self.outlets
        K_y = (K @ y.reshape(rows, self.n, self.chi.size)).reshape(y.shape)
        dy = -1j * (self.source + K_y - shifts[:, None, self.owner, None] * y)
        drho = half + half.conj().swapaxes(1, 2)
        return np.hstack([drho.reshape(rows, -1), dy.reshape(rows, self.source.size)])

    def observe(self, state: Array) -> tuple[Array, Array]:
        """Return rho and the current from each lead."""
        (rho,), (y,) = self.unpack(state[None])
        direct = np.einsum("aij,ji->a", self.gammas, np.eye(self.n) / 2 - rho).real
        by_channel = 2 * np.einsum("ci,icp->c", self.outlets, y).real
        return (rho + rho.conj().T) / 2, direct + np.bincount(self.owner, by_channel, direct.size)

    def steady_state(self) -> Array:
        """Return the state in which nothing changes under the H and shifts of the start."""
        K, identity = self.first_K, np.eye(self.n)
        if -np.linalg.eigvals(K).imag.max() <= 1e-10 * np.linalg.norm(K, 2):
            raise ValueError(
                "start='steady' needs every state of the wire to reach a lead, but one does not, "
                "so its occupation is not determined; give a density matrix as start"
            )
        y = np.empty(self.source.shape, complex)
        for (channel, pole), chi in np.ndenumerate(self.chi):
            y[:, channel, pole] = np.linalg.solve(chi * identity - K, self.source[:, channel, pole])
        inflow = self.gamma / 4 + y.sum(axis=2) @ self.outlets
        rho = scipy.linalg.solve_continuous_lyapunov(1j * K, inflow + inflow.conj().T)
        return self.pack((rho + rho.conj().T) / 2, y)
