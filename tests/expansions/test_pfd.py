"""The PFD's poles and deviation against mpmath, and the paper's formulas."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import fermipfd as fp
from fermipfd._expansions import pfd_roots
from tests import oracles
from tests.oracles import STATISTICS, any_statistics, log_uniform

# Two zeros come closest to meeting at the junction: the orders up to 5000, then up to 10**6.
HARD_ORDERS = {
    "fermi": [1366, 2032, 4709, 1810, 1588, 575905, 272181],
    "bose": [2499, 4954, 770, 3703, 595, 857231, 459002],
}


def delicate_poles(e):
    """The poles on both sides of the junction, the outermost, and a seeded few."""
    junction = np.count_nonzero(e.poles.real == 0)
    random = np.random.default_rng(e.order).integers(e.order, size=3)
    chosen = np.clip([*range(junction - 7, junction + 4), e.order - 1, *random], 0, e.order - 1)
    return e.poles[np.unique(chosen)]


@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize("order", [*range(1, 41), 64, 128])
def test_every_pole_is_a_distinct_zero(order, statistics):
    poles = fp.pfd(order, statistics).poles
    assert max(oracles.pole_error(p, order, statistics) for p in poles) < 1e-14
    assert (abs(poles[:, None] - poles) > 1e-3).sum() == order * (order - 1)


@pytest.mark.parametrize("statistics", STATISTICS)
def test_poles_match_mpmath_root_finder(statistics):
    with mp.workdps(40):
        powers = range(statistics == "bose", oracles.degree(12, statistics) + 1, 2)
        squares = mp.polyroots([1 / mp.factorial(k) for k in powers], 200, extraprec=200, asc=True)
        expected = [complex(2j * mp.sqrt(-z)) for z in squares]
    found = fp.pfd(12, statistics).poles
    np.testing.assert_allclose(np.sort_complex(found), np.sort_complex(expected), rtol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistics", "order"), [(s, n) for s in STATISTICS for n in [*HARD_ORDERS[s], 10**6]]
)
def test_hard_orders(statistics, order):
    poles = delicate_poles(fp.pfd(order, statistics))
    assert max(oracles.pole_error_at_high_order(p, order, statistics) for p in poles) < 1e-14


@given(st.integers(41, 5000), any_statistics)
def test_sampled_orders(order, statistics):
    poles = delicate_poles(fp.pfd(order, statistics))
    assert max(oracles.pole_error_at_high_order(p, order, statistics) for p in poles) < 1e-14


@pytest.mark.sweep
@pytest.mark.parametrize("statistics", STATISTICS)
def test_every_order_up_to_5000(statistics):
    for order in range(1, 5001):
        poles = delicate_poles(fp.pfd(order, statistics))
        errors = [oracles.pole_error_at_high_order(p, order, statistics) for p in poles]
        assert max(errors) < 1e-14, order


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda axis, curve: (axis, curve[1:]), "count"),
        (lambda axis, curve: (axis, np.append(curve[:-1], curve[-2])), "distinctness"),
        (lambda axis, curve: (axis, np.append(curve[:-1], curve[-1].conj())), "quadrant"),
        (lambda axis, curve: (axis, np.append(curve[:-1], curve[-1] + 1e-8)), "on sum of squares$"),
        (lambda axis, curve: (np.append(axis[0] + 1e-11j, axis[1:]), curve), "on sum of inverse"),
    ],
)
def test_the_solvers_own_check_refuses_a_wrong_set(damage, message):
    zeros = fp.pfd(100).poles / 2
    axis, curve = zeros[zeros.real == 0], zeros[zeros.real > 0]
    pfd_roots.verify(axis, curve, 200)
    with pytest.raises(RuntimeError, match=message):
        pfd_roots.verify(*damage(axis, curve), 200)


@pytest.mark.parametrize(
    ("name", "wrong", "message"),
    [
        ("lambertw", lambda z: z * np.nan, "did not converge"),
        ("log1p", lambda z: np.log(1 + z) + 1e-9, "fail the check on sum of"),
    ],
)
def test_a_faulty_library_gives_an_error_and_no_poles(monkeypatch, name, wrong, message):
    monkeypatch.setattr(special, name, wrong)
    with np.errstate(all="ignore"), pytest.raises(RuntimeError, match=message):
        fp.pfd(100)


@pytest.mark.parametrize("statistics", STATISTICS)
def test_matrix_recipe_loses_poles_but_keeps_the_sum(statistics):
    for order, tolerance in [(1, 1e-15), (8, 1e-12), (32, 1e-6)]:
        rounded = fp.pfd(order, statistics, solver="matrix").poles
        np.testing.assert_allclose(rounded, fp.pfd(order, statistics).poles, rtol=tolerance)
    with pytest.warns(fp.UnreliablePolesWarning, match="at order 33, rounding error moves"):
        fp.pfd(33, statistics, solver="matrix")
    with pytest.warns(fp.UnreliablePolesWarning):
        rounded = fp.pfd(128, statistics, solver="matrix")
    assert max(oracles.pole_error(p, 128, statistics) for p in rounded.poles) > 1e-3
    x = np.linspace(-900, 900, 200)
    np.testing.assert_allclose(rounded(x), fp.pfd(128, statistics)(x), rtol=0, atol=1e-10)


@given(st.integers(1, 400), st.floats(-2, 2).filter(lambda y: abs(y) > 1e-9), any_statistics)
def test_deviation_around_the_window(order, y, statistics):
    expected = oracles.pfd_deviation(4 * order * y, order, statistics)
    assert fp.pfd(order, statistics).deviation(4 * order * y) == pytest.approx(
        expected, rel=1e-11, abs=1e-311
    )


@given(st.integers(1, 4), log_uniform(1e-100, 1e100), any_statistics)
def test_deviation_at_any_scale(order, x, statistics):
    expected = oracles.pfd_deviation(x, order, statistics)
    assert fp.pfd(order, statistics).deviation(x) == pytest.approx(expected, rel=1e-11, abs=1e-311)


@pytest.mark.slow
@pytest.mark.parametrize("statistics", STATISTICS)
def test_deviation_at_the_highest_order(statistics):
    order = 10**6
    top = oracles.degree(order, statistics)
    x = 2.0 * top + np.array([-1e5, -2e4, -1000.3, -1, 1.9, 2.1, 300.7, 1e5])

    def polynomial(w, top):  # Summed from the top, since the low powers are negligible.
        term, total = mp.mpf(1), mp.mpf(1)
        for power in range(top, 1, -2):
            term *= power * (power - 1) / w**2
            total += term
            if term < mp.eps * total:
                return total

    with mp.workdps(330):
        ratios = [top / w * polynomial(w, top - 1) / polynomial(w, top) for w in map(mp.mpf, x / 2)]
        expected = [float(1 - ratio) / 2 for ratio in ratios]
    np.testing.assert_allclose(
        fp.pfd(order, statistics).deviation(x) * (2 * (top % 2) - 1), expected, rtol=1e-10
    )


@given(st.integers(1, 300), any_statistics)
def test_deviation_rises_with_x(order, statistics):
    size = abs(fp.pfd(order, statistics).deviation(np.linspace(0, 12 * order, 2000)))
    assert (np.diff(size[size > 1e-300]) > 0).all()


@pytest.mark.parametrize("statistics", STATISTICS)
def test_limit_and_estimate(statistics):
    y = np.array([-3, -1.5, -0.5, 0.7, 2])
    np.testing.assert_allclose(
        fp.limit_deviation(y, statistics),
        fp.pfd(10**4, statistics).deviation(4e4 * y),
        atol=1e-4,
        rtol=0,
    )
    for x, order in [(-25, 18), (125, 62), (-125, 125)]:
        true = abs(oracles.pfd_deviation(x, order, statistics))
        assert fp.error_estimate(x, order, statistics) == pytest.approx(true, rel=0.03, abs=0)


def test_corrected_estimate():
    expected = mp.exp(-4) * mp.mpf(4) ** 7 / mp.factorial(7) / (1 + mp.mpf(8) / 12)
    assert fp.error_estimate(-8, 3) == pytest.approx(float(expected), rel=1e-13, abs=0)


def test_printed_estimate():
    expected = float(mp.mpf(62.5) ** 124 / mp.factorial(124))
    assert fp.error_estimate(-125, 62, printed=True) == pytest.approx(expected, rel=1e-12, abs=0)
    with pytest.raises(ValueError, match="in the window"):
        fp.error_estimate(-125, 31)
    with pytest.raises(ValueError, match="statistics must be 'fermi'"):
        fp.error_estimate(1, 3, "bose", printed=True)
