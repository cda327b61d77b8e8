"""Independent reference values, in mpmath's arbitrary precision or by quadrature."""

import sys

import mpmath as mp
import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import linalg, sparse
from scipy.integrate import quad
from scipy.special import expit, psi

STATISTICS = ["fermi", "bose"]
any_statistics = st.sampled_from(STATISTICS)


def import_qutip():
    """Skip the test where QuTiP cannot be installed. Anywhere else its absence is an error."""
    if sys.version_info >= (3, 15):
        return pytest.importorskip("qutip", reason="QuTiP has no wheel for Python 3.15 yet")
    import qutip

    return qutip


def log_uniform(low, high):
    return st.floats(np.log10(low), np.log10(high)).map(lambda power: 10**power)


def degree(order, statistics):
    return 2 * order + (statistics == "bose")


def series(w, top):
    """The cosh or sinh series up to the power `top`, term by term."""
    term = total = w if top % 2 else mp.mpf(1)
    for power in range(top % 2 + 2, top + 1, 2):
        term *= w * w / (power * (power - 1))
        total += term
    return total


def exact(x, statistics):
    return 1 / (mp.exp(x) + 1) if statistics == "fermi" else 1 / mp.expm1(x)


def pfd_deviation(x, order, statistics):
    """Exact function minus the ratio of polynomials, with digits to spare for the difference."""
    with mp.workdps(700):
        w, top = mp.mpf(x) / 2, degree(order, statistics)
        half_ratio = series(w, top - 1) / series(w, top) / 2
        approximant = 0.5 - half_ratio if statistics == "fermi" else half_ratio - 0.5
        return float(exact(2 * w, statistics) - approximant)


def pole_error(pole, order, statistics):
    """The relative size of Newton's correction on the polynomial itself."""
    with mp.workdps(order + 40):
        w, top = mp.mpc(pole) / 2, degree(order, statistics)
        return float(abs(series(w, top) / series(w, top - 1) / w))


def pole_error_at_high_order(pole, order, statistics):
    """The same, with the polynomial as the function minus its hypergeometric remainder."""

    def polynomial(w, top):
        factor = mp.hyp1f2(1, mp.mpf(top + 3) / 2, mp.mpf(top + 4) / 2, w * w / 4, maxterms=10**5)
        remainder = mp.exp((top + 2) * mp.log(w) - mp.loggamma(top + 3)) * factor
        return (mp.sinh(w) if top % 2 else mp.cosh(w)) - remainder

    with mp.workdps(50):
        w, top = mp.mpc(pole) / 2, degree(order, statistics)
        return float(abs(polynomial(w, top) / polynomial(w, top - 1) / w))


def stored_deviation(expansion, points):
    """The true deviation of the poles and weights as they are stored."""
    result = []
    with mp.workdps(40):
        terms = [
            (mp.mpc(p) ** 2, a) for p, a in zip(expansion.poles, expansion.weights, strict=True)
        ]
        for x in map(mp.mpf, points):
            total = 2 * x * mp.fsum(weight / (x * x - square) for square, weight in terms).real
            value = 0.5 - total if expansion.statistics == "fermi" else total - 0.5 + 1 / x
            result.append(float(exact(x, expansion.statistics) - value))
    return np.array(result)


def one_level(t, level, leads, voltages=None):
    """Occupation of a level at time t, by quadrature over the leads' scattering states.

    `leads` holds (gamma, mu, kT). The level is attached empty at t = 0, or else, with
    `voltages`, is in its steady state when the leads are raised by those.
    """
    width = sum(gamma for gamma, _, _ in leads)
    pole = level - 0.5j * width

    def share(gamma, mu, kT, voltage):
        def amplitudes(E):
            late = 1 / (E + voltage - pole)
            early = 0 if voltages is None else 1 / (E - pole)
            return late, (early - late) * np.exp(1j * (voltage - pole) * t)

        def smooth(E):
            return expit((mu - E) / kT) * sum(abs(a) ** 2 for a in amplitudes(E))

        def beat(E):
            late, transient = amplitudes(E)
            return 2 * expit((mu - E) / kT) * late.conjugate() * transient

        def near(E):
            return smooth(E) + (beat(E) * np.exp(1j * E * t)).real

        total = quad(near, -30, 30, points=[mu, level], limit=500, epsabs=1e-12, epsrel=1e-12)[0]
        total += quad(smooth, -np.inf, -30, epsabs=1e-12)[0]
        total += quad(lambda E: beat(-E).real, 30, np.inf, weight="cos", wvar=t, epsabs=1e-11)[0]
        total += quad(lambda E: beat(-E).imag, 30, np.inf, weight="sin", wvar=t, epsabs=1e-11)[0]
        return gamma * total / (2 * np.pi)

    steps = voltages or [0] * len(leads)
    return sum(share(*lead, voltage) for lead, voltage in zip(leads, steps, strict=True))


def landauer_current(H, left, right):
    def integrand(E):
        G = np.linalg.inv(E * np.eye(len(H)) - H + 0.5j * (left.gamma + right.gamma))
        window = expit((left.mu - E) / left.kT) - expit((right.mu - E) / right.kT)
        return window * np.trace(left.gamma @ G @ right.gamma @ G.conj().T).real

    breaks = [left.mu, right.mu, *np.linalg.eigvalsh(H)]
    return quad(integrand, -20, 20, points=breaks, limit=500, epsabs=1e-12)[0] / (2 * np.pi)


def by_eigh(H, mu, kT, overlap=None):
    levels, vectors = linalg.eigh(H, overlap)
    return vectors * expit((mu - levels) / kT) @ vectors.conj().T


def random_hermitian(rng, n, is_complex):
    matrix = rng.normal(size=(n, n)) + (1j * rng.normal(size=(n, n)) if is_complex else 0)
    return (matrix + matrix.conj().T) / (2 * n)


def lattice(side):
    chain = sparse.diags_array([-1.0, -1.0], offsets=[1, -1], shape=(side, side))
    return sparse.kronsum(chain, chain)


def steady_by_levels(H, leads, gamma=None):
    """The steady rho and currents from the complex levels and the digamma function.

    With `gamma`, the total width, one lead fills everything: that is equilibrium.
    """
    total = sum(lead.gamma for lead in leads) if gamma is None else gamma
    levels, V = linalg.eig(H - 0.5j * total)
    fills = []
    for lead in leads:
        z = 1j * (levels - lead.mu)
        logs = (
            psi(0.5 + z / (2 * np.pi * lead.kT)) + np.log(2 * np.pi * lead.kT)
            if lead.kT
            else np.log(z)
        )
        fills.append(V * (0.25 + 0.5j * logs / np.pi) @ linalg.inv(V))
    if gamma is not None:
        return fills[0] + fills[0].conj().T, None
    inflows = [
        F @ lead.gamma + lead.gamma @ F.conj().T for F, lead in zip(fills, leads, strict=True)
    ]
    rho = linalg.solve_continuous_lyapunov(1j * H + total / 2, sum(inflows))
    return rho, [
        np.trace(X - lead.gamma @ rho).real for X, lead in zip(inflows, leads, strict=True)
    ]
