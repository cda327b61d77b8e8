"""Each stated limit admits its last value, and refuses the next."""

import numpy as np
import pytest

import fermipfd as fp
from fermipfd import parameters

H, LEAD = [[0, 1], [1, 0]], fp.Lead(0.5, 0, 0.1)
PAST = 1 + 1e-9  # A factor that takes a number past its limit.


def one_level(**options):
    return fp.propagate([[0]], [LEAD], [0], **options)


# The argument, a call with it, the last value allowed, and the first one that is not.
LIMITS = [
    ("order", fp.matsubara, 1, 0),
    ("order", fp.matsubara, 10**6, 10**6 + 1),
    ("order", fp.pfd, 1, 0),
    pytest.param("order", fp.pfd, 10**6, 10**6 + 1, marks=pytest.mark.slow),
    ("order", fp.pade, 1, 0),
    pytest.param("order", fp.pade, 5000, 5001, marks=pytest.mark.slow),
    ("order", fp.z_matrix, 5000, 5001),
    ("order", lambda order: fp.error_estimate(-5, order), 10**6, 10**6 + 1),
    ("order", lambda order: fp.minimax(order, 10), 1, 0),
    pytest.param("order", lambda order: fp.minimax(order, 10), 128, 129, marks=pytest.mark.slow),
    ("x_max", lambda x_max: fp.minimax(2, x_max), 1e16, 1e16 * PAST),
    ("x_max", lambda x_max: fp.expansion(x_max, 0.1), 1e16, 1e16 * PAST),
    ("x_max", lambda x_max: fp.expansion(x_max, 0.1), 1e-300, 0),
    ("x_max", fp.pfd(2).max_error, 0, -1e-300),
    ("tol", lambda tol: fp.expansion(10, tol), 1e-14, 1e-14 / PAST),
    ("tol", lambda tol: fp.density_matrix(H, 0, 1, tol), 2e-14, 2e-14 / PAST),
    ("tol", lambda tol: fp.chemical_potential(H, 1, 1, tol), 2e-14, 2e-14 / PAST),
    ("tol", lambda tol: fp.grand_potential(H, 0, 1, tol), 2e-14, 2e-14 / PAST),
    ("kT", lambda kT: fp.density_matrix(H, 0, kT, 1e-2), 1.01e-16, 0.99e-16),
    ("kT", lambda kT: fp.chemical_potential(H, 1, kT), 5e-324, 0),
    ("electrons", lambda electrons: fp.chemical_potential(H, electrons, 1), 1e-300, 0),
    ("electrons", lambda electrons: fp.chemical_potential(H, electrons, 1), 2 / PAST, 2),
    ("sites", lambda site: fp.density_matrix(H, 0, 1, sites=[site]), 0, -1),
    ("sites", lambda site: fp.density_matrix(H, 0, 1, sites=[site]), 1, 2),
    ("H", lambda error: fp.density_matrix([[0, np.pi], [np.pi + error, 0]], 0, 1), 1.2e-5, 1.3e-5),
    ("kT", lambda kT: fp.Lead(1, 0, kT), 0, -1e-300),
    ("tol", lambda tol: one_level(tol=tol), 1e-12, 1e-12 / PAST),
    ("tol", lambda tol: one_level(tol=tol), 1e-3, 1e-3 * PAST),
    ("start", lambda rho: one_level(start=[[rho]]), -0.9e-6, -1.1e-6),
    ("start", lambda rho: one_level(start=[[rho]]), 1 + 0.9e-6, 1 + 1.1e-6),
    ("start", lambda rho: one_level(start=[[rho]]), 0, -0.5),
    ("x", lambda x: parameters.number("x", x, -1, 1), 1, PAST),
    ("x", lambda x: parameters.number("x", x, -1, 1), -1, -PAST),
    ("x", lambda count: parameters.numbers("x", range(count), 0, 9), 1, 0),
    ("x", lambda count: parameters.numbers("x", range(count), 0, 9), 8, 9),
]


@pytest.mark.parametrize(("name", "call", "allowed", "refused"), LIMITS)
def test_limit(name, call, allowed, refused):
    call(allowed)
    with pytest.raises(ValueError, match=f"^{name} must "):
        call(refused)


def test_the_matrix_solver_warns_from_order_33():
    fp.pfd(32, solver="matrix")
    with pytest.warns(fp.UnreliablePolesWarning):
        fp.pfd(33, solver="matrix")
