"""Selected inversion and the grand potential, against diagonalising."""

import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse, special

import fermipfd as fp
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
    """A solver that is off by a relative 1e-7 stands for an unstable elimination."""
    solve = np.linalg.solve
    monkeypatch.setattr(np.linalg, "solve", lambda *args: solve(*args) * (1 + 1e-7))
    with pytest.raises(ValueError, match="sparse=True cannot meet tol=1e-10"):
        fp.density_matrix(lattice(20), 0, 0.01, sparse=True)


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csr_matrix, sparse.csc_array])
@pytest.mark.parametrize("holder", ["H", "overlap", "overlap of a dense H"])
def test_a_stored_zero_is_returned(form, holder):
    def with_zero(matrix):
        stored = sparse.coo_array(matrix)
        rows, columns = np.append(stored.row, 0), np.append(stored.col, 2)
        return form((np.append(stored.data, 0), (rows, columns)), shape=(3, 3))

    H = -np.eye(3, k=1) - np.eye(3, k=-1)
    S = None if holder == "H" else with_zero(np.eye(3))
    H = {"H": with_zero(H), "overlap": form(H), "overlap of a dense H": H}[holder]
    rho = fp.density_matrix(H, -0.5, 0.01, overlap=S, sparse=True)
    assert [rho[0, 2], rho[2, 0]] == pytest.approx([0.25, 0.25], abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("vacancies", [[200], [0, 7, 200], range(0, 400, 2)], ids=len)
@pytest.mark.parametrize("energy", [1e3, 1e5, 1e7, 1e10, 1e13])
def test_grand_potential_with_vacancies_is_right_or_warns(energy, vacancies, recwarn):
    diagonal = energy * np.isin(np.arange(400), vacancies)
    H = sparse.diags_array([-1.0, diagonal, -1.0], offsets=[1, 0, -1], shape=(400, 400))
    # Bisection keeps the digits of the low levels.
    options = {"lapack_driver": "stebz", "tol": 1e-15}
    levels = linalg.eigvalsh_tridiagonal(diagonal, -np.ones(399), **options)
    exact = -0.01 * np.logaddexp(0, -(levels + 0.3) / 0.01).sum()
    error = abs(fp.grand_potential(H, -0.3, 0.01) - exact)
    stated = [float(re.search(r"may reach (\S+);", str(w.message))[1]) for w in recwarn]
    assert error < max(stated, default=1e-6)
    assert bool(recwarn) == (energy >= 1e10) or energy == 1e7


def test_large_lattice_forms_nothing_dense_and_reports_progress(monkeypatch):
    read, little = Path.read_text, {Path("/proc/meminfo"): "MemAvailable: 105000 kB"}
    monkeypatch.setattr(Path, "read_text", lambda path, **kw: little.get(path) or read(path, **kw))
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


@pytest.mark.slow
def test_a_result_does_not_depend_on_earlier_calls():
    code = """import sys, fermipfd as fp
for scale in sys.argv[1:]:
    rho = fp.density_matrix([[0, float(scale)], [float(scale), 0.3]], 0.1, 0.01)
print(rho.tolist())"""
    runs = [[sys.executable, "-c", code, *scales] for scales in (["1"], ["9", "1.05", "0.99", "1"])]
    assert len(set(map(subprocess.check_output, runs))) == 1


@pytest.mark.slow
def test_growth_does_not_compound_in_a_deep_tree():
    rng = np.random.default_rng(0)
    H = lattice(70) + sparse.diags_array(rng.uniform(-0.5, 0.5, 4900))
    sites = rng.integers(4900, size=6)
    by_columns = fp.density_matrix(H, 0, 1e-6, sites=sites).diagonal()
    assert (
        abs(fp.density_matrix(H, 0, 1e-6, sparse=True).diagonal()[sites] - by_columns).max() < 1e-10
    )
