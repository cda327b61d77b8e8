"""Cold leads, dark states and poor expansions: the result is right, or there is a warning."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, special

import fermipfd as fp
from tests import oracles

BENZENE = -np.roll(np.eye(6), 1, 0) - np.roll(np.eye(6), -1, 0)


def on_site(n, site, width=0.5):
    return np.diag(width * np.eye(n)[site])


def conductance(kT, expansion=None, bias=0.01):
    leads = [fp.Lead(0.5, bias / 2, kT), fp.Lead(0.5, -bias / 2, kT)]
    return 2 * np.pi * fp.propagate([[0]], leads, [0], expansion, "steady").currents[0, 0] / bias


@pytest.mark.parametrize("kT", [1e-3, 1e-9, 1e-30, 0])
def test_cold_leads(kT):
    assert conductance(kT) == pytest.approx(np.arctan(0.01) / 0.01, abs=20 * kT**2 + 1e-9)
    run = fp.propagate([[1]], [fp.Lead(0.5, 0, kT)], [0, 100])
    assert run.rho[1, 0, 0] == pytest.approx(0.5 - np.arctan(4) / np.pi, abs=kT**2 + 1e-9)


@pytest.mark.parametrize("bias", [1e-2, 1e-8])
@pytest.mark.parametrize("order", [32, 128])
def test_a_wrong_conductance_warns(order, bias):
    with pytest.warns(fp.CoverageWarning, match="current from lead"):
        assert conductance(1e-3, fp.pfd(order), bias) < 0.8


def test_a_pulse_between_the_outputs_is_judged_too():
    lead = fp.Lead(0.5, 0, 0.01, lambda t: 5 * (1 < t < 9.99))
    right = fp.propagate([[0]], [lead], [0, 10], start="steady").rho[1, 0, 0]
    assert right == pytest.approx(0.979, abs=1e-3)
    with pytest.warns(fp.CoverageWarning):
        run = fp.propagate([[0]], [lead], [0, 10], fp.pfd(60), "steady")
    assert run.expansion_error == pytest.approx(abs(run.rho[1, 0, 0] - right), rel=1e-5, abs=0)


def test_the_default_follows_a_drive_far_beyond_the_other_energies():
    lead = fp.Lead(1e-6, 0, 0, lambda t: -3 * (t > 0))
    run = fp.propagate([[0]], [lead], [0, 2 * np.pi / 3], start="steady")
    # To first order in the width, the current after a whole beat is a sine integral.
    assert run.currents[1, 0] == pytest.approx(
        -1e-6 * special.sici(2 * np.pi)[0] / np.pi, rel=1e-4, abs=0
    )


@pytest.mark.slow
def test_resolution_heeds_the_distance_to_mu():
    lead = fp.Lead(1e-4, 0, 0.1, lambda t: 3 * (9000.3 < t < 9000.4))
    run = fp.propagate([[1]], [lead], [0, 9001.4, 1e4], start="steady")
    assert run.rho[1, 0, 0] == pytest.approx(6.83e-5, abs=1e-7)


@pytest.mark.parametrize(("target", "warns"), [(0.008, False), (0.0125, True)])
def test_the_warning_starts_at_one_per_cent(target, warns, recwarn):
    """Matsubara's error falls as 1/N, so the order sets the error of the occupation."""
    lead = fp.Lead(0.5, 0, 0.1)
    exact = oracles.steady_by_levels(np.eye(1), [lead], lead.gamma)[0][0, 0].real
    e = fp.matsubara(round(10 / (2 * np.pi**2 * target * exact)))
    error = fp.propagate([[1]], [lead], [0], e, "steady").rho[0, 0, 0].real / exact - 1
    assert error == pytest.approx(target, rel=0.02, abs=0)
    assert len(recwarn) == warns


def test_a_level_sharper_than_the_coldest_lead_warns():
    with pytest.warns(fp.CoverageWarning, match="lead 0 was calculated at kT=.* may be off by"):
        fp.propagate(np.diag([1e-10, 1]), [fp.Lead(1e-11 * np.eye(2), 0, 0)], [0], start="steady")


def test_dark_states_in_equilibrium():
    leads = [fp.Lead(on_site(6, site), 0.5, 0.025) for site in (0, 3)]
    run = fp.propagate(BENZENE, leads, [0, 3], start="steady")
    np.testing.assert_allclose(
        run.rho[:, [0, 1], [0, 1]], [[0.514866, 0.511525]] * 2, atol=1e-6, rtol=0
    )
    assert abs(run.currents).max() < 1e-10


@pytest.mark.parametrize("kT", [0, 0.01])
def test_localised_states_in_equilibrium(kT):
    disorder = np.random.default_rng(0).uniform(-0.5, 0.5, 100)
    H = np.diag(disorder) - np.eye(100, k=1) - np.eye(100, k=-1)
    leads = [fp.Lead(on_site(100, site), 0.1, kT) for site in (0, -1)]
    run = fp.propagate(H, leads, [0], start="steady")
    expected, _ = oracles.steady_by_levels(H, leads[:1], leads[0].gamma + leads[1].gamma)
    np.testing.assert_allclose(run.rho[0], expected, rtol=0, atol=1e-9)


def test_under_bias_only_what_is_undetermined_is_refused():
    def steady(H, left, right):
        leads = [fp.Lead(on_site(6, 0), left, 0.01), fp.Lead(on_site(6, 3), right, 0.01)]
        return fp.propagate(H, leads, [0], start="steady"), leads

    # The dark states lie at -1 and 1, where both leads agree on the filling.
    run, leads = steady(BENZENE, 0.3, -0.2)
    bright = np.diag([2**0.5, 1, 2**0.5], 1)  # The states that are even under the mirror.
    ends = [fp.Lead(on_site(4, 3 * i), lead.mu, lead.kT) for i, lead in enumerate(leads)]
    assert run.currents[0, 0] == pytest.approx(
        oracles.landauer_current(bright + bright.T, *ends), abs=1e-10
    )
    dark = np.array([0, 1, 1, 0, -1, -1]) / 2
    assert dark @ run.rho[0] @ dark == pytest.approx(1, abs=1e-9)
    with pytest.raises(ValueError, match=r"does not reach a lead.*switch the bias on"):
        steady(BENZENE, 1.5, 0)


@given(
    st.integers(0, 2**32), st.lists(st.sampled_from([-5, -2, 0.1, 3]), min_size=1), st.booleans()
)
def test_dark_states_are_filled_or_refused_in_any_basis(seed, dark, rotated):
    n = 1 + len(dark)
    U = linalg.expm(9j * rotated * oracles.random_hermitian(np.random.default_rng(seed), n, True))
    H, gamma = (U @ M @ U.conj().T for M in (np.diag([0, *dark]), on_site(n, 0)))
    leads = [fp.Lead(gamma, 0.3, 0.02), fp.Lead(gamma, -0.3, 0.02)]
    if 0.1 in dark:
        with pytest.raises(ValueError, match="not determined"):
            fp.propagate(H, leads, [0], start="steady")
    else:
        rho = U.conj().T @ fp.propagate(H, leads, [0], start="steady").rho[0] @ U
        np.testing.assert_allclose(rho, np.diag([0.5, *np.less(dark, 0)]), rtol=0, atol=1e-9)


def test_a_state_with_a_width_of_1e_minus_14_is_determined():
    H = np.array([[0, 1e-7, 0], [1e-7, 0.2, 2e-7], [0, 2e-7, 0]])
    leads = [fp.Lead(on_site(3, 0), 1, 0.01), fp.Lead(on_site(3, 2), -1, 0.01)]
    assert fp.propagate(H, leads, [0], start="steady").rho[0, 1, 1] == pytest.approx(0.2, abs=1e-6)


def test_steady_state_at_an_exceptional_point():
    H, leads = [[0, 0.5], [0.5, 0]], [fp.Lead(on_site(2, 0, 1), mu, 0.1) for mu in (1, -0.2)]
    steady = fp.propagate(H, leads, [0], start="steady").rho[0]
    assert linalg.norm(steady - fp.propagate(H, leads, [0, 60]).rho[1]) < 1e-8


@settings(max_examples=60)
@given(
    st.integers(0, 2**32),
    oracles.log_uniform(1e-6, 1),
    oracles.log_uniform(1e-5, 1),
    st.sampled_from([None, fp.pfd(30), fp.pade(10), fp.pade(100), fp.minimax(9, 1e3)]),
)
def test_right_or_warned(seed, kT, bias, e):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 5)
    H = oracles.random_hermitian(rng, n, True)
    leads = [fp.Lead(on_site(n, -i, rng.uniform(0.1, 1)), 0.1 + i * bias, kT) for i in (0, 1)]
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = fp.propagate(H, leads, [0], e, "steady")
    rho, currents = oracles.steady_by_levels(H, leads)
    found, right = (
        np.append(run.rho[0].diagonal(), run.currents),
        np.append(rho.diagonal(), currents),
    )
    worst = (abs(found - right) / (abs(right) + 1e-9)).max()
    assert worst > 0.009 if caught else worst < (0.011 if e else 1e-3)
