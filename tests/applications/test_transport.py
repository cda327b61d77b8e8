"""Propagation against exact transients, Landauer's formula and SciPy's integrator."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg

import fermipfd as fp
from tests import oracles

WIDE = fp.expansion(1e6, 1e-10)
LEVEL_LEADS = [(0.5, 1.5, 0.1), (0.5, -0.5, 0.1)]


def chain(n, hopping=-1.0):
    upper = hopping * np.eye(n, k=1)
    return upper + upper.conj().T


def end_leads(n, shift=None):
    first, last = np.diag(np.eye(n)[0]), np.diag(np.eye(n)[-1])
    return [fp.Lead(0.8 * first, 0.7, 0.05, shift), fp.Lead(1.2 * last, -0.4, 0.2)]


def test_exact_transient_of_one_level():
    times = [0, 0.02, 0.5, 2, 7]
    run = fp.propagate([[1]], [fp.Lead(*lead) for lead in LEVEL_LEADS], times, WIDE)
    expected = [0] + [oracles.one_level(t, 1, LEVEL_LEADS) for t in times[1:]]
    np.testing.assert_allclose(run.rho[:, 0, 0], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("switch", [0, 0.731])
def test_exact_response_to_a_voltage_step(switch):
    leads = [fp.Lead(*LEVEL_LEADS[0], lambda t: 4 * (t > switch)), fp.Lead(*LEVEL_LEADS[1])]
    times = [0, 0.8, 2, 6]
    run = fp.propagate([[1]], leads, times, WIDE, start="steady")
    expected = [oracles.one_level(t - switch, 1, LEVEL_LEADS, [4, 0]) for t in times[1:]]
    np.testing.assert_allclose(run.rho[1:, 0, 0], expected, rtol=0, atol=2e-8)


def test_a_step_with_a_large_error_is_taken_again():
    """The first step is far too long for the beat with the distant mu."""
    leads = [(0.5, 40, 0.1), (0.5, -0.5, 0.1)]
    run = fp.propagate([[1]], [fp.Lead(*lead) for lead in leads], [0, 1])
    assert run.rho[1, 0, 0] == pytest.approx(0.401855, abs=1e-6)
    e = fp.pade(60)  # Without a drive, each pole's equation has a closed solution.
    exact = 0.5 * (1 - np.exp(-1))
    for gamma, mu, kT in leads:
        rate = 1j * (mu + kT * e.poles - 1) - 0.5
        integral = (np.exp(rate) - np.exp(-1)) / (rate + 1) - (1 - np.exp(-1))
        exact += 2 * (-1j * kT * gamma * e.weights / rate * integral).sum().real
    with warnings.catch_warnings(action="ignore", category=fp.CoverageWarning):
        run = fp.propagate([[1]], [fp.Lead(*lead) for lead in leads], [0, 1], e)
    assert run.rho[1, 0, 0] == pytest.approx(exact, abs=1e-9)


def test_a_weak_short_pulse_is_not_skipped():
    def H(t):
        return [[2e-5 * (3.301 < t < 3.351), 0], [0, 0]]

    run = fp.propagate(H, [], [0, 7], start=np.full((2, 2), 0.5))
    assert run.rho[1, 0, 1] == pytest.approx(0.5 * np.exp(-1e-6j), abs=3e-8)


def test_h_may_refill_and_return_one_array():
    H = np.zeros((2, 2))

    def refilled(t):
        H[0, 0] = t
        return H

    run = fp.propagate(refilled, [], [0, 2], start=np.full((2, 2), 0.5), resolution=0.1)
    assert run.rho[1, 0, 1] == pytest.approx(0.5 * np.exp(-2j), abs=1e-8)


def test_the_result_describes_itself_in_one_line():
    run = fp.propagate(chain(3), end_leads(3), [0, 0.5], start="steady")
    assert repr(run) == "<Propagation: 3 sites, 2 leads, 2 times from 0 to 0.5>"


def test_landauer_current_with_complex_hopping():
    H = chain(4, -np.exp(0.7j)) + np.diag([0.2, -0.1, 0.3, 0])
    H[0, 2], H[2, 0] = 0.4j, -0.4j  # A loop, so that no gauge removes the phases.
    leads = end_leads(4)
    current = oracles.landauer_current(H, *leads)
    steady = fp.propagate(H, leads, [0, 5], WIDE, start="steady")
    np.testing.assert_allclose(steady.currents, [[current, -current]] * 2, rtol=0, atol=1e-9)
    late = fp.propagate(H, leads, [0, 200], WIDE)
    np.testing.assert_allclose(late.currents[1], [current, -current], rtol=0, atol=1e-8)
    np.testing.assert_allclose(late.rho[1], steady.rho[0], rtol=0, atol=1e-8)


@pytest.mark.filterwarnings("ignore::fermipfd.CoverageWarning")
@settings(max_examples=8)
@given(st.integers(0, 2**32), st.sampled_from([fp.pfd(5), fp.pade(3), fp.matsubara(4)]))
def test_agrees_with_the_full_matrix_equations(seed, e):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 4)
    a, b, c, d = (rng.normal(size=(4, n, n)) + 1j * rng.normal(size=(4, n, n))) / 2
    leads = [
        fp.Lead(c @ c.conj().T, 0.5, 0.3, np.sin),
        fp.Lead(np.outer(d[0], d[0].conj()), -0.2, 0.5, np.cos),
    ]

    def H(t):
        return a + a.conj().T + np.cos(2 * t) * (b + b.conj().T) + 3 * np.eye(n)

    def parts(state):
        rho, Pi = state[: n * n].reshape(n, n), state[n * n :].reshape(2, e.order, n, n)
        totals = [(np.eye(n) - 2 * rho) @ leads[i].gamma / 4 + Pi[i].sum(0) for i in (0, 1)]
        return rho, Pi, totals

    def slope(t, state):
        rho, Pi, totals = parts(state)
        K = H(t) - 0.5j * sum(lead.gamma for lead in leads)
        result = [-1j * (H(t) @ rho - rho @ H(t)) + sum(p + p.conj().T for p in totals)]
        for lead, matrices in zip(leads, Pi, strict=True):
            for x, A, matrix in zip(e.poles, e.weights, matrices, strict=True):
                chi = lead.mu + lead.shift(t) + lead.kT * x
                result.append(-1j * (lead.kT * A * lead.gamma + K @ matrix - chi * matrix))
        return np.ravel(result)

    start = np.diag(rng.random(n))
    first = np.append(start, np.zeros(2 * e.order * n * n, complex))
    last = integrate.solve_ivp(slope, (1, 4), first, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    rho, _, totals = parts(last)
    run = fp.propagate(H, leads, [1, 4], e, start, resolution=0.01)
    np.testing.assert_allclose(run.rho[1], rho, rtol=0, atol=1e-9)
    np.testing.assert_allclose(
        run.currents[1], [2 * np.trace(p).real for p in totals], atol=1e-8, rtol=0
    )


def test_charge_is_conserved_and_rho_stays_physical():
    times = np.linspace(0, 12, 601)
    leads = end_leads(5, lambda t: 3 * np.exp(-((t - 4) ** 2)))
    run = fp.propagate(chain(5), leads, times, WIDE, start="steady")
    charge = np.trace(run.rho, axis1=1, axis2=2).real
    assert np.ptp(charge) > 0.1
    inflow = integrate.cumulative_simpson(run.currents.sum(axis=1), x=times, initial=0)
    np.testing.assert_allclose(charge - charge[0], inflow, rtol=0, atol=1e-6)
    for rho in (run.rho, fp.propagate(chain(5), leads, times[::20], WIDE).rho):
        assert np.array_equal(rho, rho.conj().swapaxes(1, 2))
        assert abs(np.linalg.eigvalsh(rho) - 0.5).max() < 0.5 + 1e-9


def test_no_current_in_equilibrium():
    leads = [fp.Lead(lead.gamma, 0.3, 0.1) for lead in end_leads(4)]
    run = fp.propagate(chain(4, 1j), leads, [0, 3, 30], WIDE, start="steady")
    assert abs(run.currents).max() < 1e-10


def test_without_leads_the_motion_is_unitary():
    start, U = np.diag([1.0, 0, 0]), linalg.expm(-5j * chain(3))
    run = fp.propagate(chain(3), [], [0, 5], WIDE, start)
    np.testing.assert_allclose(run.rho[1], U @ start @ U.conj().T, rtol=0, atol=1e-9)
    assert run.currents.shape == (2, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "pulse",
    [lambda t: 100.0 * (47.31 < t < 47.32), lambda t: 50 * np.exp(-(((t - 47.315) / 0.005) ** 2))],
)
@pytest.mark.parametrize("driven", ["lead", "H"])
def test_short_pulse_between_outputs_is_not_skipped(pulse, driven):
    H = chain(2) if driven == "lead" else lambda t: chain(2) + np.diag([pulse(t), 0])
    leads = end_leads(2, pulse if driven == "lead" else None)
    coarse = fp.propagate(H, leads, [0, 50], WIDE, start="steady")
    fine = fp.propagate(H, leads, [47, *np.linspace(47.28, 47.35, 71), 50], WIDE, start="steady")
    assert abs(coarse.rho[1] - coarse.rho[0]).max() > 1e-3
    np.testing.assert_allclose(coarse.rho[-1], fine.rho[-1], rtol=0, atol=1e-7)


@pytest.mark.slow
def test_step_is_not_set_by_the_farthest_pole():
    counts = []
    for x_max in (1e3, 1e8):
        steps = []
        fp.propagate(
            chain(10), end_leads(10), [0, 100], fp.expansion(x_max, 1e-8), progress=steps.append
        )
        assert steps == sorted(steps)
        assert steps[-1] == 1
        counts.append(len(steps))
    assert counts[1] < 1.5 * counts[0] < 1000


@pytest.mark.parametrize(("unit", "offset", "t0"), [(1e-21, 0, 0), (1e6, 0, 0), (1, 1e4, 1e6)])
def test_units_and_origins_do_not_matter(unit, offset, t0):
    def step(t):
        return unit * (t > t0 + 0.3 / unit)

    leads = [fp.Lead(g * unit, mu * unit + offset, kT * unit, step) for g, mu, kT in LEVEL_LEADS]
    run = fp.propagate([[unit + offset]], leads, [t0, t0 + 2.3 / unit], WIDE, "steady")
    assert run.rho[1, 0, 0] == pytest.approx(oracles.one_level(2, 1, LEVEL_LEADS, [1, 1]), abs=2e-8)


def test_large_jump_late_in_a_run_at_the_tightest_tolerance():
    leads = [fp.Lead(*LEVEL_LEADS[0], lambda t: 20.0 * (t >= 0)), fp.Lead(*LEVEL_LEADS[1])]
    run = fp.propagate([[1]], leads, [-2000, 0, 1], WIDE, "steady", tol=1e-12, resolution=1)
    assert run.rho[2, 0, 0] == pytest.approx(
        oracles.one_level(1, 1, LEVEL_LEADS, [20, 0]), abs=1e-9
    )


def test_pulse_is_only_asked_for_times_within_the_run():
    asked = []

    def shift(t):
        asked.append(t)
        return 0.0

    for first in np.linspace(-3.3, -0.1, 9):
        fp.propagate([[0]], [fp.Lead(1, 0, 1, shift)], [first, 0.1], WIDE, "steady", resolution=1)
    assert (min(asked), max(asked)) == (-3.3, 0.1)


def test_progress_is_shown_only_on_request(capsys):
    fp.propagate([[0]], [fp.Lead(1, 0, 1)], [0, 1], WIDE)
    assert capsys.readouterr().err == ""
    fp.propagate([[0]], [fp.Lead(1, 0, 1)], [0, 1], WIDE, progress=True)
    shown, steps = capsys.readouterr().err, []
    fp.propagate([[0]], [fp.Lead(1, 0, 1)], [0, 1], WIDE, progress=steps.append)
    assert shown.endswith("100 %\n")
    assert set(re.findall(r"(\d+) %", shown)) == {str(int(100 * step)) for step in steps}


@pytest.mark.filterwarnings("ignore::fermipfd.CoverageWarning")
@pytest.mark.parametrize("e", [fp.pfd(32), fp.pade(20), fp.matsubara(100)], ids=str)
def test_expansion_error_is_the_true_one_for_a_single_level(e):
    run = fp.propagate([[1]], [fp.Lead(0.5, 1.5, 0.1)], [0], e, start="steady")
    exact = oracles.one_level(1, 1, [(0.5, 1.5, 0.1)], [0])
    assert run.expansion_error == pytest.approx(abs(run.rho[0, 0, 0] - exact), rel=1e-3, abs=0)


def test_warns_of_a_level_outside_the_expansion():
    with pytest.warns(fp.CoverageWarning, match="too narrow for the current from lead 0 at t = 1"):
        fp.propagate([[-5]], [fp.Lead(1, 0, 0.01)], [0, 1], fp.pfd(32))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"H": [[0, 1], [2, 0]]}, "H must be Hermitian"),
        ({"H": np.eye(3)}, r"shape of gamma must be \(3, 3\)"),
        ({"H": lambda t: [[0, 1], [1 + (t > 0.5), 0]]}, r"H\(.*\) must be Hermitian"),
        ({"H": lambda t: np.eye(2 + (t > 0.5))}, r"shape of H\(.*\) must be \(2, 2\)"),
        ({"leads": end_leads(2, lambda t: np.nan if t > 0.5 else 0)}, r"shift\(.*\) must be"),
        ({"leads": end_leads(2, lambda t: 1j)}, r"shift\(0\) must be a finite real"),
        ({"leads": end_leads(2)[0]}, "leads must be a sequence of Lead"),
        ({"times": [0, 2, 1]}, "times must be"),
        ({"times": [0, np.inf]}, "times must be"),
        ({"times": []}, "times must be"),
        ({"expansion": fp.pade(4, "bose")}, "got a Bose one"),
        ({"start": "full"}, "start must be 'empty', 'steady' or a matrix"),
        ({"start": 2 * np.eye(2)}, r"eigenvalues in \[0, 1\]"),
        ({"start": 1.0001 * np.eye(2)}, r"eigenvalues in \[0, 1\]"),
        ({"start": np.eye(3)}, "shape of start"),
        ({"start": "steady", "H": np.eye(2), "leads": []}, "needs a lead"),
        ({"times": [0, 1, 1, 2]}, r"times\[2\] = 1 repeats"),
        ({"leads": [fp.Lead(np.eye(2), 0, 0)]}, "expansion must be left out"),
        ({"tol": 0}, "tol must be"),
        ({"resolution": 0}, "resolution must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_propagate_names_the_cause(changes, message):
    arguments = {"H": chain(2), "leads": end_leads(2), "times": [0, 1], "expansion": WIDE}
    with pytest.raises((TypeError, ValueError), match=message):
        fp.propagate(**arguments | changes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 0, 1), "no negative eigenvalue"),
        (([[1, 1], [0, 1]], 0, 1), "gamma must be Hermitian"),
        ((1, np.nan, 1), "mu must be"),
        ((1, 0, -1), "kT must be"),
        ((1, 0, 1, 0.5), "shift must be a function"),
    ],
)
def test_lead_names_the_cause(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fp.Lead(*arguments)
