"""A sparse matrix means what its `toarray()` says, and its pattern is what it stores."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import fermipfd as fp

FORMATS = ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
DTYPES = [np.dtype(code) for code in "?bBhHiIqQfdgFDG"]
N = 6


def stored_as(form, kind, rows, columns, values):
    """Return these entries in a format, and where it stores one. Four formats keep duplicates."""
    make, pattern = getattr(sparse, f"{form}_{kind}"), np.zeros((N, N), bool)
    pattern[rows, columns] = True
    coo = sparse.coo_array((values, (rows, columns)), shape=(N, N))
    if form == "coo":
        return make(coo), pattern
    if form == "dia":
        offsets = np.unique(columns - rows)
        sums = coo.toarray()
        diagonals = [sums[(np.arange(N) - offset) % N, np.arange(N)] for offset in offsets]
        pattern = np.isin(np.arange(N) - np.arange(N)[:, None], offsets)
        return make((diagonals, offsets), shape=(N, N)), pattern
    if form in ("dok", "lil"):
        return make(coo.tocsr()), pattern
    major, minor = (columns, rows) if form == "csc" else (rows, columns)
    order = np.argsort(major, kind="stable")
    data = values[order].reshape((-1, 1, 1) if form == "bsr" else -1)
    starts = np.searchsorted(major[order], np.arange(N + 1))
    return make((data, minor[order], starts), shape=(N, N)), pattern


def hermitian_entries(rng, dtype, role):
    """Many fall on one place, some are zero, and small integers overflow as they are added."""
    rows, columns = rng.integers(0, N, (2, 4)).repeat(12, axis=1)
    values = rng.uniform(0, 100, rows.size) * rng.integers(0, 2, 4).repeat(12)
    if dtype.kind == "c":
        values = values * np.exp(1j * rng.uniform(-1, 1, rows.size) * (rows != columns))
    if role == "overlap":  # It must be positive definite, and for booleans that leaves 1.
        values = np.r_[values * 1e-4, np.full(N, 1)]
        rows, columns = np.r_[rows, :N], np.r_[columns, :N]
    values = values.astype(dtype) if role == "H" or dtype.kind != "b" else values >= 1
    return np.r_[rows, columns], np.r_[columns, rows], np.r_[values, values.conj()]


@pytest.mark.parametrize("role", ["H", "overlap"])
@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=30)
@given(
    kind=st.sampled_from(["array", "matrix"]),
    dtype=st.sampled_from(DTYPES),
    seed=st.integers(0, 2**32),
    other_form=st.sampled_from([np.array, sparse.csr_array]),
)
def test_each_format_gives_the_dense_result_on_its_pattern(
    role, form, kind, dtype, seed, other_form
):
    entries = hermitian_entries(np.random.default_rng(seed), dtype, role)
    matrix, pattern = stored_as(form, kind, *entries)
    dense, count = matrix.toarray(), matrix.nnz
    other = np.eye(N) + (np.eye(N, k=1) + np.eye(N, k=-1)) / 4

    def density(first, second, **options):
        H, S = (first, second) if role == "H" else (second, first)
        kT = max(1, float(abs(dense.astype(complex)).max()) / 5)
        return fp.density_matrix(H, 0.1, kT, overlap=S, **options)

    expected = density(dense.astype(complex), other)
    assert density(matrix, other_form(other)) == pytest.approx(expected, abs=3e-10)
    rho = density(matrix, other_form(other), sparse=True).tocoo()
    assert set(zip(*rho.coords, strict=True)) == set(map(tuple, np.argwhere(pattern | (other > 0))))
    assert rho.data == pytest.approx(expected[rho.coords], abs=3e-10)
    assert (matrix.nnz, matrix.dtype) == (count, dtype)
    assert np.array_equal(matrix.toarray(), dense)


def test_a_diagonal_of_zeros_asks_for_its_elements():
    H = sparse.diags_array([-1.0, -1.0, 0.0, 0.0], offsets=[1, -1, 3, -3], shape=(60, 60))
    rho = fp.density_matrix(H, 0, 0.05, sparse=True)
    assert rho[10, 13] == pytest.approx(-0.112307, abs=1e-6)


def test_a_bond_that_is_true_twice_is_one_bond():
    bonds = sparse.coo_array((np.ones(4, bool), ([0, 0, 1, 1], [1, 1, 0, 0])))
    assert fp.density_matrix(bonds, 0, 1)[0, 1] == pytest.approx(-np.tanh(0.5) / 2, abs=1e-10)
