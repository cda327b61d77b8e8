"""The equations of motion of a wire between wide-band leads.

With K = H - i Gamma/2 and chi = mu + shift(t) + kT x_p, each lead and pole has a matrix Pi:

    d rho/dt  = X + X^H,    X = -i K rho + Gamma/4 + sum Pi
    i d Pi/dt = kT A_p Gamma_lead + (K - chi) Pi

A lead's Gamma is a sum of w w^H over its channels w, and then Pi = sum y w^H. A mode is a channel
with a pole, and has one vector y. Several expansions can be carried through the same steps, as
layers: each has its own rho and its own modes. The state is all of that in one flat array.
"""

from collections.abc import Sequence

import numpy as np

from fermipfd._applications.matrices import adjoint
from fermipfd._applications.transport.device import Device
from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion

# For each lead, its kT and the expansion of its Fermi function.
Layer = Sequence[tuple[float, PoleExpansion]]


class Wire:
    def __init__(self, device: Device, layers: Sequence[Layer]) -> None:
        self.device, self.layers = device, layers
        modes = [
            (level, channel, device.mu[lead] + kT * pole, kT * weight)
            for level, layer in enumerate(layers)
            for channel, lead in enumerate(device.owner.tolist())
            for kT, expansion in [layer[lead]]
            for pole, weight in zip(expansion.poles, expansion.weights, strict=True)
        ]
        level, channel, self.chi, strength = np.array(modes, complex).reshape(-1, 4).T
        self.channel, self.strength = channel.real.astype(int), strength.real
        self.owner = device.owner[self.channel]
        self.spans = [slice(*np.searchsorted(level.real, [i, i + 1])) for i in range(len(layers))]
        self.outlets = adjoint(device.channels[:, self.channel])
        self.source = device.channels[:, self.channel] * self.strength
        # The state holds y/|w|, a pure number like rho, so that one tolerance fits both.
        self.unit = np.linalg.norm(self.outlets, axis=1)
        self.rates = self.pack(0 * device.K, np.tile(1j * self.chi * self.unit, (device.n, 1)))

    def pack(self, rho: Array, y: Array) -> Array:
        layered = np.broadcast_to(rho, (len(self.layers), *self.device.K.shape))
        return np.append(layered, y / self.unit).astype(complex)

    def unpack(self, states: Array) -> tuple[Array, Array]:
        rows, shape = len(states), (len(self.layers), *self.device.K.shape)
        rho, y = np.split(states, [np.prod(shape)], axis=1)
        return rho.reshape(rows, *shape), self.unit * y.reshape(rows, *self.source.shape)

    def coupling(self, drives: Array, states: Array) -> Array:
        """Return the time derivative of the states, except for the stiff term i chi(t0) y."""
        rows = len(states)
        shifts, K = self.device.split_drive(drives)
        rho, y = self.unpack(states)
        half = -1j * K[:, None] @ rho + self.device.gamma / 4
        for level, span in enumerate(self.spans):
            half[:, level] += y[..., span] @ self.outlets[span]
        dy = (self.source + K @ y - shifts[:, None, self.owner] * y) * (-1j / self.unit)
        return np.hstack([(half + adjoint(half)).reshape(rows, -1), dy.reshape(rows, y[0].size)])

    def observe(self, state: Array) -> tuple[Array, Array]:
        """Return rho and the current from each lead, for each layer."""
        device, ((rho,), (y,)) = self.device, self.unpack(state[None])
        w, count = device.channels, len(device.leads)
        by_channel = np.sum(w.conj() * (w / 2 - rho @ w), axis=1).real
        by_mode = 2 * np.einsum("mi,im->m", self.outlets, y).real
        currents = np.array(
            [
                np.bincount(device.owner, direct, count)
                + np.bincount(self.owner[span], by_mode[span], count)
                for direct, span in zip(by_channel, self.spans, strict=True)
            ]
        )
        return (rho + adjoint(rho)) / 2, currents
