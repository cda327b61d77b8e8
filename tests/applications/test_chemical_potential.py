"""The chemical potential, against the levels and mpmath."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants, linalg, sparse, special

import fermipfd as fp
from fermipfd._applications.density.mu_by_search import search
from fermipfd._applications.density.pencil import Pencil
from fermipfd._applications.density.selected import Pattern
from tests.applications.test_whole_density import GRAPHS, dense, lieb, random_pencil
from tests.oracles import log_uniform


def balanced_mu(levels, electrons, kT):
    """Bisect on electrons minus holes in mpmath, whose exponentials cannot underflow."""
    levels, whole = np.sort(levels), round(electrons)
    # Farther from both edges than this, a level changes no digit.
    edges = levels[max(whole - 1, 0)] - 50 * kT, levels[min(whole, len(levels) - 1)] + 50 * kT
    below, above = (
        each[(edges[0] <= each) & (each <= edges[1])] for each in np.split(levels, [whole])
    )
    low, high = map(mp.mpf, edges)
    for _ in range(50):
        mu = (low + high) / 2
        excess = mp.fsum(1 / (1 + mp.exp((E - mu) / kT)) for E in above.tolist())
        excess -= mp.fsum(1 / (1 + mp.exp((mu - E) / kT)) for E in below.tolist())
        low, high = (low, mu) if excess > electrons - whole else (mu, high)
    return float(mu)


def by_search(H, electrons, kT, tol=1e-10, overlap=None):
    """Take the route of a large sparse H, on one that is small enough to diagonalise."""
    steps = []
    mu, *_ = search(Pattern(Pencil(H, overlap, kT), 1e-12), electrons, kT, tol, steps.append)
    return mu, steps


@pytest.mark.parametrize(("kelvin", "mu"), [(250, 0.582668), (300, 0.588758), (320, 0.591223)])
def test_a_semiconductor(kelvin, mu):
    levels = np.append(-np.linspace(0, 0.5, 200), 1.12 + np.linspace(0, 10, 200))
    kT = constants.k * kelvin / constants.eV
    assert fp.chemical_potential(np.diag(levels), 200, kT) == pytest.approx(mu, abs=1e-6)


@given(
    st.lists(st.sampled_from([-3, -1, -0.999, 0.2, 0.2 + 1e-9, 5]), min_size=2, max_size=9),
    st.sampled_from([0, 0, 1e-12, -1e-9, 0.4]),
    log_uniform(1e-5, 1e4),
)
def test_electrons_and_holes_balance_at_any_temperature(levels, extra, kT):
    electrons = len(levels) // 2 + extra
    mu = fp.chemical_potential(np.diag(levels), electrons, kT)
    assert mu == pytest.approx(balanced_mu(levels, electrons, kT), abs=1e-9)


@pytest.mark.parametrize("kT", [1e-12, 1e-300, 5e-324])
def test_in_extreme_cold_mu_is_the_middle_of_the_gap(kT):
    assert fp.chemical_potential(np.diag([-1, 3, 3]), 1, kT) == pytest.approx(1, abs=1e-11)


def two_bands(sites):
    """Two chains with a gap from 0 to 1, and densities of states that differ thirtyfold."""
    chain = sparse.eye_array(sites, k=1) + sparse.eye_array(sites, k=-1)
    chain += 2 * sparse.eye_array(sites)
    levels = 2 + 2 * np.cos(np.pi * np.arange(1, sites + 1) / (sites + 1))
    H = sparse.block_diag([-0.01 * chain, sparse.eye_array(sites) + 9 * chain])
    return H, np.append(-0.01 * levels, 1 + 9 * levels)


@pytest.mark.parametrize("tol", [1e-10, 1e-4])
@pytest.mark.parametrize("kT", [1e-7, 1e-3, 0.03, 0.039, 0.042, 0.1])
def test_a_gap_by_sparse_counts(kT, tol):
    H, levels = two_bands(100)
    assert by_search(H, 100, kT, tol)[0] == pytest.approx(
        balanced_mu(levels, 100, kT), abs=0.05 * kT
    )


@pytest.mark.parametrize("extra", [1e-13, -1e-7, 9e-5, -2e-4])
def test_a_trace_of_doping_by_sparse_counts(extra):
    H, levels = two_bands(100)
    expected = balanced_mu(levels, 100 + extra, 0.01)
    assert by_search(H, 100 + extra, 0.01)[0] == pytest.approx(expected, abs=0.05 * 0.01)


@pytest.mark.slow
def test_a_large_sparse_h_is_not_diagonalised(monkeypatch):
    monkeypatch.delattr(linalg, "eigvalsh")
    H, levels = two_bands(2500)
    expected = balanced_mu(levels, 2500, 1e-4)
    assert fp.chemical_potential(H, 2500, 1e-4) == pytest.approx(expected, abs=0.05e-4)


@pytest.mark.slow
def test_filled_factors_are_not_eliminated(monkeypatch):
    monkeypatch.delattr(sparse.linalg, "splu")
    H = sparse.random_array((1300, 1300), density=0.01, rng=0)
    mu = fp.chemical_potential(H + H.T, 300, 0.025)
    levels = np.linalg.eigvalsh((H + H.T).toarray())
    assert special.expit((mu - levels) / 0.025).sum() == pytest.approx(300, abs=1e-9)


@pytest.mark.slow
def test_a_search_that_pivoting_makes_too_costly_is_given_up(monkeypatch):
    """This lattice is cheap to eliminate, but at mu its flat band delays a third of the pivots."""
    H, steps, levels, eigvalsh = lieb(57), [], [], linalg.eigvalsh

    def recorded(*arguments, **options):
        levels.append(eigvalsh(*arguments, **options))
        return levels[-1]

    monkeypatch.setattr(linalg, "eigvalsh", recorded)
    mu = fp.chemical_potential(H, 1100, 1e-6, progress=steps.append)
    assert (steps[0], bool(levels)) == (0, True)  # The search began, and the eigenvalues ended it.
    assert special.expit((mu - levels[0]) / 1e-6).sum() == pytest.approx(1100, abs=1e-7)


@pytest.mark.parametrize(("filling", "kT"), [(0.3137, 1e-2), (0.5, 1e-5), (1e-4, 1), (0.999, 1e-3)])
@pytest.mark.parametrize("name", GRAPHS)
def test_the_search_takes_few_densities(name, filling, kT):
    H = GRAPHS[name]
    mu, steps = by_search(H, filling * H.shape[0], kT)
    assert abs(special.expit((mu - linalg.eigvalsh(dense(H))) / kT).mean() - filling) < 1e-10
    assert 2 <= len(steps) <= 2 * 7  # A density reports its start and its end.


@settings(max_examples=16)
@given(st.integers(0, 2**32), st.sampled_from([1, 9, 120]), log_uniform(1e-4, 10), st.booleans())
def test_both_routes_on_any_pencil(seed, n, kT, has_overlap):
    rng = np.random.default_rng(seed)
    H, S = random_pencil(rng, n, True, has_overlap)
    electrons = rng.choice([rng.uniform(0, n), n // 3 or 0.5])
    levels = linalg.eigvalsh(dense(H), dense(S))
    for mu in (
        fp.chemical_potential(H, electrons, kT, overlap=S),
        by_search(H, electrons, kT, overlap=S)[0],
    ):
        assert abs(special.expit((mu - levels) / kT).sum() - electrons) < n * 1e-10


@pytest.mark.parametrize("electrons", [0, -1, 2, 3, np.nan, "1", True])
def test_impossible_number_of_electrons(electrons):
    with pytest.raises((TypeError, ValueError), match="electrons must be"):
        fp.chemical_potential(np.eye(2), electrons, 0.1)


def test_a_filling_that_no_double_can_give_warns():
    with pytest.warns(fp.RoundOffWarning, match="^kT=1e-12 is too low[^;]*; raise kT$"):
        fp.chemical_potential(np.diag([1, 2]), 0.3, 1e-12)
