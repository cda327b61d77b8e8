"""The stored numbers of Figs. 1 to 3, recomputed in mpmath from the paper's equations.

Nothing here uses the package, not even to read the files.
"""

import csv
from collections import defaultdict
from functools import cache

import mpmath as mp
import numpy as np
import pytest

from tests import ROOT

ORDERS = [2, 8, 32, 128]
X_VALUES = [-5, -25, -125]


@pytest.fixture(autouse=True)
def _enough_digits():
    with mp.workdps(360):  # The deviations go down to 1e-300.
        yield


def stored(figure, notebook=None):
    series = defaultdict(list)
    path = ROOT / "figures" / "reference" / (notebook or figure) / f"{figure}.csv"
    with path.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            series[row["panel"], row["series"]].append((float(row["x"]), float(row["y"])))
    return series


def fermi(x):
    """Eq. (1)."""
    return 1 / (1 + mp.exp(x))


def matsubara(x, N):
    """Eq. (3), with each pair of terms on one denominator."""
    x = mp.mpf(x)
    return 0.5 - mp.fsum(2 * x / (x**2 + (mp.pi * (2 * p - 1)) ** 2) for p in range(1, N + 1))


def P_and_Q(w, N):
    """P_(N-1) and Q_N of Eq. (6)."""
    terms = [mp.mpf(1)]
    for k in range(1, 2 * N + 1):
        terms.append(terms[-1] * w / k)
    return mp.fsum(terms[1::2]), mp.fsum(terms[::2])


@cache
def pfd(x, N):
    """Eq. (5)."""
    P, Q = P_and_Q(mp.mpf(x) / 2, N)
    return 0.5 - P / Q / 2


def corrected_estimate(x, N):
    a = mp.mpf(-x) / 2
    return mp.exp(-a) / (1 + a / (2 * N)) * a ** (2 * N + 1) / mp.factorial(2 * N + 1)


def assert_curve(points, formula, rtol=0, atol=0):
    assert len(points) > 20
    expected = [float(formula(x)) for x, _ in points]
    np.testing.assert_allclose([y for _, y in points], expected, rtol=rtol, atol=atol)


def test_figure_1():
    series = stored("fig1_poles")
    for panel, N in zip("abc", ORDERS[1:], strict=True):
        crosses = np.array(sorted(series.pop((panel, "Matsubara"))))
        odd = [(0, float(mp.pi * k)) for k in range(1 - 2 * N, 2 * N, 2)]
        np.testing.assert_allclose(crosses, odd, rtol=1e-15)

        dots = np.array(series.pop((panel, "PFD"))) @ [1, 1j]
        # Q_N has 2N zeros, so 2N distinct zeros are all of them.
        assert (abs(dots[:, None] - dots) > 0.1).sum() == 2 * N * (2 * N - 1)
        for x in dots:
            P, Q = P_and_Q(mp.mpc(x) / 2, N)
            assert abs(Q / P) < 1e-14 * abs(x)  # Newton's step, since P_(N-1) is the slope.
    assert not series


def test_figure_2():
    series = stored("fig2_fermi_curves")
    for step, N in enumerate(ORDERS):
        for panel, name, f_N in [("a", "matsubara", matsubara), ("b", "pfd", pfd)]:
            formulas = {name: lambda x, f_N=f_N, N=N: f_N(x, N), "exact": fermi}
            for key, formula in formulas.items():
                points = [(x, y - 0.2 * step) for x, y in series.pop((panel, f"{key} N={N}"))]
                assert_curve(points, formula, atol=1e-14)
    assert not series


def test_figure_3():
    series = stored("fig3_convergence")

    def deviation(f_N, x, N):
        """Eq. (11)."""
        return fermi(x) - f_N(x, int(N))

    curves = {("a", "limit"): lambda y: (1 + 1 / y) / 2 if y < -1 else 0}  # Eq. (12)
    curves["a", "matsubara N=128"] = lambda y: deviation(matsubara, 512 * y, 128)
    for N in ORDERS:
        curves["a", f"pfd N={N}"] = lambda y, N=N: deviation(pfd, 4 * N * y, N)
    for x in X_VALUES:
        curves["b", f"pfd x={x}"] = lambda N, x=x: deviation(pfd, x, N)
        curves["b", f"matsubara x={x}"] = lambda N, x=x: deviation(matsubara, x, N)
        curves["b", f"corrected x={x}"] = lambda N, x=x: corrected_estimate(x, int(N))
    assert series.keys() == curves.keys()
    for key, formula in curves.items():
        assert_curve(series[key], formula, rtol=1e-10, atol=1e-305)


@pytest.mark.parametrize(("panel", "x"), [("a", -25), ("b", -125)])
def test_the_bound_is_eq_13_over_2_cosh_and_lies_above_the_deviation(panel, x):
    points = stored("claims_estimate", "claims")[panel, "bound"]
    a = mp.mpf(-x) / 2
    assert_curve(points, lambda N: a ** (2 * N) / mp.factorial(2 * N) / (2 * mp.cosh(a)), 1e-10)
    assert all(0 < fermi(x) - pfd(x, int(N)) < bound for N, bound in points)
