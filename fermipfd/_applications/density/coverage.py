"""Testing, from the values at the poles alone, whether an expansion covers a spectrum.

Any function Re sum c_p/(x_p - x) has only the expansion's poles, so its integral over the
spectrum is a sum over the values of G that are at hand. We fit two. The first is 1 on the range
and falls off beyond it: it gives the weight that the expansion sees. The second is 0 on the
range and odd: it finds weights of opposite sign on either side, which cancel in the first.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fermipfd._core.checks import Array
from fermipfd._core.pole_expansion import PoleExpansion

# An expansion that was not made for a range is trusted until its error reaches this.
_EDGE_ERROR = 1e-3
# How hard the fit pulls outside the range, and the relative noise that G may have.
_PULL = 1e-7
_NOISE = 1e-7


@dataclass(frozen=True)
class Probe:
    x_max: float
    coefficients: Array  # (2, N); the integrals are kT sum [c_p G(z_p) + adjoint].
    slack: Array  # (2,); the most that a unit of weight inside the range can add to them.


@lru_cache(maxsize=16)
def probe_of(expansion: PoleExpansion) -> Probe:
    x_max = expansion._x_max or _trusted_range(expansion)
    # The far poles shape the edge of the range; a few dozen are enough.
    moduli = abs(expansion.poles)
    used = np.isin(moduli, moduli[-np.geomspace(1, moduli.size, 24).round().astype(int)])
    poles = expansion.poles[used]

    angles = np.linspace(0, np.pi / 2, 60)[1:]
    inside = np.append(x_max * np.sin(angles), np.sinh(np.arcsinh(x_max) * np.sin(angles)))
    outside = x_max * np.geomspace(1.05, 100 * max(1, moduli[-1] / x_max), 30)
    x = np.concatenate([[0], inside, -inside, outside, -outside])
    within = np.arange(x.size) <= 2 * inside.size
    terms = poles.imag / (poles - x[:, None])
    basis = np.hstack([terms.real, -terms.imag])
    targets = np.column_stack([within, np.where(within, 0, np.sign(x))])
    rows = np.where(within, 1, _PULL)[:, None]
    penalty = _NOISE * np.eye(basis.shape[1])
    fit = np.linalg.lstsq(
        np.vstack([rows * basis, penalty]), np.vstack([rows * targets, 0 * penalty[:, :2]])
    )[0]

    coefficients = np.zeros((2, expansion.order), complex)
    coefficients[:, used] = (fit[: poles.size] + 1j * fit[poles.size :]).T * poles.imag / 2
    misfit = abs(basis @ fit - targets)[within].max(axis=0)
    return Probe(x_max, coefficients, 1.5 * misfit + _NOISE * abs(fit).sum(axis=0) + 1e-300)


def _trusted_range(expansion: PoleExpansion) -> float:
    low, high = 1e-3, 100 * abs(expansion.poles[-1])
    for _ in range(3):
        x = np.geomspace(low, high, 40)
        beyond = np.argmax(np.append(abs(expansion.deviation(x[1:-1])) > _EDGE_ERROR, True))
        low, high = x[beyond], x[beyond + 1]
    return float(low)
