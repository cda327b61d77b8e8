"""Matrices as programs deliver them, numbers with units, and requests that are too large."""

import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
import pint
import pytest
from astropy import constants, units
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse

import fermipfd as fp
from tests.oracles import by_eigh, import_qutip, log_uniform, random_hermitian

ROUNDINGS = {
    "six decimals": lambda M: M.round(6),
    "eight decimals": lambda M: M.round(8),
    "float32": lambda M: M.astype(np.complex64),
}


@given(st.integers(0, 2**32), st.sampled_from(list(ROUNDINGS)), log_uniform(1e-2, 100))
def test_rounded_matrices_are_accepted(seed, kind, scale):
    rng, rounded = np.random.default_rng(seed), ROUNDINGS[kind]
    n = rng.integers(2, 12)
    H, S = scale * random_hermitian(rng, n, True), linalg.expm(random_hermitian(rng, n, True))
    # Each element is rounded on its own, from a value that is a little off.
    noisy = [rounded(M * (1 + 1e-7 * rng.uniform(-1, 1, (n, n)))) for M in (H, S)]
    rho = fp.density_matrix(noisy[0], 0, scale, overlap=noisy[1])
    assert abs(rho - by_eigh(H, 0, scale, S)).max() < 1e-3
    v = H[0] / abs(H[0]).max()
    gamma = scale * np.outer(v, v.conj())
    kept = fp.Lead(rounded(gamma), 0, 1).gamma
    assert abs(kept - gamma).max() < 1e-5 * max(scale, 1)
    assert linalg.eigvalsh(kept)[0] > -1e-12 * scale


def test_products_in_single_precision_and_a_last_digit():
    U = linalg.qr(np.random.default_rng(0).normal(size=(200, 200)))[0].astype(np.float32)
    for H in (U * np.linspace(-9, 9, 200, dtype=np.float32) @ U.T, [[0, 0.123457], [0.123456, 1]]):
        assert not np.array_equal(H, np.transpose(H))
        assert abs(fp.density_matrix(H, 0, 0.1) - by_eigh(np.double(H), 0, 0.1)).max() < 1e-4


@pytest.mark.parametrize("unit", [1e-21, 1e-7, 1, 1e6])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_what_is_really_wrong_is_refused_in_any_unit(unit, form):
    with pytest.raises(ValueError, match=r"H must be Hermitian, but \[., .\] is"):
        fp.density_matrix(unit * form([[0, 1], [1.0001, 5]]), 0, unit)
    with pytest.raises(ValueError, match="no negative eigenvalue"):
        fp.Lead(unit * form([[1, 1.0001], [1.0001, 1]]), 0, unit)


@cache
def gaussian_basis(spacing, is_complex):
    """A harmonic oscillator in 16 Gaussians: H, S, and rho at mu = 3 and kT = 0.05 by mpmath."""
    x = spacing * (np.arange(16) - 7.5)
    d, c = x[:, None] - x, (x[:, None] + x) / 2
    S = np.exp(-(d**2) / 2) * (np.exp(0.7j * d) if is_complex else 1)
    H = S * ((1 - d**2) / 2 + (c**2 + 0.25) / 2)
    with mp.workdps(35):
        root = mp.cholesky(mp.matrix(S.tolist())) ** -1
        levels, vectors = mp.eigh(root * mp.matrix(H.tolist()) * root.H)
        C, filled = root.H * vectors, mp.diag([1 / (1 + mp.exp((E - 3) * 20)) for E in levels])
        return H, S, np.array((C * filled * C.H).tolist(), complex)


@pytest.mark.parametrize("method", ["minimax", "pade", "pfd"])
@pytest.mark.parametrize("padding", [0, 140], ids=["small", "tridiagonal"])
@pytest.mark.parametrize(("spacing", "is_complex"), [(0.55, False), (0.445, False), (0.445, True)])
def test_a_nearly_dependent_dense_basis_keeps_seven_digits(spacing, is_complex, padding, method):
    H, S, exact = gaussian_basis(spacing, is_complex)
    assert np.linalg.cond(S) > (9e7 if spacing < 0.5 else 5e5)
    H, S = (linalg.block_diag(M, np.eye(padding)) for M in (H, S))
    rho = fp.density_matrix(H, 3, 0.05, method=method, overlap=S)
    assert abs(rho[:16, :16] - exact).max() < 1e-7


@pytest.mark.parametrize("route", [{}, {"sparse": True}, {"sites": [0, 1]}], ids=str)
@pytest.mark.parametrize("spacing", [0.8, 0.6, 0.55, 0.445])
def test_a_nearly_dependent_sparse_basis_is_right_or_warns(spacing, route, recwarn):
    H, S, exact = gaussian_basis(spacing, False)
    rho = fp.density_matrix(sparse.csr_array(H), 3, 0.05, overlap=S, **route)
    error = abs(rho - exact[: rho.shape[0], : rho.shape[0]]).max()
    pattern = r"nearly singular.* may reach (\S+); remove the basis functions"
    stated = [float(re.search(pattern, str(warning.message))[1]) for warning in recwarn]
    assert error < max(stated, default=1e-7)
    assert not (recwarn and spacing == 0.8)


def test_two_nearly_equal_basis_functions():
    """Their difference is an empty state whose coefficients magnify any error of f by 2e7."""
    S = np.array([[1, 1 - 2.0**-25], [1 - 2.0**-25, 1]])
    H = -S + 2.0**-24 * np.array([[1, -1], [-1, 1]])  # The levels are -1 and 3.
    for kT in np.geomspace(1e-3, 0.02, 8):
        assert abs(fp.density_matrix(H, 0, kT, overlap=S) - 1 / S.sum()).max() < 3e-8


@pytest.mark.parametrize("n", [40, 160])
def test_a_vacancy_in_a_dense_h_costs_no_digits(n):
    H = random_hermitian(np.random.default_rng(0), n, False) * n**0.5
    kept = np.arange(n) % 7 != 3
    mu = np.mean(linalg.eigvalsh(H[kept][:, kept])[[10, 11]])
    rho = fp.density_matrix(H + np.diag(1e11 * ~kept), mu, 0.01)
    assert abs(rho[kept][:, kept] - by_eigh(H[kept][:, kept], mu, 0.01)).max() < 1e-9


def test_the_hermitian_part_is_used():
    gamma = fp.Lead([[1, 0.500001], [0.5, 1]], 0, 1).gamma
    assert [gamma[0, 1], gamma[1, 0]] == pytest.approx([0.5000005] * 2, abs=1e-15)


def test_very_cold_is_right_in_a_gap_and_warns_at_a_level():
    H = [[0, 18], [18, 0]]
    assert abs(fp.density_matrix(H, 0, 1e-12) - by_eigh(H, 0, 1e-12)).max() < 1e-10
    with pytest.warns(fp.RoundOffWarning, match="kT=1e-12 is too low"):
        fp.density_matrix(H, 18, 1e-12)


def test_units_are_converted_or_refused():
    u = pint.UnitRegistry()
    ratios = [20 * units.meV / (constants.k_B * 300 * units.K), 20 * u.meV / (u.k * 300 * u.K)]
    assert [fp.fermi(ratios[0]), *fp.fermi(ratios)] == pytest.approx([0.3157] * 3, abs=1e-4)
    for eV in (units.eV, u.eV):
        for call in (
            lambda eV=eV: fp.density_matrix(np.eye(2) * eV, 0, 1),
            lambda eV=eV: fp.density_matrix([[1 * eV]], 0, 1),
            lambda eV=eV: fp.Lead(1, 1 * eV, 1),
            lambda eV=eV: fp.occupation(lambda z: 1 / z / eV, 0, 1, fp.pfd(4)),
            lambda eV=eV: fp.propagate(lambda t: np.eye(1) * eV, [], [0, 1]),
        ):
            with pytest.raises(TypeError, match="must be a plain number or array"):
                call()


def test_an_operator_gets_a_hint():
    with pytest.raises(TypeError, match=r"H must be an array.*\.full\(\)"):
        fp.propagate(import_qutip().sigmax(), [], [0, 1])


def test_masks():
    with pytest.raises(ValueError, match="masked"):
        fp.fermi(np.ma.masked_less([1, 2], 2))
    assert fp.density_matrix(np.diag([-9, 9]), 0, 0.1, sites=[False, True]).round(9) == [[0]]


CAPPED = """
import resource, numpy as np, psutil, scipy.sparse as sparse, scipy.sparse.linalg, fermipfd as fp
def chain(n):
    return sparse.diags_array([-1.0, -1.0], offsets=[1, -1], shape=(n, n))
def wire(count):
    return fp.propagate(chain(40), [], np.linspace(0, 1e-6, count))
cap = psutil.Process().memory_info().vms + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    {call}
    print("done")
except ValueError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize(
    ("call", "answer"),
    [
        ("wire(8500)", "done"),  # 218 MB, which fit once but not twice.
        ("wire(20_000)", "ask for fewer times"),
        ("fp.density_matrix(chain(40_000), 0, 1)", "sparse=True"),
        ("fp.density_matrix(chain(40_000), 0, 1, sparse=True)", "done"),
        ("fp.density_matrix(chain(60_000), 0, 9, 1e-3, sites=range(64))", "done"),
        ("fp.density_matrix(chain(400_000), 0, 1, sparse=True)", "smaller system"),
        ("fp.propagate(chain(40_000), [], [0, 1])", "smaller system"),
    ],
)
@pytest.mark.slow
def test_under_a_cap_on_memory(call, answer):
    code = CAPPED.format(call=call)
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert answer in result.stdout, result.stdout + result.stderr


def test_the_memory_limit_of_a_container_counts(monkeypatch):
    read = Path.read_text

    def in_a_small_container(path, *arguments):
        return "100000000" if path == Path("/sys/fs/cgroup/memory.max") else read(path, *arguments)

    monkeypatch.setattr(Path, "read_text", in_a_small_container)
    with pytest.raises(MemoryError, match="2000 x 2000 density matrix needs"):
        fp.density_matrix(sparse.eye_array(2000), 0, 1)
