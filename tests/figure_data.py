"""Comparing regenerated CSVs with the committed ones, in a way that holds on another CPU."""

import csv
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent

# These hold numbers that the package promises to a relative accuracy, however small they are.
RELATIVE_ONLY = {
    "fig1_poles": 1e-12,
    "bose_poles": 1e-12,
    "fig3_convergence": 1e-9,
    "bose_convergence": 1e-9,
    "claims_estimate": 1e-9,
}
# These depend on the integrator's choice of steps, which round-off can change.
PROPAGATED = {"wire_transport_step", "wire_transport_pulse"}


def is_noise(figure, series):
    """Round-off decides these values. Their notebooks assert their properties instead."""
    return (figure, series) in {
        ("fig1_poles_rounded", "PFD"),
        ("claims_eigenvalues", "rounded pole"),
        ("claims_eigenvalues", "rounded sum"),
        ("methods_orders", "aaa"),
    }


def read(path):
    series = {}
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    for panel, name, *numbers in rows:
        series.setdefault((panel, name), []).append([float(n) for n in numbers if n])
    return header, {key: np.array(points) for key, points in series.items()}


def assert_same_numbers(regenerated, committed):
    (new_header, new), (old_header, old) = read(regenerated), read(committed)
    figure = committed.stem
    assert new, f"{figure} has no plotted numbers"
    assert (new_header, list(new)) == (old_header, list(old))
    if figure in RELATIVE_ONLY:
        tolerances = {"rtol": RELATIVE_ONLY[figure], "atol": 0}
    else:
        tolerances = {"rtol": 1e-7, "atol": 1e-7 if figure in PROPAGATED else 1e-13}
    for key, points in new.items():
        assert points.shape == old[key].shape, (figure, key)
        if is_noise(figure, key[1]):
            assert np.isfinite(old[key]).all(), (figure, key)
        else:
            np.testing.assert_allclose(points, old[key], **tolerances, err_msg=f"{figure} {key}")
