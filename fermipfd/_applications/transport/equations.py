"""The equations of motion of a wire between wide-band leads, and their steady state.

With K = H - i Gamma/2 and chi = mu + shift(t) + kT x_p, each lead and pole has a matrix Pi:

    d rho/dt  = X + X^H,    X = -i K rho + Gamma/4 + sum Pi
    i d Pi/dt = kT A_p Gamma_lead + (K - chi) Pi

A lead's Gamma is a sum of w w^H over its channels w, and then Pi = sum y w^H. A mode is a channel
with a pole, and has one vector y. Several choices of expansions can be carried through the same
time steps, each with its own rho and its own modes. The state is all of that in one flat array.

The equations are those of A. Croy and U. Saalmann, Phys. Rev. B 80, 245311 (2009).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy

from fermipfd._applications.matrices import adjoint
from fermipfd._applications.transport.device import Device
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion

# For each lead, its kT and the expansion of its Fermi function.
Choice = Sequence[tuple[float, PoleExpansion]]

_RELATIVE_ROUNDING = 2e-16
# A steady state is undetermined if rounding H and the leads changes it by more than this,
# and a level's width is below this fraction of the norm of K.
_UNDETERMINED, _DARK_WIDTH = 1e-6, 1e-10
_OTHER_START = (
    "give a density matrix as start, or start in equilibrium and switch the bias on, as with "
    "shift=lambda t: V * (t > times[0])"
)


class Equations:
    """The coefficients of the equations, with one entry per mode."""

    def __init__(self, device: Device, choices: Sequence[Choice]) -> None:
        self.device, self.choices = device, choices
        modes = [_modes(device, choice) for choice in choices]
        ends = np.cumsum([0, *map(len, modes)])
        self.modes_of_choice = [slice(*pair) for pair in pairwise(ends)]
        channel, self.chi, strength = np.concatenate(modes).T
        self.channel, self.strength = channel.real.astype(int), strength.real
        self.lead_of_mode = device.lead_of_channel[self.channel]
        self.w_adjoint = adjoint(device.channels[:, self.channel])
        self.source = device.channels[:, self.channel] * self.strength
        # The state holds y/|w|, a pure number like rho, so that one tolerance fits both.
        self.unit = np.linalg.norm(self.w_adjoint, axis=1)
        self.rates = self.pack(0 * device.K, np.tile(1j * self.chi * self.unit, (device.n, 1)))

    def pack(self, rho: Array, y: Array) -> Array:
        """Return the flat state. One rho stands for that of every choice."""
        each_rho = np.broadcast_to(rho, (len(self.choices), *self.device.K.shape))
        return np.append(each_rho, y / self.unit).astype(complex)

    def unpack(self, states: Array) -> tuple[Array, Array]:
        rows, shape = len(states), (len(self.choices), *self.device.K.shape)
        rho, y = np.split(states, [np.prod(shape)], axis=1)
        return rho.reshape(rows, *shape), self.unit * y.reshape(rows, *self.source.shape)

    def coupling(self, drives: Array, states: Array) -> Array:
        """Return the time derivative of the states, except for the stiff term i chi(t0) y."""
        rows = len(states)
        shifts, K = self.device.split_drive(drives)
        rho, y = self.unpack(states)
        half = -1j * K[:, None] @ rho + self.device.gamma / 4
        for choice, modes in enumerate(self.modes_of_choice):
            half[:, choice] += y[..., modes] @ self.w_adjoint[modes]
        dy = (self.source + K @ y - shifts[:, None, self.lead_of_mode] * y) * (-1j / self.unit)
        return np.hstack([(half + adjoint(half)).reshape(rows, -1), dy.reshape(rows, y[0].size)])

    def observe(self, state: Array) -> tuple[Array, Array]:
        """Return rho and the current from each lead, for each choice."""
        device, ((rho,), (y,)) = self.device, self.unpack(state[None])
        w, count = device.channels, len(device.leads)
        by_channel = np.sum(w.conj() * (w / 2 - rho @ w), axis=1).real
        by_mode = 2 * np.einsum("mi,im->m", self.w_adjoint, y).real
        currents = np.array(
            [
                np.bincount(device.lead_of_channel, direct, count)
                + np.bincount(self.lead_of_mode[modes], by_mode[modes], count)
                for direct, modes in zip(by_channel, self.modes_of_choice, strict=True)
            ]
        )
        return (rho + adjoint(rho)) / 2, currents


def _modes(device: Device, choice: Choice) -> Array:
    """Return a row (channel, chi at the start, kT A_p) for each mode."""
    rows = []
    for channel, lead in enumerate(device.lead_of_channel.tolist()):
        kT, expansion = choice[lead]
        for pole, weight in zip(expansion.poles, expansion.weights, strict=True):
            rows.append((channel, device.mu[lead] + kT * pole, kT * weight))
    return np.array(rows, complex).reshape(-1, 3)


def steady_state(equations: Equations) -> Array:
    """Return the state in which nothing changes, under the H and the shifts of the start."""
    device = equations.device
    coupled = np.unique(device.lead_of_channel)
    attached = coupled if coupled.size else range(len(device.leads))
    T, Q = scipy.linalg.schur(device.K, "complex")
    y = Q @ _steady_modes(equations, T, adjoint(Q) @ device.channels)
    if len({(device.mu[lead], device.leads[lead].kT) for lead in attached}) == 1:
        return equations.pack(_equilibrium(equations, attached[0]), y)
    if not coupled.size:
        raise ValueError(f"start='steady' needs a lead that is coupled to the wire; {_OTHER_START}")

    random = np.random.default_rng(0)
    rho, *others = (_lyapunov(equations, *_perturbed_schur(device, random)) for _ in range(3))
    spread = np.max([abs(other[-1] - rho[-1]) for other in others], axis=0)
    has_dark_state = -T.diagonal().imag.max() <= _DARK_WIDTH * device.fastest_rate
    if has_dark_state and not spread.max() < _UNDETERMINED:
        raise ValueError(
            f"start='steady' is not determined: a state with weight on site "
            f"{spread.diagonal().argmax()} does not reach a lead, to within rounding error, and "
            f"the leads would fill it differently; {_OTHER_START}"
        )
    return equations.pack(rho, y)


def _steady_modes(equations: Equations, T: Array, channels: Array) -> Array:
    """Solve (chi - T) y = source for all modes at once, for a triangular T."""
    y = channels[:, equations.channel] * equations.strength
    for i in reversed(range(len(T))):
        y[i] = (y[i] + T[i, i + 1 :] @ y[i + 1 :]) / (equations.chi - T[i, i])
    return y


def _equilibrium(equations: Equations, lead: int) -> Array:
    """Fill every state, dark or not, as this lead would."""
    device, identity = equations.device, np.eye(equations.device.n)
    half = np.array([identity / 4 + 0j] * len(equations.choices))
    for index, (kT, expansion) in enumerate(choice[lead] for choice in equations.choices):
        for z, weight in zip(
            device.mu[lead] + kT * expansion.poles, expansion.weights, strict=True
        ):
            half[index] += kT * weight * np.linalg.inv(z * identity - device.K)
    return half + adjoint(half)


def _perturbed_schur(device: Device, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return T and Q of K = Q T Q^H, and the channels in that basis, after random rounding errors.

    What those errors change is not determined by the input. They also give a state that is
    exactly dark a tiny width, so that Lyapunov's equation can be solved.
    """

    def errors(like: Array) -> Array:
        return random.uniform(-_RELATIVE_ROUNDING, _RELATIVE_ROUNDING, like.shape)

    change, w = errors(device.K) * device.fastest_rate, device.channels
    T, Q = scipy.linalg.schur(device.K + change + change.T, "complex")
    channels = adjoint(Q) @ w + errors(w) * abs(w).max(axis=0)
    gamma = channels @ adjoint(channels)
    # T - T^H = -i Gamma gives all of T but the energies, and keeps the digits of tiny widths.
    T = np.diag(T.diagonal().real - 0.5j * gamma.diagonal().real) - 1j * np.triu(gamma, 1)
    return T, Q, channels


def _lyapunov(equations: Equations, T: Array, Q: Array, channels: Array) -> Array:
    """Solve T rho - rho T^H = -i inflow, and return rho on the sites, for each choice.

    LAPACK's `trsyl` would replace a width below 1e-16 |T| by that, and so fill dark states wrongly.
    """
    y, w_adjoint = _steady_modes(equations, T, channels), adjoint(channels[:, equations.channel])
    gamma = channels @ adjoint(channels)
    half = np.array([gamma / 4 + y[:, m] @ w_adjoint[m] for m in equations.modes_of_choice])
    rho = -1j * (half + adjoint(half))  # Each column of this becomes that of the solution.
    for j in reversed(range(len(T))):
        known = rho[:, :, j] + rho[:, :, j + 1 :] @ T[j, j + 1 :].conj()
        shifted = T - T[j, j].conj() * np.eye(len(T))
        rho[:, :, j] = scipy.linalg.solve_triangular(shifted, known.T, check_finite=False).T
    rho = Q @ rho @ adjoint(Q)
    return (rho + adjoint(rho)) / 2
