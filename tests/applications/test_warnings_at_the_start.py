"""A matrix that a large element lets pass as Hermitian, and a run that would take hours."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import fermipfd as fp
from tests.applications.test_rounding import with_warnings
from tests.oracles import log_uniform

UP, DOWN = np.eye(6, k=1), np.eye(6, k=-1)
VACANCY = np.diag([0, 0, 1e7, 0, 0, 0])
LEAD = fp.Lead(np.diag([0.5, 0, 0, 0, 0, 0]), 0, 0.1)
STRONG_BOND = np.zeros((6, 6))
STRONG_BOND[0, 1] = STRONG_BOND[1, 0] = 1e7
ONE_WRONG = -UP - DOWN + VACANCY
ONE_WRONG[4, 3] = -0.9

# Each is the matrix with the mistake, and the large elements that could hide it.
MISTAKES = {
    "triangle": (-UP, VACANCY),
    "lower triangle": (-DOWN, VACANCY),
    "conjugate": ((1 + 0.5j) * (UP + DOWN), VACANCY),
    "conjugate of a small phase": (np.exp(1e-3j) * (UP + DOWN), VACANCY),
    "weak second neighbours": (UP + DOWN + 1e-3 * UP @ UP, VACANCY),
    "ring": (-np.roll(np.eye(6), 1, axis=1), VACANCY),
    "star": (np.outer(np.eye(6)[0], np.ones(6)), VACANCY),
    "strong bond": (-UP, STRONG_BOND),
}
DOUBTFUL = {
    "one element": ONE_WRONG,
    "random": np.random.default_rng(0).uniform(-1, 1, (6, 6)) + VACANCY,
    "absorbing site": -UP - DOWN + VACANCY - np.diag([0, 0, 0, 0, 0.5j, 0]),
    "two sites": np.array([[0, -1], [0, 1e7]]),
}
FORMS = [np.array, sparse.csr_array, sparse.coo_matrix]
REFUSAL = r"must be Hermitian, but \[\d, \d\] is .* which rounding does not explain"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_missing_triangle_or_conjugate_is_refused_beside_any_element(mistake, form):
    wrong, large = MISTAKES[mistake]
    for factor in (0, 1e-3, 1, 1e8, 1e100):
        with pytest.raises(ValueError, match=f"^H {REFUSAL}"):
            fp.density_matrix(form(wrong + factor * large), -1.2, 0.05)


@pytest.mark.parametrize("unit", [1.6e-19, 1, 2.4e14])
@pytest.mark.parametrize("energies", [VACANCY, 1e7 * np.eye(6), 1e7 * np.eye(6) - VACANCY])
@pytest.mark.parametrize("mistake", ["triangle", "conjugate"])
def test_the_usual_mistakes_are_found_in_any_unit(mistake, energies, unit):
    with pytest.raises(ValueError, match=REFUSAL):
        fp.density_matrix(unit * (MISTAKES[mistake][0] + energies), 0, 0.05 * unit)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", DOUBTFUL)
def test_other_pairs_get_a_warning_at_the_callers_line_and_the_hermitian_part(case, form):
    H = DOUBTFUL[case]
    with pytest.warns(UserWarning, match=r"^H is not Hermitian: \[\d, \d\] is") as caught:
        rho = fp.density_matrix(form(H), -1.2, 0.05)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.array_equal(rho, fp.density_matrix(form((H + H.conj().T) / 2), -1.2, 0.05))


def test_the_rounding_error_of_a_matrix_of_rank_one_is_not_refused():
    gamma = np.float32([[0, 0, 0], [0, 0, 0], [2.4742398e-08, -3.8963037e-09, 2.9999998]])
    with warnings.catch_warnings(action="ignore"):
        assert fp.Lead(gamma, 0, 0.1).gamma == pytest.approx(np.diag([0, 0, 3]), abs=1e-6)


def test_a_schur_form_in_double_precision_stays_quiet():
    H = np.diag([-2.0, 0, 0, 0, 1, 3]) + np.triu(np.full((6, 6), 3e-16), 1)
    assert with_warnings(fp.density_matrix, H, 0.1, 0.05)[1] == []


def test_the_warning_names_the_two_elements():
    with pytest.warns(UserWarning, match=r"\[3, 4\] is -1 and \[4, 3\] is -0\.9,"):
        fp.density_matrix(ONE_WRONG, 0, 0.05)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("H", lambda M: fp.chemical_potential(M, 2, 0.05)),
        ("H", lambda M: fp.grand_potential(M, 0, 1)),
        ("H", lambda M: fp.propagate(M, [LEAD], [0])),
        ("H", lambda M: fp.propagate(lambda t: M, [LEAD], [0, 1e-7], resolution=1e-8)),
        ("overlap", lambda M: fp.density_matrix(UP + DOWN, 0, 0.05, overlap=M + 2 * np.eye(6))),
    ],
)
def test_every_matrix_is_checked_and_warned_of_once(name, call):
    with pytest.warns(UserWarning, match=f"^{name} is not Hermitian") as caught:
        call(ONE_WRONG)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(ValueError, match=f"^{name} {REFUSAL}"):
        call(-UP + VACANCY)


def test_a_width_matrix_is_checked_too():
    with pytest.raises(ValueError, match=f"^gamma {REFUSAL}"):
        fp.Lead(-UP + VACANCY, 0, 0.1)
    with pytest.warns(UserWarning, match="^gamma is not Hermitian") as caught:
        fp.Lead(np.outer(np.eye(6)[0], np.ones(6)) + VACANCY, 0, 0.1)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_start_and_a_later_hamiltonian_are_checked_too():
    with pytest.raises(ValueError, match=f"^start {REFUSAL}"):
        fp.propagate(UP + DOWN, [LEAD], [0], start=(UP + VACANCY) / 3e7)
    with pytest.raises(ValueError, match=rf"^H\(.*\) {REFUSAL}"):
        fp.propagate(lambda t: VACANCY + (t > 0) * UP, [LEAD], [0, 1e-7], resolution=1e-8)


@given(
    st.integers(0, 2**32),
    log_uniform(1, 500),
    st.sampled_from([np.float32, np.complex64, np.float64]),
    st.booleans(),
    st.sampled_from([None, 6, 8]),
)
def test_rounded_matrices_stay_quiet_also_with_a_core_level(seed, depth, kind, diagonal, decimals):
    rng = np.random.default_rng(seed)
    levels = np.r_[-depth, -depth, 0, 0, rng.uniform(-3, 3, 4)].astype(kind)
    mixing = rng.normal(size=(8, 8)) + (1j * rng.normal(size=(8, 8)) if kind is np.complex64 else 0)
    U = np.linalg.qr(np.eye(8) + 0.1 * mixing)[0].astype(kind)
    H = U * levels @ U.conj().T
    if diagonal:  # Then every coupling is rounding error.
        H = U.conj().T @ H @ U
    H = H if decimals is None else H.astype(complex).round(decimals)
    assert with_warnings(fp.density_matrix, H, 0.1, 0.05)[1] == []


def test_a_width_matrix_that_is_mostly_rounding_error_stays_quiet():
    gamma = LEAD.gamma + np.random.default_rng(0).uniform(-1e-8, 1e-8, (6, 6))
    assert with_warnings(fp.Lead, gamma, 0, 0.1)[1] == []


@pytest.mark.parametrize("hopping", [2.7, 2700])
def test_the_remedy_for_an_eigenbasis_in_float32_is_quiet_and_changes_nothing(hopping):
    H = np.float32(hopping * (np.eye(11, k=1) + np.eye(11, k=-1)))
    vectors = np.linalg.eigh(H)[1]
    H = (vectors.T @ H @ vectors).astype(float)
    rho, messages = with_warnings(fp.density_matrix, (H + H.T) / 2, 0, hopping / 100)
    assert messages == []
    with warnings.catch_warnings(action="ignore"):
        assert np.array_equal(rho, fp.density_matrix(H, 0, hopping / 100))


class StartedError(Exception):
    pass


def stop(fraction):
    raise StartedError


def warnings_at_the_start(H, gamma, duration, start="empty"):
    recording = warnings.catch_warnings(record=True, action="always")
    with recording as caught, pytest.raises(StartedError):
        fp.propagate(H, [fp.Lead(gamma, 0, 0.1)], [0, duration], start=start, progress=stop)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("energy", "width", "duration", "cause"),
    [
        (1e8, 0.5, 10, "duration, 10, times the range of energies in H, 1e+08;"),
        (0, 0.5, 1e9, "duration, 1e+09, times the range of energies in H, 2;"),
        (0, 1e8, 10, "the largest width in gamma, 1e+08;"),
    ],
)
def test_a_hopeless_run_is_announced_with_its_cause(energy, width, duration, cause):
    (message,) = warnings_at_the_start([[0, -1], [-1, energy]], np.diag([width, 0]), duration)
    assert cause in message


@pytest.mark.parametrize(
    ("H", "duration"), [([[0, -1], [-1, 1e4]], 10), ([[1e8, -1], [-1, 1e8]], 10), (np.eye(2), 1e5)]
)
def test_a_run_of_minutes_starts_quietly(H, duration):
    assert warnings_at_the_start(H, np.diag([0.5, 0]), duration) == []


@pytest.mark.parametrize("leads", [[], [fp.Lead(np.zeros((2, 2)), 0, 0.1)]])
@pytest.mark.parametrize(
    ("H", "start"), [(np.diag([0, 1]), np.diag([1, 0])), ([[0, -1], [-1, 0]], np.ones((2, 2)) / 2)]
)
def test_a_state_at_rest_takes_no_time_and_gets_no_warning(H, start, leads):
    run, messages = with_warnings(fp.propagate, H, leads, [0, 1e7], None, start)
    assert messages == []
    assert np.array_equal(run.rho[-1], start)


def test_a_state_that_moves_is_announced_also_without_a_coupled_lead():
    (message,) = warnings_at_the_start(np.diag([0, 1]), np.zeros((2, 2)), 1e7, np.ones((2, 2)) / 2)
    assert "may take hours" in message
