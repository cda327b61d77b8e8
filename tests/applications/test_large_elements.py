"""A few large elements cost a dense H no time that its accuracy does not need."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import fermipfd as fp
from fermipfd._applications import memory
from fermipfd._applications.density import dense
from tests.applications.test_rounding import with_vacancies, with_warnings
from tests.oracles import lattice, log_uniform


def chain(n, hopping):
    return hopping * np.eye(n, k=1) + np.conj(hopping) * np.eye(n, k=-1)


def by_sparse_solves(H, mu, kT, sites=None, overlap=None):
    """This route mixes no sites, so huge elements cost it nothing."""
    return fp.density_matrix(sparse.csr_array(H), mu, kT, 1e-13, overlap=overlap, sites=sites)


@pytest.fixture
def no_slow_route(monkeypatch):
    monkeypatch.delattr(dense, "orthogonalise")


@pytest.mark.usefixtures("no_slow_route")
@pytest.mark.parametrize(
    ("H", "mu", "kT"),
    [
        (chain(300, -2.7) + np.diag(1e4 * (np.arange(300) == 40)), 0.1, 0.01),
        (chain(300, 2 + 1j) + np.diag(1e4 * (np.arange(300) == 40)), 0.1, 0.01),
        (chain(300, -2.7) - np.diag(520 * (np.arange(300) == 40)), 0.1, 1e-3),
        (chain(301, 0.5) + np.diag(np.arange(-150, 151) ** 2 / 8), 10, 1e-3),
        (chain(300, -1) + np.diag(np.linspace(-30, 30, 300) ** 2), 5, 1e-4),
    ],
    ids=["raised site", "complex", "core level", "plane waves", "trap"],
)
def test_the_quick_route_is_taken_where_it_meets_tol(H, mu, kT):
    assert abs(fp.density_matrix(H, mu, kT) - by_sparse_solves(H, mu, kT)).max() < 1e-10


@pytest.mark.usefixtures("no_slow_route")
@pytest.mark.parametrize("energy", [1e5, 1e8, 1e10])
@pytest.mark.parametrize("sites", [[3, 31], [31, 31]], ids=str)
def test_a_few_sites_are_refined(energy, sites):
    H = with_vacancies(energy)
    rho = fp.density_matrix(H, -0.3, 0.025, sites=sites)
    assert abs(rho - by_sparse_solves(H, -0.3, 0.025, sites)).max() < 1e-10


def test_a_few_sites_never_invert_h(monkeypatch):
    H, exact = with_vacancies(1e13), by_sparse_solves(with_vacancies(1e13), -0.3, 0.025, [3, 31])
    monkeypatch.delattr(np.linalg, "inv")
    assert abs(fp.density_matrix(H, -0.3, 0.025, sites=[3, 31]) - exact).max() < 1e-10


def test_the_quick_route_is_left_where_it_just_misses_tol():
    """Its error here is about 1.5e-9, so each of these tolerances is missed by a small factor."""
    H = lattice(13).toarray()
    H[[20, 70, 100], [20, 70, 100]] += 1e7
    exact = by_sparse_solves(H, 0.1, 0.01)
    for tol in (1e-10, 2e-10, 4e-10, 8e-10):
        assert abs(fp.density_matrix(H, 0.1, 0.01, tol) - exact).max() < tol


@pytest.mark.usefixtures("no_slow_route")
@pytest.mark.parametrize(("energy", "sites"), [(1e8, [3, 31]), (1e4, None)], ids=str)
def test_the_refinement_heeds_the_overlap(energy, sites):
    H, S = lattice(13).toarray(), np.eye(169) - 0.1 * lattice(13).toarray()
    H[70, 70] += energy
    rho = fp.density_matrix(H, 0.1, 0.01, overlap=S, sites=sites)
    assert abs(rho - by_sparse_solves(H, 0.1, 0.01, sites, S)).max() < 1e-10


@pytest.mark.slow
@settings(max_examples=30)
@given(st.integers(0, 2**32), log_uniform(1e3, 1e12), log_uniform(1e-11, 1e-6))
def test_either_route_meets_tol(seed, energy, tol):
    rng, n = np.random.default_rng(seed), 169
    phases = np.exp(1j * rng.normal(size=(n, n))) if rng.random() < 0.3 else 1
    H = np.triu(lattice(13).toarray() * phases)
    H = H + H.conj().T + np.diag(rng.uniform(-1, 1, n))
    raised = rng.choice(n, rng.choice([1, 3, 150]), replace=False)
    H[raised, raised] += energy * rng.uniform(-2, 2, raised.size)
    S = np.eye(n) + 0.2 * lattice(13).toarray() if rng.random() < 0.4 else None
    sites = rng.choice(n, rng.choice([2, 30, n]), replace=False)
    rho = fp.density_matrix(H, 0.1, 0.01, tol, overlap=S, sites=sites)
    assert np.iscomplexobj(rho) == np.iscomplexobj(H)
    assert abs(rho - by_sparse_solves(H, 0.1, 0.01, sites, S)).max() < tol


@pytest.mark.slow
def test_a_vacancy_beyond_every_expansion_leaves_mu_to_the_eigenvalues(monkeypatch):
    H = with_vacancies(1e15, 35)
    kept = H.diagonal() == 0
    mu = fp.chemical_potential(sparse.csr_array(H), 400, 0.025)
    levels = np.linalg.eigvalsh(H[kept][:, kept])
    assert fp.fermi((levels - mu) / 0.025).sum() == pytest.approx(400, abs=1e-7)

    H = sparse.csr_array(H)
    monkeypatch.setattr(memory, "available", lambda: 2e7)  # Then no route is left.
    with pytest.raises(ValueError, match="leave out huge elements"):
        fp.chemical_potential(H, 400, 0.025)


def band(n):
    return -2 * np.cos(2 * np.pi * np.arange(n) / n)


@pytest.mark.parametrize(
    ("levels", "mu", "kT", "tol"),
    [
        (np.arange(1, 301.0) ** 2, 25, 0.01, 1e-10),
        (np.arange(0, 1000.0) ** 2, 0, 0.01, 1e-10),
        *[(band(n), mu, 4e-5, 1e-13) for n in (100, 1000) for mu in (0, -1.9, 0.3)],
    ],
)
def test_a_wide_spectrum_gives_the_grand_potential_quietly(levels, mu, kT, tol):
    exact = -kT * np.logaddexp(0, (mu - levels) / kT).sum()
    bound = levels.size * tol * abs(levels - mu).max()
    omega = fp.grand_potential(np.diag(levels), mu, kT, tol)
    assert omega == pytest.approx(exact, abs=min(bound, 1e-3 * kT))


@pytest.mark.parametrize("function", [fp.density_matrix, fp.chemical_potential, fp.grand_potential])
@pytest.mark.parametrize("kT", [1e-6, 1e-10, 1e-13])
def test_ordinary_levels_are_never_called_huge(function, kT):
    value = 50.3 if function is fp.chemical_potential else 0
    _, messages = with_warnings(function, np.diag(band(100)), value, kT, 2e-14)
    assert "huge" not in " ".join(messages)


def test_a_lone_level_beside_far_ones_still_warns():
    with pytest.warns(fp.RoundOffWarning, match=r"energies of 1e\+12"):
        fp.grand_potential(np.diag([0, 1e12, 1e12]), 0, 0.025)
