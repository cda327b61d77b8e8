"""`expansion` and `max_error`, against dense sampling in mpmath."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fermipfd as fp
from tests import oracles
from tests.oracles import any_statistics, log_uniform

# Ranges that keep the orders low enough for mpmath.
REQUESTS = st.one_of(
    st.tuples(st.just("matsubara"), log_uniform(0.1, 20), log_uniform(1e-2, 0.3)),
    st.tuples(st.just("pfd"), log_uniform(0.1, 200), log_uniform(1e-14, 0.3)),
    st.tuples(st.just("pade"), log_uniform(0.1, 2000), log_uniform(1e-14, 0.3)),
    st.tuples(st.just("minimax"), log_uniform(1, 1e16), log_uniform(1e-14, 0.3)),
)


def true_error(e, x_max):
    """Sample densely in double precision, and let mpmath judge the worst and a spread."""
    x = np.minimum(np.sinh(np.linspace(0, np.arcsinh(x_max), 20_001)[1:]), x_max)
    worst = np.argsort(abs(e.deviation(x)))[-20:]
    return abs(oracles.stored_deviation(e, [*x[worst], *x[::100], x_max])).max()


@pytest.mark.slow
@given(REQUESTS, any_statistics)
def test_lowest_order_that_meets_the_tolerance(request_, statistics):
    method, x_max, tol = request_
    e = fp.expansion(x_max, tol, method, statistics)
    assert (e.method, e.statistics) == (method, statistics)
    true = true_error(e, x_max)
    assert true <= e.max_error(x_max) <= min(tol, 1.001 * true + 4e-15)
    if e.order > 1:
        extra = [x_max] if method == "minimax" else []
        lower = getattr(fp, method)(e.order - 1, *extra, statistics)
        assert true_error(lower, x_max) > 0.999 * tol - 4e-15


@pytest.mark.slow
@given(st.integers(1, 40), log_uniform(1, 1e8), log_uniform(1e-3, 10), any_statistics)
def test_max_error_on_another_range(order, x_max, factor, statistics):
    e = fp.minimax(order, x_max, statistics)
    true = true_error(e, factor * x_max)
    assert true <= e.max_error(factor * x_max) <= 1.001 * true + 4e-15


@pytest.mark.parametrize("statistics", oracles.STATISTICS)
def test_max_error_covers_the_rounding_of_many_poles(statistics):
    for e, x_max in [(fp.pfd(3000, statistics), 10_500), (fp.pade(1500, statistics), 4e5)]:
        x = np.linspace(0, x_max, 8)[1:]
        assert abs(oracles.stored_deviation(e, x)).max() <= e.max_error(x_max) < 4e-15
        assert abs(e(x) - getattr(fp, statistics)(x)).max() <= e.max_error(x_max)


def test_max_error_finds_a_narrow_spike():
    e = fp.PoleExpansion([-30 + 0.01j, 30 + 0.01j], [1, 1], "own")
    assert e.max_error(1000) == pytest.approx(
        abs(e.deviation(np.linspace(29, 31, 10**5))).max(), rel=1e-4, abs=0
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "x_max", "tol"), [("matsubara", 10, 1e-12), ("pfd", 5e6, 1e-3), ("pade", 2e7, 1e-9)]
)
def test_refusal_names_a_tolerance_that_works(method, x_max, tol):
    with pytest.raises(ValueError, match=f"{method}' cannot reach.*method='minimax'") as caught:
        fp.expansion(x_max, tol, method)
    offered = float(re.search(r"use tol=(\S+)", str(caught.value))[1])
    assert fp.expansion(x_max, offered, method).max_error(x_max) <= offered


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((10, 1e-16), "tol must be at least 1e-14"),
        ((10, np.nan), "tol must be a finite positive"),
        ((10, 0), "tol must be a finite positive"),
        ((np.nan, 1e-6), "x_max must be"),
        ((-1, 1e-6), "x_max must be"),
        ((1e17, 1e-6), r"up to 1e\+16"),
        ((10, 1e-6, "aaa"), "method must be one of"),
        ((10, 1e-6, "pfd", "boltzmann"), "statistics must be one of"),
    ],
)
def test_bad_request(arguments, message):
    with pytest.raises(ValueError, match=message):
        fp.expansion(*arguments)
