"""A matrix is accepted, warned of or refused alike in every unit of energy."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

import fermipfd as fp
from tests.applications.test_warnings_at_the_start import (
    DOUBTFUL,
    DOWN,
    MISTAKES,
    UP,
    VACANCY,
    StartedError,
    stop,
)
from tests.oracles import by_eigh, random_hermitian

UNITS = [1.6e-19, 3.7e-5, 5e-5, 1, 1e3, 2.4e14]
RING = sum(MISTAKES["ring"])
UNEVEN_CHAIN = -UP - DOWN / 2 + VACANCY


def wire(H, unit, width=0.5, duration=1.0):
    """Check H at the start of a run, and stop there."""
    lead = fp.Lead(width * unit * np.diag(np.arange(H.shape[0]) == 0), 0, 0.1 * unit)
    fp.propagate(H, [lead], [0, duration / unit], progress=stop)


def later(H, unit):
    times = [0, 1e-9 / unit]
    lead = fp.Lead(0.5 * unit * np.eye(H.shape[0]), 0, 0.1 * unit)
    fp.propagate(lambda t: H * float(t > 0), [lead], times, resolution=times[1], progress=stop)


CALLS = {
    "density": lambda H, unit: fp.density_matrix(H, 0.1 * unit, 0.025 * unit, progress=stop),
    "mu": lambda H, unit: fp.chemical_potential(H, 1.5, 0.025 * unit, progress=stop),
    "omega": lambda H, unit: fp.grand_potential(H, 0.1 * unit, 0.025 * unit, progress=stop),
    "wire": wire,
    "closed wire": lambda H, unit: wire(H, unit, width=0),
    "later H": later,
    "gamma": lambda gamma, unit: fp.Lead(gamma, 0, 0.1 * unit),
}
CALLS_WITH_H = [name for name in CALLS if name != "gamma"]


def verdict(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            call(*arguments, **options)
        except StartedError:
            pass
        except ValueError as error:
            if "must be Hermitian" in str(error):
                return "refused"
            if "no negative eigenvalue" not in str(error):
                raise
    return "warned" if any("not Hermitian" in str(w.message) for w in caught) else "accepted"


def in_its_eigenbasis(H):
    vectors = np.linalg.eigh(H)[1]
    return vectors.conj().T @ H @ vectors


@st.composite
def matrices(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    H = 10 ** rng.uniform(-2, 4) * random_hermitian(rng, 6, draw(st.booleans()))
    single = H.astype(np.complex64 if np.iscomplexobj(H) else np.float32)
    sound = [H, linalg.schur(H)[0], in_its_eigenbasis(H)]
    rounded = [in_its_eigenbasis(single), linalg.schur(single)[0]]
    # The factor ends after no decimal, so that no matrix passes for a printed one.
    factor = 10 ** rng.uniform(-5, 1)
    mistaken = [factor * wrong + large for wrong, large in MISTAKES.values()]
    doubtful = [factor * each for each in DOUBTFUL.values()]
    kind = draw(st.sampled_from([sound, rounded, mistaken, doubtful]))
    matrix = draw(st.sampled_from(kind))
    return matrix.astype(np.result_type(matrix, float))


@settings(max_examples=300)
@given(
    matrices(),
    st.integers(-63, 48),
    st.sampled_from(list(CALLS)),
    st.sampled_from([np.array, sparse.csr_array]),
)
def test_the_verdict_is_the_same_in_any_unit(matrix, power, name, form):
    unit = 2.0**power
    assert verdict(CALLS[name], form(unit * matrix), unit) == verdict(CALLS[name], matrix, 1.0)


@pytest.mark.parametrize("name", CALLS_WITH_H)
@pytest.mark.parametrize(("H", "expected"), [(RING, "refused"), (UNEVEN_CHAIN, "warned")])
def test_a_mistake_beside_a_vacancy_is_found_in_the_usual_units(H, expected, name):
    assert [verdict(CALLS[name], unit * H, unit) for unit in UNITS] == [expected] * len(UNITS)


@pytest.mark.parametrize("vacancy", [1e-4, 1, 16])
def test_a_round_vacancy_in_joules_does_not_make_a_matrix_a_printed_one(vacancy):
    H = 1.6e-22 * MISTAKES["ring"][0] + vacancy * (VACANCY > 0)
    assert verdict(CALLS["density"], H, 1.6e-22) == "refused"


@pytest.mark.parametrize(
    ("call", "threshold"),
    [
        (lambda H: fp.density_matrix(H, 0, 500), 2),
        (lambda H: wire(H, 1, width=300, duration=1e-9), 0.03),
        (lambda H: wire(H, 1, width=0, duration=0.02), 0.005),
        (lambda S: fp.density_matrix(np.eye(6), 0, 500, overlap=S + np.eye(6)), 1e-4),
    ],
    ids=["kT", "width", "duration", "overlap"],
)
def test_the_threshold_is_the_stated_one(call, threshold):
    ring, vacancy = MISTAKES["ring"]
    verdicts = [verdict(call, f * threshold * ring + vacancy) for f in (0.99, 1.01)]
    assert verdicts == ["accepted", "refused"]


def test_a_closed_wire_may_have_no_duration():
    assert verdict(fp.propagate, linalg.schur(np.ones((6, 6)))[0], [], [0]) == "accepted"
    assert verdict(fp.propagate, VACANCY - UP, [], [0]) == "refused"


@pytest.mark.parametrize("unit", UNITS)
def test_a_chain_in_its_eigenbasis_in_float32_is_quiet(unit):
    H = in_its_eigenbasis(np.float32(2.7 * unit * (np.eye(11, k=1) + np.eye(11, k=-1))))
    assert verdict(CALLS["density"], H, unit) == "accepted"


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "n"), [("random", 400), ("ones", 1000), ("chain", 1000)])
def test_a_large_schur_form_is_accepted(kind, n):
    H = {
        "random": random_hermitian(np.random.default_rng(0), n, False),
        "ones": np.ones((n, n)),
        "chain": np.eye(n, k=1) + np.eye(n, k=-1),
    }[kind]
    T = linalg.schur(H)[0]
    with warnings.catch_warnings(action="error"):
        rho = fp.density_matrix(T, 0.1, 0.025)
    assert rho.trace() == pytest.approx(by_eigh(H, 0.1, 0.025).trace(), rel=0, abs=n * 1e-10)
    assert verdict(CALLS["density"], 1.6e-19 * T, 1.6e-19) == "accepted"


def test_a_complex_diagonal_has_a_message_of_its_own():
    with pytest.raises(ValueError, match=r"diagonal must be real, but \[0, 0\] is 0\+3j, which"):
        fp.density_matrix(np.diag([3j, 1]), 0, 0.025)
    with pytest.warns(UserWarning, match=r": \[4, 4\] is \S+j, but the diagonal must be real\."):
        fp.density_matrix(DOUBTFUL["absorbing site"], 0, 0.025)


@pytest.mark.parametrize("kT", [0, -1, np.nan, "warm"])
@pytest.mark.parametrize("function", [fp.density_matrix, fp.chemical_potential, fp.grand_potential])
def test_a_bad_temperature_is_named_before_the_matrix(function, kT):
    with pytest.raises((ValueError, TypeError), match=r"^kT must be"):
        function(RING, 1, kT)
