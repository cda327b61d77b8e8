"""The state in which nothing changes, also for wires with dark or localised states."""

import numpy as np
import scipy

from fermipfd._applications.matrices import adjoint
from fermipfd._applications.transport.wire import Wire
from fermipfd._core.checks import Array

_CURE = (
    "give a density matrix as start, or start in equilibrium and switch the bias on, as with "
    "shift=lambda t: V * (t > times[0])"
)


def steady_state(wire: Wire) -> Array:
    """Return the steady state under the H and shifts of the start."""
    device = wire.device
    attached = np.unique(device.owner) if device.owner.size else range(len(device.leads))
    reservoirs = {(device.mu[lead], device.leads[lead].kT) for lead in attached}
    T, Q = scipy.linalg.schur(device.K, "complex")
    y = Q @ _amplitudes(wire, T, adjoint(Q) @ device.channels)
    if len(reservoirs) == 1:
        return wire.pack(_equilibrium(wire, attached[0]), y)
    if not device.owner.size:
        raise ValueError(f"start='steady' needs a lead that is coupled to the wire; {_CURE}")

    # What changes when H and the leads move by their own round-off is not determined by them.
    random = np.random.default_rng(0)
    rho, *others = (_under_bias(wire, random) for _ in range(3))
    spread = np.max([abs(other[-1] - rho[-1]) for other in others], axis=0)
    if not spread.max() < 1e-6 and -T.diagonal().imag.max() <= 1e-10 * device.fastest:
        site = spread.diagonal().argmax()
        raise ValueError(
            f"start='steady' is not determined: a state with weight on site {site} does not reach "
            f"a lead, to within round-off, and the leads would fill it differently; {_CURE}"
        )
    return wire.pack(rho, y)


def _amplitudes(wire: Wire, T: Array, channels: Array) -> Array:
    """Solve (chi - T) y = source for all modes at once, for a triangular T."""
    y = channels[:, wire.channel] * wire.strength
    for i in reversed(range(len(T))):
        y[i] = (y[i] + T[i, i + 1 :] @ y[i + 1 :]) / (wire.chi - T[i, i])
    return y


def _equilibrium(wire: Wire, lead: int) -> Array:
    """Fill every state, dark or not, as this lead would."""
    identity, mu = np.eye(wire.device.n), wire.device.mu[lead]
    half = np.array([identity / 4 + 0j] * len(wire.layers))
    for level, (kT, expansion) in enumerate(layer[lead] for layer in wire.layers):
        for pole, weight in zip(expansion.poles, expansion.weights, strict=True):
            half[level] += kT * weight * np.linalg.inv((mu + kT * pole) * identity - wire.device.K)
    return half + adjoint(half)


def _under_bias(wire: Wire, random: np.random.Generator) -> Array:
    """Solve Lyapunov's equation in Schur's basis, so that even tiny widths keep their digits."""
    K, w = wire.device.K, wire.device.channels
    noise = random.uniform(-2e-16, 2e-16, K.shape) * wire.device.fastest
    T, Q = scipy.linalg.schur(K + noise + noise.T, "complex")
    # This noise also gives a state that is exactly dark a tiny, random width.
    channels = adjoint(Q) @ w + random.uniform(-2e-16, 2e-16, w.shape) * abs(w).max(axis=0)
    gamma = channels @ adjoint(channels)
    # T - T^H = -i Gamma gives all but the energies. Schur's own widths are noise below 1e-16.
    T = np.diag(T.diagonal().real - 0.5j * gamma.diagonal().real) - 1j * np.triu(gamma, 1)
    y, outlets = _amplitudes(wire, T, channels), adjoint(channels[:, wire.channel])
    inflow = np.array([gamma / 4 + y[:, span] @ outlets[span] for span in wire.spans])
    rho = -1j * (inflow + adjoint(inflow))  # Equals T rho - rho T^H; solved column by column.
    for j in reversed(range(len(T))):
        known = rho[:, :, j] + rho[:, :, j + 1 :] @ T[j, j + 1 :].conj()
        shifted = T - T[j, j].conj() * np.eye(len(T))
        rho[:, :, j] = scipy.linalg.solve_triangular(shifted, known.T, check_finite=False).T
    rho = Q @ rho @ adjoint(Q)
    return (rho + adjoint(rho)) / 2
