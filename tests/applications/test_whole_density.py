"""Selected inversion, the chemical potential and the grand potential, against diagonalising."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse, special

import fermipfd as fp
from fermipfd._applications.density import selected, spectra
from fermipfd._expansions.selection import shared_expansion
from tests.oracles import by_eigh, lattice, log_uniform

SIDE = 21


def lieb(side):
    kept = np.flatnonzero(np.outer(np.arange(side) % 2, np.arange(side) % 2) == 0)
    return lattice(side).tocsr()[kept][:, kept]


GRAPHS = {
    "square": lattice(SIDE),
    "chain": sparse.diags_array([-1.0, -1.0], offsets=[1, -1], shape=(450, 450)),
    "cube": sparse.kronsum(lattice(8), sparse.eye_array(8, k=1) + sparse.eye_array(8, k=-1)),
    "flat band": lieb(25),
    "in pieces": sparse.block_diag([lattice(9)] * 3 + [sparse.eye_array(170), lattice(2)]),
    "gapped": lattice(SIDE) + sparse.diags_array(0.15 * (-1.0) ** np.arange(SIDE**2)),
}


def random_pencil(rng, n, is_complex, has_overlap):
    def hermitian():
        M = sparse.random_array((n, n), density=min(1, 1.5 / n), rng=rng).astype(complex)
        M.data = M.data * np.exp(6j * rng.random(M.nnz))
        return M + M.conj().T if is_complex else (M + M.T).real

    M = hermitian()
    S = sparse.eye_array(n) + M / (1 + abs(M).sum(axis=1).max())
    return hermitian(), (S if has_overlap else None)


def dense(matrix):
    return None if matrix is None else matrix.toarray()


@given(
    st.integers(0, 2**32), st.integers(1, 250), log_uniform(1e-4, 10), st.booleans(), st.booleans()
)
def test_any_graph_against_eigh(seed, n, kT, is_complex, has_overlap):
    rng = np.random.default_rng(seed)
    H, S = random_pencil(rng, n, is_complex, has_overlap)
    mu = rng.choice([0, rng.normal()])
    rho = fp.density_matrix(H, mu, kT, overlap=S, sparse=True).tocoo()
    wanted = abs(H) + abs(sparse.eye_array(n) if S is None else S)
    assert sorted(zip(*rho.coords, strict=True)) == sorted(zip(*wanted.nonzero(), strict=True))
    assert np.iscomplexobj(rho) == is_complex
    assert abs(rho.data - by_eigh(dense(H), mu, kT, dense(S))[rho.coords]).max() < 1e-10

    levels = linalg.eigvalsh(dense(H), dense(S)) - mu
    error = fp.grand_potential(H, mu, kT, overlap=S) + kT * np.logaddexp(0, -levels / kT).sum()
    assert abs(error) <= n * (1e-10 * abs(levels).max() + 1e-15 * kT)


@pytest.mark.parametrize("kT", [1e-2, 1e-5])
@pytest.mark.parametrize("name", GRAPHS)
def test_mu_on_the_diagonal(name, kT):
    rho = fp.density_matrix(GRAPHS[name], 0, kT, sparse=True).tocoo()
    assert abs(rho.data - by_eigh(dense(GRAPHS[name]), 0, kT)[rho.coords]).max() < 1e-10


def test_lost_digits_are_noticed(monkeypatch):
    monkeypatch.setattr(selected, "_unstable_pivot", lambda *_: None)
    with pytest.raises(ValueError, match="sparse=True cannot meet tol=1e-10"):
        fp.density_matrix(lattice(20), 0, 1e-6, sparse=True)


def test_large_lattice_forms_nothing_dense_and_reports_progress(monkeypatch):
    monkeypatch.setattr(selected, "_BYTES_PER_BATCH", 2e7)
    side, kT, mu, steps = 60, 0.01, -0.5, []
    tracemalloc.start()
    rho = fp.density_matrix(lattice(side), mu, kT, sparse=True, progress=steps.append)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * side**4 / 3
    assert (steps, steps[-1], len(steps) > 3) == (sorted(steps), 1, True)
    k = np.pi * np.arange(1, side + 1) / (side + 1)
    waves = 2 / (side + 1) * np.sin(np.outer(np.arange(1, side + 1), k)) ** 2
    expected = waves @ special.expit((mu + 2 * np.cos(k)[:, None] + 2 * np.cos(k)) / kT) @ waves.T
    assert abs(rho.diagonal() - expected.ravel()).max() < 1e-10


@pytest.mark.parametrize(("filling", "kT"), [(0.3137, 1e-2), (0.5, 1e-5), (1e-4, 1), (0.999, 1e-3)])
@pytest.mark.parametrize("name", GRAPHS)
def test_chemical_potential_takes_few_densities(name, filling, kT, monkeypatch):
    H, counted, count = GRAPHS[name], [], spectra.Fitted.count
    monkeypatch.setattr(spectra.Fitted, "count", lambda *args: counted.append(0) or count(*args))
    mu = fp.chemical_potential(H, filling * H.shape[0], kT)
    assert abs(special.expit((mu - linalg.eigvalsh(dense(H))) / kT).mean() - filling) < 1e-10
    assert 1 <= len(counted) <= 6


@settings(max_examples=16)
@given(st.integers(0, 2**32), st.sampled_from([1, 9, 420]), log_uniform(1e-4, 10), st.booleans())
def test_chemical_potential_of_any_pencil(seed, n, kT, has_overlap):
    rng = np.random.default_rng(seed)
    H, S = random_pencil(rng, n, True, has_overlap)
    electrons = rng.choice([rng.uniform(0, n), n // 3 or 0.5])
    mu = fp.chemical_potential(H, electrons, kT, overlap=S)
    levels = linalg.eigvalsh(dense(H), dense(S))
    assert abs(special.expit((mu - levels) / kT).sum() - electrons) < n * 1e-10


@pytest.mark.parametrize("form", [dense, sparse.csr_array])
def test_in_a_wide_gap_mu_is_the_middle(form):
    H = form(GRAPHS["gapped"] + 3 * sparse.eye_array(SIDE**2))
    assert fp.chemical_potential(H, SIDE**2 // 2, 1e-3) == pytest.approx(3, abs=0.02 * 0.3)


@pytest.mark.parametrize("electrons", [0, -1, 2, 3, np.nan, "1"])
def test_impossible_number_of_electrons(electrons):
    with pytest.raises((TypeError, ValueError), match="electrons must be"):
        fp.chemical_potential(np.eye(2), electrons, 0.1)


def test_a_filling_that_no_double_can_give_warns():
    with pytest.warns(fp.RoundOffWarning, match="last digit of mu"):
        fp.chemical_potential(np.diag([1, 2]), 0.3, 1e-12)


def test_a_loop_shares_its_poles_and_does_not_depend_on_earlier_calls():
    Hk = [lattice(4).toarray() * (1 + k / 1000) for k in range(1, 20)]
    shared_expansion.cache_clear()
    forwards = [fp.density_matrix(H, 0.1, 0.01) for H in Hk]
    assert shared_expansion.cache_info().misses <= 2
    shared_expansion.cache_clear()
    assert np.array_equal(forwards[::-1], [fp.density_matrix(H, 0.1, 0.01) for H in Hk[::-1]])


def test_growth_does_not_compound_in_a_deep_tree():
    rng = np.random.default_rng(0)
    H = lattice(70) + sparse.diags_array(rng.uniform(-0.5, 0.5, 4900))
    sites = rng.integers(4900, size=6)
    by_columns = fp.density_matrix(H, 0, 1e-6, sites=sites).diagonal()
    assert (
        abs(fp.density_matrix(H, 0, 1e-6, sparse=True).diagonal()[sites] - by_columns).max() < 1e-10
    )
