"""Padé against gftool, QuTiP and mpmath."""

import gftool
import mpmath as mp
import numpy as np
import pytest

import fermipfd as fp
from tests.oracles import STATISTICS, import_qutip


@pytest.mark.parametrize("order", [1, 2, 5, 20, 60])
def test_agrees_with_gftool(order):
    poles, weights = gftool.pade_frequencies(order, beta=1)
    np.testing.assert_allclose(fp.pade(order).poles, poles, rtol=1e-10)
    np.testing.assert_allclose(fp.pade(order).weights, weights, rtol=1e-9)


@pytest.mark.parametrize("order", [1, 4, 15])
def test_agrees_with_qutip(order):
    qutip, e = import_qutip(), fp.pade(order)
    bath = qutip.LorentzianEnvironment(T=1, mu=0, gamma=1, W=1).approx_by_pade(Nk=order)
    terms = [term for term in bath.exponents if term.type.name == "+"][1:]
    np.testing.assert_allclose([term.vk for term in terms], e.poles.imag, rtol=1e-11)
    np.testing.assert_allclose([t.ck for t in terms], -1j * e.weights / (e.poles**2 + 1), rtol=1e-9)

    e = fp.pade(order, "bose")
    bath = qutip.DrudeLorentzEnvironment(T=1, lam=1, gamma=1)
    terms = bath.approximate("pade", Nk=order, combine=False).exponents
    terms = [term for term in terms if term.type.name == "R"][1:]
    rates = e.poles.imag
    np.testing.assert_allclose([term.vk for term in terms], rates, rtol=1e-11)
    np.testing.assert_allclose(
        [t.ck for t in terms], 4 * e.weights * rates / (rates**2 - 1), rtol=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("statistics", STATISTICS)
def test_stays_accurate_at_order_2000(statistics):
    e = fp.pade(2000, statistics)
    first = 1 if statistics == "fermi" else 3

    def denominator(w):
        value = mp.inf
        for odd in range(first + 2 * 3999, first - 1, -2):
            value = odd + w * w / value
        return value

    with mp.workdps(50):
        for index in (0, 700, 1272, 1300, 1900, 1999):
            w, h = mp.mpc(e.poles[index]) / 2, mp.mpf(10) ** -20
            value = denominator(w)
            slope = (denominator(w + h) - value) / h
            assert abs(value / slope / w) < 1e-13
            assert abs(w / slope / e.weights[index] - 1) < 1e-11
    assert e.max_error(8e5) < 1e-14
