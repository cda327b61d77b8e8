"""Density matrices against diagonalisation."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse, special

import fermipfd as fp
from tests.oracles import by_eigh, lattice, log_uniform, random_hermitian

TOLERANCES = {"minimax": 1e-11, "pade": 1e-11, "pfd": 1e-11, "matsubara": 1e-2}


@given(
    st.integers(0, 2**32),
    st.sampled_from(list(TOLERANCES)),
    log_uniform(0.05, 10),
    st.tuples(*[st.booleans()] * 4),
)
def test_meets_tol_against_eigh(seed, method, kT, flags):
    is_complex, is_sparse, has_overlap, has_sites = flags
    rng = np.random.default_rng(seed)
    n, mu, tol = rng.integers(1, 9), rng.normal(), TOLERANCES[method]
    H = random_hermitian(rng, n, is_complex)
    S = linalg.expm(random_hermitian(rng, n, is_complex)) if has_overlap else None
    sites = rng.integers(n, size=3) if has_sites else None
    rho = fp.density_matrix(sparse.csr_matrix(H) if is_sparse else H, mu, kT, tol, method, S, sites)
    expected = by_eigh(H, mu, kT, S)
    assert type(rho) is np.ndarray
    assert np.iscomplexobj(rho) == is_complex
    assert abs(rho - (expected[np.ix_(sites, sites)] if has_sites else expected)).max() <= tol


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from(list(TOLERANCES)), st.tuples(*[st.booleans()] * 3))
def test_a_large_dense_h_against_eigh(seed, method, flags):
    rng = np.random.default_rng(seed)
    n, tol = rng.integers(150, 170), TOLERANCES[method]
    H = 10 * random_hermitian(rng, n, flags[0]) * (rng.random() < 0.8 or np.eye(n))
    S = np.eye(n) + 3 * random_hermitian(rng, n, flags[1]) if flags[2] else None
    steps = []
    rho = fp.density_matrix(H, 0.1, 0.02, tol, method, S, progress=steps.append)
    assert abs(rho - by_eigh(H, 0.1, 0.02, S)).max() <= tol
    assert np.array_equal(rho, rho.conj().T)
    assert steps[-1] == 1


@pytest.mark.parametrize("method", ["pfd", "pade", "minimax"])
def test_deep_level_is_not_missed(method):
    H = np.diag([-97.0, -1, 0.01, 3]) + 0.02 * (np.eye(4, k=1) + np.eye(4, k=-1))
    assert abs(fp.density_matrix(H, 0, 0.025, method=method) - by_eigh(H, 0, 0.025)).max() < 1e-10


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_nearly_singular_overlap_widens_the_spectrum(form):
    H, S = np.array([[-1.0, 0.5], [0.5, -1]]), np.array([[1, 0.999], [0.999, 1]])
    assert linalg.eigvalsh(H, S)[0] < -1000
    rho = fp.density_matrix(form(H), 0, 0.1, tol=1e-8, overlap=form(S))
    assert abs(rho - by_eigh(H, 0, 0.1, S)).max() < 1e-8


@pytest.mark.parametrize("kT", [1e-2, 1e-5, 1e-7])
def test_sparse_solves_survive_tiny_pivots(kT):
    # An even chain has a gap at mu = 0, so the answer is well conditioned, but H_ii - mu = 0.
    H = sparse.diags_array([-1.0, -1.0], offsets=[1, -1], shape=(80, 80))
    assert abs(fp.density_matrix(H, 0, kT, 1e-12) - by_eigh(H.toarray(), 0, kT)).max() < 1e-12


def test_sparse_solves_recover_the_digits_of_small_pivots():
    H = lattice(12) + 0.3 * sparse.eye_array(144, k=50) + 0.3 * sparse.eye_array(144, k=-50)
    rho = fp.density_matrix(H, 0, 1e-9, 1e-12)
    assert abs(rho - by_eigh(H.toarray(), 0, 1e-9)).max() < 1e-12


def test_sites_of_a_large_lattice_form_nothing_dense():
    side, kT, mu = 60, 0.01, -0.5
    H = lattice(side)
    tracemalloc.start()
    rho = fp.density_matrix(H, mu, kT, sites=range(10))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * side**4 / 10
    k = np.pi * np.arange(1, side + 1) / (side + 1)
    waves = np.sqrt(2 / (side + 1)) * np.sin(np.outer(np.arange(1, 11), k))
    filling = special.expit((mu + 2 * np.cos(k)[:, None] + 2 * np.cos(k)) / kT) @ waves[0] ** 2
    assert abs(rho - waves * filling @ waves.T).max() < 1e-10


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kT": 0}, "kT must be a finite positive.*for the limit T = 0"),
        ({"kT": -1}, "kT must be a finite positive"),
        ({"mu": np.nan}, "mu must be a finite"),
        ({"H": [[0, np.nan], [np.nan, 0]]}, "H must be finite"),
        ({"H": [[0, 1j], [1j, 0]]}, "H must be Hermitian"),
        ({"H": [[0, 1, 2], [1, 0, 2]]}, "shape of H must be square"),
        ({"overlap": [[1, 2], [2, 1]]}, "overlap must be positive definite"),
        ({"overlap": [[0, 1], [1, 0]]}, "overlap must be positive definite"),
        ({"overlap": [[1, 1], [1, 1]]}, "overlap must be positive definite"),
        ({"overlap": [[1]]}, r"shape of overlap must be \(2, 2\)"),
        ({"sites": [2]}, "sites must be one or more integers from 0 to 1"),
        ({"sites": [-1]}, "sites must be"),
        ({"sites": [0.5]}, "sites must be"),
        ({"sites": [True, False, True]}, "sites must be"),
        ({"sites": []}, "sites must be"),
        ({"method": "matsubara"}, "cannot reach"),
        ({"tol": 1e-15}, "rounding error dominates"),
        ({"kT": 1e-17}, "kT must be at least 1.01e-16 for levels up to 1 from mu"),
        ({"sites": [0], "sparse": True}, "cannot be combined"),
    ],
)
def test_density_matrix_names_the_cause(form, changes, message):
    arguments = {"H": [[0, 1], [1, 0]], "mu": 0, "kT": 0.1} | changes
    arguments |= {key: form(arguments[key]) for key in ("H", "overlap") if key in arguments}
    with pytest.raises((TypeError, ValueError), match=message):
        fp.density_matrix(**arguments)
