"""Bath exponents against quadrature, and through QuTiP's solver against exact results."""

import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate

import fermipfd as fp
from tests.oracles import import_qutip, log_uniform

METHODS = st.sampled_from(["matsubara", "pfd", "pade", "minimax"])


def total(sizes, rates, t):
    return np.exp(-np.multiply.outer(t, rates)) @ sizes


def fourier(function, t):
    """The integral of function(E) exp(iEt) over all E."""

    def part(sign, weight):
        def folded(E):
            return function(E) + sign * function(-E)

        options = {"weight": weight, "wvar": t, "epsabs": 1e-10, "limit": 400}
        return sum(
            integrate.quad(folded, *span, **options)[0] for span in [(1e-13, 60), (60, np.inf)]
        )

    return part(1, "cos") + 1j * part(-1, "sin")


@settings(max_examples=16)
@given(METHODS, st.integers(1, 9), log_uniform(0.1, 10), log_uniform(0.05, 1), log_uniform(0.3, 3))
def test_correlation_functions_against_quadrature(method, order, width, kT, t):
    f, n = (fp.of_order(method, order, 50, statistics) for statistics in ("fermi", "bose"))
    assume(all(abs(e(1j * width / kT)) < 50 for e in (f, n)))
    plus, plus_rates, minus, minus_rates = fp.lorentzian_exponents(f, 0.3, width, 0.7, kT)
    filled = fourier(lambda E: 0.3 * width**2 / (E**2 + width**2) * f(E / kT), t) / (2 * np.pi)
    assert total(plus, plus_rates, t) == pytest.approx(filled * np.exp(0.7j * t), abs=1e-8)
    # With E counted from mu, J is even and 1 - f(E) = f(-E).
    assert total(minus, minus_rates, t) == pytest.approx(filled * np.exp(-0.7j * t), abs=1e-8)
    assert minus_rates == np.conj(plus_rates).tolist()

    real, real_rates, imaginary, imaginary_rates = fp.drude_exponents(n, 0.2, width, kT)
    expected = fourier(lambda w: 0.4 * width * w / (w**2 + width**2) * n(w / kT), t) / np.pi
    assert total(real, real_rates, t) == pytest.approx(expected.real, abs=1e-8)
    assert total(imaginary, imaginary_rates, t) == pytest.approx(expected.imag, abs=1e-8)


def landauer(level, gamma, width, bias, kT):
    def integrand(E):
        left, right = (gamma * width / 2 / (E - mu + 1j * width) for mu in (bias, -bias))
        transmission = 4 * left.imag * right.imag / abs(E - level - left - right) ** 2
        return transmission * (fp.fermi((E - bias) / kT) - fp.fermi((E + bias) / kT)) / (2 * np.pi)

    edge = bias + 40 * kT
    return integrate.quad(
        integrand, -edge, edge, points=[level, bias, -bias], limit=400, epsabs=1e-13
    )[0]


def heom_current(e, level, gamma, width, bias, kT):
    qutip = import_qutip()
    from qutip.solver import heom

    d = qutip.fdestroy(1, 0)
    exponents = {mu: fp.lorentzian_exponents(e, gamma, width, mu, kT) for mu in (bias, -bias)}
    leads = [
        (qutip.ExponentialFermionicEnvironment(*c, tag=str(mu)), d) for mu, c in exponents.items()
    ]
    _, state = heom.HEOMSolver(level * d.dag() * d, leads, max_depth=2).steady_state()
    current = 0
    for label in state.filter(level=1, tags=[str(-bias)]):
        (exponent,) = state.exps(label)
        operator = d.dag() if exponent.type == exponent.types["-"] else -d
        current += 1j * (operator * state.extract(label)).tr()
    return current.real


@pytest.mark.parametrize(
    ("e", "kT", "error"),
    [
        (fp.minimax(4, 80), 0.025851991, 3e-5),
        (fp.minimax(6, 80), 0.025851991, 2e-6),
        (fp.pfd(9), 0.2, 1e-5),
    ],
    ids=str,
)
def test_impurity_current_against_landauer(e, kT, error):
    assert landauer(1, 0.01, 1, 1, 0.025851991) == pytest.approx(8.1307267e-4, rel=1e-7, abs=0)
    assert heom_current(e, 1, 0.01, 1, 1, kT) == pytest.approx(
        landauer(1, 0.01, 1, 1, kT), rel=error, abs=0
    )


@pytest.mark.parametrize("tol", [1e-3, 1e-5])
@pytest.mark.parametrize(
    "case",
    [(1, 0.01, 1, 1, 0.026), (0.2, 1, 2, 0.5, 0.05), (-1, 0.3, 10, 0.1, 0.1), (0, 1, 1, 2, 0.01)],
)
def test_the_documented_rule_for_leads(case, tol):
    level, gamma, width, bias, kT = case
    e = fp.expansion((abs(level) + bias + 5 * width) / kT, tol)
    assert abs(heom_current(e, *case) - landauer(*case)) < tol * gamma


def dephasing(lam, width, kT, t):
    """The logarithm of the coherence of a spin that is coupled through sigma_z."""

    def noise(w):
        return 8 * lam * width / (np.pi * w * (w**2 + width**2) * np.tanh(w / (2 * kT)))

    near = integrate.quad(
        lambda w: noise(w) * 2 * np.sin(w * t / 2) ** 2, 0, 20, epsabs=1e-12, limit=400
    )[0]
    far = (
        integrate.quad(noise, 20, np.inf)[0]
        - integrate.quad(noise, 20, np.inf, weight="cos", wvar=t)[0]
    )
    return -near - far


def heom_coherence(e, lam, width, kT, times):
    qutip = import_qutip()
    from qutip.solver import heom

    exponents = fp.drude_exponents(e, lam, width, kT)
    bath = qutip.ExponentialBosonicEnvironment(*exponents, combine=False)
    options = {"progress_bar": False, "atol": 1e-11, "rtol": 1e-9, "nsteps": 10**6}
    solver = heom.HEOMSolver(
        0 * qutip.sigmaz(), (bath, qutip.sigmaz()), max_depth=5, options=options
    )
    states = solver.run(qutip.Qobj(np.full((2, 2), 0.5)), [0, *times]).states
    return np.array([2 * state[0, 1] for state in states[1:]])


@pytest.mark.parametrize(
    ("method", "width", "kT", "tol"),
    [
        ("minimax", 1, 0.1, 1e-3),
        ("minimax", 0.5, 1, 1e-5),
        ("minimax", 2, 0.2, 1e-2),
        ("pfd", 1, 2, 1e-2),
    ],
)
def test_pure_dephasing_by_the_documented_rule(method, width, kT, tol):
    lam, times = 0.02, [0.3, 1, 3]
    e = fp.expansion(width / (kT * tol**0.5), tol, method, "bose")
    error = np.log(heom_coherence(e, lam, width, kT, times)) - [
        dephasing(lam, width, kT, t) for t in times
    ]
    assert abs(error).max() < 4 * tol * lam * (1 / width + times[-1])


@pytest.mark.parametrize("offset", [0, 1e-12, -1e-4])
@pytest.mark.parametrize("pole", [0, -1])
def test_width_on_a_pole_is_refused_with_one_that_works(offset, pole):
    for e, exponents in [
        (fp.minimax(5, 80), lambda e, width: fp.lorentzian_exponents(e, 1, width, 0, 0.1)),
        (fp.pade(5, "bose"), lambda e, width: fp.drude_exponents(e, 1, width, 0.1)),
    ]:
        with pytest.raises(ValueError, match="too close to a pole") as caught:
            exponents(e, 0.1 * e.poles[pole].imag * (1 + offset))
        for width in map(float, re.findall(r"(?:below|above) ([\d.]+)", str(caught.value))):
            assert abs(width / (0.1 * e.poles[pole].imag) - 1) < 0.01 * e.weights[pole]
            assert max(map(abs, exponents(e, width)[0])) < 250 * width


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.drude_exponents(fp.pade(3), 1, 1, 1), "statistics='bose'"),
        (lambda: fp.lorentzian_exponents(fp.pade(3, "bose"), 1, 1, 0, 1), "statistics='fermi'"),
        (lambda: fp.lorentzian_exponents(fp.pade(3), -1, 1, 0, 1), "gamma must be"),
        (lambda: fp.lorentzian_exponents(fp.pade(3), 1, 0, 0, 1), "width must be"),
        (lambda: fp.drude_exponents(fp.pade(3, "bose"), 1, 1, 0), "kT must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
