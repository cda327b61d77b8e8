"""Densities are right or warn: huge elements and nearly singular overlaps, against mpmath."""

import itertools
import re
import warnings
from typing import NamedTuple
from unittest import mock

import mpmath as mp
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

import fermipfd as fp
from fermipfd._applications.density import chemical_potential
from fermipfd._applications.density.pencil import Pencil
from fermipfd._applications.density.rounding import Rounding
from fermipfd._applications.density.selected import Pattern
from tests.oracles import by_eigh, lattice, log_uniform, random_hermitian

TOL = 1e-10  # The default.
FORMS = [np.array, sparse.csr_array]
any_form = pytest.mark.parametrize("form", FORMS, ids=["dense", "sparse"])


def with_warnings(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    assert all(each.category is fp.RoundOffWarning for each in caught), caught[0]
    return result, [str(each.message) for each in caught]


class Exact:
    """The three results for H and S as they are stored, with 80 digits."""

    def __init__(self, H, S, kT):
        self.kT = kT
        with mp.workdps(80):
            root = mp.cholesky(mp.matrix(S.tolist()), tol=0) ** -1
            levels, vectors = mp.eigh(root * mp.matrix(H.tolist()) * root.H)
            self.levels, self.vectors = list(levels), root.H * vectors

    def occupations(self, mu):
        return [1 / (1 + mp.exp((E - mu) / self.kT)) for E in self.levels]

    @mp.workdps(80)
    def rho(self, mu):
        C = self.vectors
        return np.array((C * mp.diag(self.occupations(mu)) * C.H).tolist(), complex)

    @mp.workdps(80)
    def omega(self, mu):
        return -self.kT * mp.fsum(mp.log1p(mp.exp((mu - E) / self.kT)) for E in self.levels)

    @mp.workdps(80)
    def error_of_mu(self, mu, electrons, slack=0):
        """In electrons; and in a gap, relative to mu and its distance from a level."""
        f, whole = self.occupations(mu), round(electrons)
        excess = abs(mp.fsum(f) - electrons)
        if electrons != whole:
            return excess
        holes = mp.fsum(1 / (1 + mp.exp((mu - E) / self.kT)) for E in self.levels[:whole])
        off = self.kT * (abs(mp.log(mp.fsum(f[whole:]) / holes)) / 2 - slack)  # By Boltzmann's law.
        return max(excess, off / (self.kT + abs(mu) + min(abs(E - mu) for E in self.levels)))


def mu_by_search(*arguments, **options):
    """Take the route of a large sparse H."""
    with mock.patch.object(
        chemical_potential, "_pattern_if_cheaper", lambda pencil, *_: Pattern(pencil, 1e-12)
    ):
        return fp.chemical_potential(*arguments, **options)


def with_vacancies(energy, side=14, sites=(30, 77, 140)):
    return lattice(side).toarray() + np.diag(energy * np.isin(np.arange(side**2), sites))


def gaussians(n, width):
    d = np.subtract.outer(np.arange(n), np.arange(n))
    S = np.exp(-width * d**2)
    return S * (2 * width - 4 * width**2 * d**2), S


@any_form
@pytest.mark.parametrize("energy", [1e10, 1e12, 1e15, 1e20, -1e15])
def test_vacancies_cost_mu_no_digit(energy, form):
    electrons = 80 if energy > 0 else 83
    mu = fp.chemical_potential(form(with_vacancies(energy)), electrons, 0.025)
    assert mu == pytest.approx(-0.3587392095, rel=0, abs=1e-10)


@pytest.mark.parametrize("energy", [1e30, 1e100])
def test_vacancies_beyond_any_need_are_right_or_blamed(energy):
    mu, messages = with_warnings(fp.chemical_potential, with_vacancies(energy), 80, 0.025)
    assert abs(mu + 0.3587392095) < 1e-10 or messages[0].startswith("H has huge elements")


@any_form
@pytest.mark.parametrize("function", [fp.density_matrix, fp.chemical_potential, fp.grand_potential])
def test_a_dependent_basis_function_is_named_and_its_remedy_works(function, form):
    warned = 0
    for seed in range(40):
        B = np.random.default_rng(seed).normal(size=(20, 8))
        B[:, 7] = B[:, 0] + B[:, 1]
        H, S = B.T @ np.diag(np.linspace(-1, 1, 20)) @ B, B.T @ B
        value = 4 if function is fp.chemical_potential else 0
        try:
            _, (message,) = with_warnings(function, form(H), value, 0.01, overlap=form(S))
            assert message.startswith("the overlap is nearly singular")
            warned += 1
        except ValueError as refusal:
            message = str(refusal)
        assert "remove the basis functions that depend on the others" in message
        if seed == 7:
            result = function(form(H[:7, :7]), value, 0.01, overlap=form(S[:7, :7]))
            rho = by_eigh(H[:7, :7], 0, 0.01, S[:7, :7])
            expected = {fp.chemical_potential: 0.0891070, fp.grand_potential: -1.2128668}
            assert result == pytest.approx(expected.get(function, rho), rel=0, abs=1e-7)
    assert warned > 5  # So many pass for positive definite by luck.


@pytest.mark.parametrize("energy", [1e7, 1e12])
def test_a_hard_walled_dot_keeps_its_digits(energy):
    x, y = np.divmod(np.arange(256), 16)
    inside, T = (x - 7.5) ** 2 + (y - 7.5) ** 2 < 7, lattice(16).toarray()
    rho = fp.density_matrix(T + np.diag(energy * ~inside), 0, 0.025)[inside][:, inside]
    walls = T[inside][:, ~inside]
    schur_complement = T[inside][:, inside] - walls @ walls.T / energy
    assert abs(rho - by_eigh(schur_complement, 0, 0.025)).max() < TOL


@pytest.mark.parametrize("padding", [0, 150], ids=["small", "large"])
def test_a_vacancy_with_an_overlap_keeps_its_digits(padding):
    H, S = gaussians(12, 0.2)
    H[5, 5] += 1e8
    exact = Exact(H, S, 0.025).rho(1)
    H, S = (linalg.block_diag(M, np.eye(padding)) for M in (H, S))
    assert abs(fp.density_matrix(H, 1, 0.025, overlap=S)[:12, :12] - exact).max() < TOL


def test_a_gaussian_basis_of_condition_1e6_draws_no_warning():
    H, S = gaussians(16, 0.143)
    assert 1e6 < np.linalg.cond(S) < 2e6
    exact = Exact(H, S, 0.025)
    # This is rounding error in elements of up to 127: from 0.8e-9 to 1.7e-9, by the BLAS kernel.
    assert abs(fp.density_matrix(H, 1, 0.025, overlap=S) - exact.rho(1)).max() < 3e-9
    for form in FORMS:
        mu = fp.chemical_potential(form(H), 5.5, 0.025, overlap=form(S))
        assert exact.error_of_mu(mu, 5.5) < 16 * TOL
        assert abs(fp.grand_potential(form(H), 1, 0.025, overlap=form(S)) - exact.omega(1)) < 1e-8


@any_form
def test_a_vacancy_of_1e5_draws_no_warning(form):
    H, exact = with_vacancies(1e5, 4, [5]), Exact(with_vacancies(1e5, 4, [5]), np.eye(16), 0.025)
    assert abs(fp.density_matrix(form(H), -0.3, 0.025) - exact.rho(-0.3)).max() < TOL
    assert exact.error_of_mu(fp.chemical_potential(form(H), 6.5, 0.025), 6.5) < 16 * TOL
    assert abs(fp.grand_potential(form(H), -0.3, 0.025) - exact.omega(-0.3)) < 1e-8


@pytest.mark.parametrize("route", [{}, {"sparse": True}, {"sites": [0, 1]}], ids=str)
@any_form
@pytest.mark.parametrize("mu", [0, -0.2])
def test_huge_couplings_that_cancel_are_right_or_warn(mu, form, route):
    H = 1e11 * np.ones((2, 2)) + np.diag([-0.3, -0.1])  # One level is at -0.2.
    rho, messages = with_warnings(fp.density_matrix, form(H), mu, 1e-3, **route)
    stated = [float(re.search(r"may reach (\S+);", message)[1]) for message in messages]
    assert abs(rho - Exact(H, np.eye(2), 1e-3).rho(mu)).max() < max(stated, default=1e-7)


def test_noise_in_the_count_does_not_lead_mu_through_a_gap():
    found = {each.function: each for each in outcomes(0, 0, False, 1e8, True)}
    assert found["mu_by_search"].error < 1e-7


@pytest.mark.parametrize(("seed", "condition"), [(0, 1e12), (1, 1e14), (2, 1e14)])
def test_an_ill_conditioned_overlap_alone_is_blamed_by_every_function(seed, condition):
    wrong = [each for each in outcomes(seed, 0, False, condition, False) if each.is_wrong]
    assert {"chemical_potential", "grand_potential"} <= {each.function for each in wrong}
    for each in wrong:
        assert "the overlap is nearly singular" in " ".join(each.messages), each


def test_only_the_real_cause_is_named():
    H, S = gaussians(16, 0.143)
    shifted = with_vacancies(0, 4) + 1e12 * np.eye(16)
    calls = {
        "^the overlap is nearly singular [^ ]* [^ ]* so.*; remove.*H as a dense array": (
            lambda: fp.density_matrix(sparse.csr_array(H), 1, 0.025, overlap=S)
        ),
        r"^H has huge elements \(up to 1e\+13\), so.*; leave out huge elements": (
            lambda: fp.grand_potential(with_vacancies(1e13, 4, [5]), 0, 0.025)
        ),
        r"^H has huge elements \(up to 1e\+12\), so.*a constant shift$": (
            lambda: fp.grand_potential(shifted, 1e12, 0.025)
        ),
        "^kT=1e-12 is too low beside energies of [^ ]*, so.*; raise kT$": (
            lambda: fp.density_matrix(with_vacancies(0, 4), 1, 1e-12)
        ),
    }
    for message, call in calls.items():
        with pytest.warns(fp.RoundOffWarning, match=message) as caught:
            call()
        assert caught[0].filename == __file__


def test_a_change_of_half_the_limit_is_not_taken_for_safe():
    """A repeat has an error of its own, so it may differ from the result by less than its error."""
    rounding = Rounding(Pencil(np.eye(2), None, kT=1), 0, 1)
    assert rounding.error(estimate=10, allowed=1, change=lambda *_: 0.5) > 1


def test_stored_zeros_draw_no_false_warning():
    H = sparse.csr_array(with_vacancies(0, 4) + np.diag(np.arange(16) / 7))
    rows, columns = np.append(H.tocoo().coords, [[0, 15], [15, 0]], axis=1)
    with_zeros = sparse.csr_array((np.append(H.tocoo().data, [0, 0]), (rows, columns)))
    rho = fp.density_matrix(with_zeros, 0.1, 1e-10, sparse=True)  # So cold that it is measured.
    assert rho[0, 15] == pytest.approx(by_eigh(H.toarray(), 0.1, 1e-10)[0, 15], abs=1e-8)


@pytest.mark.parametrize("function", [fp.density_matrix, fp.grand_potential])
@any_form
def test_the_progress_of_a_doubtful_result_includes_its_repeats(function, form):
    H, S = gaussians(16, 0.09)
    events, perturbed = [], Pencil.perturbed

    def recorded(pencil, rng):
        events.append("repeat")
        return perturbed(pencil, rng)

    with mock.patch.object(Pencil, "perturbed", recorded):
        with_warnings(function, form(H), 1, 0.025, overlap=form(S), progress=events.append)
    steps = [event for event in events if event != "repeat"]
    assert events[events.index("repeat") - 1] < 0.5
    assert (steps, steps.count(1), events[-1]) == (sorted(steps), 1, 1)


def problem(rng, energy, most, condition, is_complex):
    """Return H and S for 10 sites, and how many levels are ordinary and how many lie deep."""
    n, count = 10, (7 if most else rng.integers(1, 3)) if energy else 0
    H = 5 * random_hermitian(rng, n, is_complex)
    if condition == 1:
        S = np.eye(n)
    else:
        # The basis is made of 20 orthogonal functions. A few of its combinations nearly vanish.
        U, V = (linalg.eigh(random_hermitian(rng, size, is_complex))[1] for size in (2 * n, n))
        B = U[:, :n] * condition ** (-0.5 * np.linspace(0, 1, n) ** rng.choice([1, 8])) @ V
        S = B.conj().T @ B
        # H is that of an operator, or else unrelated to S, which puts some levels far away.
        H = B.conj().T * np.linspace(-2, 2, 2 * n) @ B if rng.random() < 0.7 else H
    signs = rng.choice([1, 1, 1, -1], count)
    sites = rng.choice(n, count, replace=False)
    H[sites, sites] += energy * signs * rng.uniform(1, 2, count)
    return (H + H.conj().T) / 2, (S + S.conj().T) / 2, n - count, int((signs < 0).sum())


class Outcome(NamedTuple):
    function: str
    error: float  # NaN if the call was refused.
    bound: float
    messages: list
    case: tuple

    @property
    def is_wrong(self):
        return self.error > max(self.bound, 1e-7)


def outcomes(seed, energy, most, condition, is_complex):
    """Run all three functions on one problem, by every route."""
    powers = int(np.log10(energy + 1)), int(np.log10(condition))
    rng = np.random.default_rng([seed, powers[0], most, powers[1], is_complex])
    H, S, ordinary, deep = problem(rng, energy, most, condition, is_complex)
    n, mu, kT = len(H), rng.normal(scale=0.5), 10 ** rng.uniform(-3, -1)
    count = deep + rng.choice([rng.uniform(0, ordinary), rng.integers(1, ordinary)])
    try:
        exact = Exact(H, S, kT)
    except ValueError:  # As stored, S is not positive definite, so there is no right result.
        exact = None
    radius = float(max(abs(E - mu) for E in exact.levels)) if exact else 0

    def error_of_rho(rho):
        stored = sparse.coo_array(rho)
        return abs(stored.data - exact.rho(mu)[stored.coords]).max(initial=0)

    calls = [
        (fp.density_matrix, FORMS, mu, {}, TOL, lambda rho: abs(rho - exact.rho(mu)).max()),
        (fp.density_matrix, FORMS, mu, {"sparse": True}, TOL, error_of_rho),
        (fp.chemical_potential, FORMS, count, {}, n * TOL, lambda x: exact.error_of_mu(x, count)),
        (mu_by_search, FORMS[1:], count, {}, n * TOL, lambda x: exact.error_of_mu(x, count, 0.05)),
        (fp.grand_potential, FORMS, mu, {}, n * TOL * radius, lambda x: abs(x - exact.omega(mu))),
    ]
    for function, forms, value, options, bound, error_of in calls:
        for form in forms:
            overlap = None if condition == 1 else form(S)
            case = (seed, energy, most, condition, is_complex, form.__name__, *options, kT)
            try:
                result, said = with_warnings(
                    function, form(H), value, kT, overlap=overlap, **options
                )
                error = float(error_of(result)) if exact else np.inf
            except ValueError as refusal:
                error, said = np.nan, [str(refusal)]
            yield Outcome(function.__name__, error, bound, said, case)


@settings(max_examples=10, phases=[Phase.generate])  # Shrinking would take minutes.
@given(
    st.integers(0, 2**32),
    log_uniform(1, 1e14),
    log_uniform(1, 1e12),
    st.tuples(*[st.booleans()] * 2),
)
def test_any_problem_is_right_or_warns(seed, energy, condition, flags):
    for outcome in outcomes(seed, energy, flags[0], condition, flags[1]):
        assert outcome.messages or not outcome.is_wrong, outcome


@pytest.mark.sweep
def test_rates_of_silent_errors_and_needless_warnings():
    """docs/numerics.md has the counts that this prints."""
    energies = [(0, False), *itertools.product([1e4, 1e6, 1e8, 1e10, 1e12, 1e15, 1e20], [0, 1])]
    conditions = [1, 1e2, 1e4, 1e6, 1e8, 1e10, 1e12, 1e14, 1e18]
    cases = itertools.product([0, 1], energies, conditions, [0, 1])
    found = [
        outcome
        for seed, (energy, most), condition, is_complex in cases
        for outcome in outcomes(seed, energy, most, condition, is_complex)
    ]
    for function in sorted({outcome.function for outcome in found}):
        returned = [o for o in found if o.function == function and not np.isnan(o.error)]
        silent = [not o.messages for o in returned if o.is_wrong]
        needless = [bool(o.messages) for o in returned if o.error < 1e-9]
        print(
            f"{function}: {len(returned)} results, {sum(silent)} of {len(silent)} errors silent, "
            f"{sum(needless)} of {len(needless)} right results with a warning"
        )
        assert len(silent) > 10
        assert not any(silent)
        assert np.mean(needless) < 0.1
