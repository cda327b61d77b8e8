"""Minimax: optimality is shown by equioscillation, in mpmath."""

from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import signal

import fermipfd as fp
from tests import oracles
from tests.oracles import STATISTICS, any_statistics, log_uniform

# The limit of `expansion`. Below it, the rounding of the weights decides which order is better.
SMALLEST_TOL = 1e-14


def lobe_heights(e, x_max):
    v = np.arcsinh(x_max / np.pi) * np.sin(np.linspace(0, np.pi / 2, 60 * e.order + 60)[1:])
    error = oracles.stored_deviation(e, np.pi * np.sinh(v))
    lobes = np.split(error, np.flatnonzero(np.diff(np.sign(error))) + 1)
    return np.array([abs(lobe).max() for lobe in lobes])


@pytest.mark.slow
@given(st.integers(1, 16), log_uniform(1, 1e16), any_statistics)
def test_error_equioscillates(order, x_max, statistics):
    e = fp.minimax(order, x_max, statistics)
    assume(1e-13 < e.max_error(x_max) < 0.3)
    heights = lobe_heights(e, x_max)
    assert len(heights) == 2 * order + 1
    assert heights.min() > 0.97 * heights.max()


@pytest.mark.slow
@pytest.mark.parametrize(("x_max", "pairs"), [(100, 11), (1e4, 24), (1e6, 37), (1e8, 50)])
def test_no_expansion_needs_fewer_pairs(x_max, pairs):
    assert fp.expansion(x_max, 1e-12).order == pairs
    # By de la Vallée Poussin's theorem, nothing of that order beats the lowest of 2N + 1 lobes.
    heights = lobe_heights(fp.minimax(pairs - 1, x_max), x_max)
    assert len(heights) == 2 * pairs - 1
    assert heights.min() > 1e-12


@pytest.mark.parametrize("statistics", STATISTICS)
def test_the_lobes_are_level_to_five_digits(statistics):
    for order, x_max in product([2, 3, 5, 8], [100, 1e3, 1e5]):
        x = np.pi * np.sinh(np.linspace(0, np.arcsinh(x_max / np.pi), 50_000)[1:])
        error = abs(fp.minimax(order, x_max, statistics).deviation(x))
        lobes = error[signal.find_peaks(np.append(error, 0), prominence=error.max() / 2)[0]]
        assert len(lobes) == 2 * order + 1
        assert np.ptp(lobes) < 2e-5 * lobes.max()


def test_the_widest_range_against_mpmath():
    e = fp.expansion(1e16, 1e-10)
    assert abs(oracles.stored_deviation(e, np.geomspace(1, 1e16, 200))).max() < 1e-10
    assert e.order < 90


def check_sound(order, x_max, statistics):
    e = fp.minimax(order, x_max, statistics)
    assert e.order == order
    assert (e.poles.real == 0).all()
    assert (e.weights > 0).all()
    return e.max_error(x_max)


@pytest.mark.slow
@given(st.integers(2, 128), log_uniform(1e-6, 1e16), any_statistics)
def test_another_pole_never_hurts(order, x_max, statistics):
    fewer = check_sound(order - 1, x_max, statistics)
    assert check_sound(order, x_max, statistics) < max(fewer, SMALLEST_TOL)


@pytest.mark.sweep
@pytest.mark.parametrize("statistics", STATISTICS)
def test_every_order_on_a_grid_of_ranges(statistics):
    for x_max in np.geomspace(0.01, 1e16, 19):
        errors = np.array([check_sound(order, x_max, statistics) for order in range(1, 129)])
        assert (errors[1:] < np.maximum(errors[:-1], SMALLEST_TOL)).all(), x_max


@pytest.mark.parametrize("x_max", [0, -1, np.nan, np.inf, 2e16, "10", None])
def test_bad_range(x_max):
    with pytest.raises((TypeError, ValueError), match="x_max must be a finite positive number"):
        fp.minimax(5, x_max)
