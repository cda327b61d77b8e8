"""The exact functions, and what every PoleExpansion does."""

import dataclasses
import inspect
import pickle
import re
import subprocess
import sys
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fermipfd as fp
from tests import oracles
from tests.oracles import STATISTICS, any_statistics, log_uniform

BUILDERS = {
    "matsubara": fp.matsubara,
    "pfd": fp.pfd,
    "matrix": lambda order, statistics="fermi": fp.pfd(order, statistics, solver="matrix"),
    "pade": fp.pade,
    "minimax": lambda order, statistics="fermi": fp.minimax(order, 50, statistics),
}


@pytest.fixture(params=[(name, s) for name in BUILDERS for s in STATISTICS], ids="-".join)
def e(request):
    name, statistics = request.param
    return BUILDERS[name](7, statistics)


@given(log_uniform(1e-200, 700), st.sampled_from([-1, 1]), st.floats(-3, 3), any_statistics)
def test_exact_functions_match_mpmath(size, sign, height, statistics):
    function = getattr(fp, statistics)
    for x in (sign * size, complex(sign * size, height)):
        with mp.workdps(30):
            expected = complex(oracles.exact(mp.mpmathify(x), statistics))
        assert function(x) == pytest.approx(expected, rel=1e-14, abs=0)


def test_exact_functions_do_not_overflow():
    x = np.array([-np.inf, -1e300, 1e300, np.inf])
    for argument in (x, x + 1j):
        assert fp.fermi(argument).tolist() == [1, 1, 0, 0]
        assert fp.bose(argument).tolist() == [-1, -1, 0, 0]


def test_call_is_the_documented_sum(e):
    for x in (np.array([-9.0, 0.3, 40]), np.array([1 + 2j, -5 - 0.5j])):
        total = sum(
            a * (1 / (x - p) + 1 / (x + p)) for p, a in zip(e.poles, e.weights, strict=True)
        )
        expected = 0.5 - total if e.statistics == "fermi" else total - 0.5 + 1 / x
        np.testing.assert_allclose(e(x), expected, rtol=0, atol=1e-15)
        assert e(x).dtype == x.dtype


def test_deviation_is_exact_minus_expansion(e):
    x = [-1e4, -60, -20, -3, -1e-9, 1e-3, 3.9, 4.1, 31, 500]
    np.testing.assert_allclose(e.deviation(x), oracles.stored_deviation(e, x), rtol=0, atol=2e-15)
    assert e.deviation(0) == 0


@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 0, 4), (2, 3, 4)])
def test_any_shape(e, shape):
    for function in (e, e.deviation, fp.fermi, fp.bose):
        assert np.shape(function(np.full(shape, 2))) == shape
        assert isinstance(function(2), float)


def test_extreme_arguments(e):
    x = np.array([-np.inf, -1.7e308, -1e300, 1e300, 1.7e308, np.inf])
    sign = 1 if e.statistics == "fermi" else -1
    with np.errstate(all="raise"):
        np.testing.assert_allclose(e(x), sign / 2, rtol=1e-15)
        np.testing.assert_allclose(e.deviation(x), -sign * np.sign(x) / 2, rtol=1e-15)
        assert np.isnan([e(np.nan), e.deviation(np.nan)]).all()
        assert e(0) == (0.5 if sign == 1 else np.inf)


def test_memory_is_input_plus_poles():
    e, x = fp.pfd(2000), np.linspace(-9000, 9000, 5000)
    tracemalloc.start()
    e(x), e.deviation(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.size * e.order * 16 / 50


def test_poles_are_sorted_and_frozen(e):
    assert e.poles.shape == e.weights.shape == (e.order,) == (7,)
    assert (e.poles.imag > 0).all()
    assert (np.diff(abs(e.poles)) >= 0).all()
    for array in (e.poles, e.weights):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        e.method = "other"


def test_a_copy_with_other_poles_has_its_own_error():
    true = fp.pfd(16)
    rounded = dataclasses.replace(true, poles=true.poles.round(2))
    assert rounded.max_error(10) >= abs(oracles.stored_deviation(rounded, [1, 2, 3])).max() > 1e-5


def test_survives_pickling(e):
    assert pickle.loads(pickle.dumps(e)).deviation(3) == e.deviation(3)


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
@pytest.mark.parametrize("order", [0, -3, 2.5, 4.0, True, "8", None, np.nan, 10**6 + 1, 10**400])
def test_bad_order(build, order):
    with pytest.raises(
        (TypeError, ValueError), match=r"order must be an integer from 1 to \d+, got"
    ):
        build(order)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.pfd(4, "boson"), "statistics must be one of 'fermi', 'bose', got 'boson'"),
        (lambda: fp.pfd(4, solver="fast"), "solver must be one of"),
        (lambda: fp.pfd(5001, solver="matrix"), "from 1 to 5000"),
        (lambda: fp.fermi("1.5"), "x must be real or complex numbers"),
        (lambda: fp.fermi([[1], [1, 2]]), "rectangular"),
        (lambda: fp.pfd(4).deviation(1j), "x must be real numbers"),
        (lambda: fp.pfd(4).max_error(-1), "x_max must be"),
        (lambda: fp.pade(4).max_error(np.nan), "x_max must be"),
        (lambda: fp.PoleExpansion([-1j], [1], "own"), "Im > 0"),
        (lambda: fp.PoleExpansion([1 + 1j], [1], "own"), "in pairs"),
        (lambda: fp.PoleExpansion([1 + 1j, -1 + 1j], [1, 2], "own"), "of equal weight"),
        (lambda: fp.pfd(4).max_error(True), "x_max must be"),
        (lambda: fp.PoleExpansion([1j], [1, 2], "own"), "one shape"),
        (lambda: fp.PoleExpansion([1j], [np.nan], "own"), "weights must be finite"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@given(st.integers(1, 10**6), log_uniform(1e-100, 1e8), any_statistics)
def test_matsubara_deviation_keeps_its_digits(order, x, statistics):
    with mp.workdps(150):
        first = order + (mp.mpf(0.5) if statistics == "fermi" else 1)
        omitted = float(mp.digamma(mp.mpc(first, x / (2 * mp.pi))).imag / mp.pi)
    assert abs(fp.matsubara(order, statistics).deviation(x)) == pytest.approx(
        omitted, rel=1e-12, abs=0
    )


def test_import_loads_no_plotting_or_notebook_code():
    code = "import sys, fermipfd; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "fermipfd._applications" in loaded
    assert not loaded & {"matplotlib", "IPython", "papermill", "mpmath", "fermipfd._command.runner"}


@pytest.mark.parametrize("name", ["PoleExpansion", "Lead", "Propagation"])
def test_ipython_finds_the_source_of_a_class(name):
    assert f"class {name}:" in inspect.getsource(getattr(fp, name))


def test_signatures_are_short():
    public = [getattr(fp, name) for name in fp.__all__ if not name.endswith("Warning")]
    for each in [*public, fp.PoleExpansion.__call__, fp.PoleExpansion.deviation]:
        assert not re.search(r"numpy\.|fermipfd\._", str(inspect.signature(each))), each
    assert "ArrayLike" in str(inspect.signature(fp.fermi))
