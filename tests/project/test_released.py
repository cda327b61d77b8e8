"""The two promises: released programs keep working, and stored files keep opening.

The files in format_1 were written by commit b5687d4. They must never be regenerated.
"""

import copy
import inspect
import json
import pickle
import pickletools
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fermipfd as fp
from fermipfd._command import cli, notebooks
from fermipfd._command.figures.verdict import read_numbers

STORED = Path(__file__).with_name("format_1")
RELEASED = json.loads((STORED / "interface.json").read_text())
LEAD = fp.Lead([[0.5, 0.1j], [-0.1j, 0.25]], 0.3, 0.1, np.sin)
EXPANSIONS = {
    "matsubara": fp.matsubara(4),
    "pfd": fp.pfd(16),
    "pfd_bose": fp.pfd(4, "bose"),
    "pfd_matrix": fp.pfd(4, solver="matrix"),
    "pade": fp.pade(4),
    "minimax": fp.minimax(4, 50),
    "own": fp.PoleExpansion([2j], [1.5], "own"),
    "replaced": fp.PoleExpansion(fp.pfd(16).poles.round(2), np.ones(16), "pfd"),
}
# The lowest and highest value that each numerical parameter took, or every choice.
RANGES = {
    "lesson": {"order": [4, 16]},
    "fig1_poles": {"orders": [1, 2000]},
    "fig2_fermi_curves": {"orders": [1, 10_000], "shift": [0, 1]},
    "fig3_convergence": {
        "orders": [1, 10_000],
        "x_values": [-1000, -1e-8],
        "estimate": ["corrected", "printed"],
        "floor": [1e-300, 1e-2],
    },
    "claims": {"max_order": [96, 512]},
    "bose": {"pole_orders": [1, 2000], "orders": [1, 10_000], "x_values": [0.01, 1000]},
    "methods": {"order": [1, 100], "x_max": [1, 1e8], "tol": [1e-12, 1e-2]},
    "charge_density": {"temperature": [30, 600], "impurity": [0.1, 100], "order": [4, 40]},
    "wire_transport": {"voltage": [8, 40], "sites": [2, 40]},
    "benchmark": {"size": ["full", "small"]},
}


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_released_signature(name):
    found, old = pkgutil.resolve_name(name), RELEASED["signatures"][name]
    new = [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in (inspect.signature(found).parameters.values() if old is not None else [])
    ]
    assert new[: len(old or [])] == (old or [])
    assert all(default is not None for _, _, default in new[len(old or []) :])


@pytest.mark.parametrize("name", RELEASED["notebooks"])
def test_released_notebook_parameters(name):
    notebook = notebooks.read(name)
    assert notebooks.defaults(notebook).items() >= RELEASED["notebooks"][name].items()
    for key in RELEASED["notebooks"][name]:
        for value in RANGES[name][key]:
            assert notebooks.checked_parameters(notebook, {key: str(value)})[key] in (
                value,
                [value],
            )


@pytest.mark.parametrize(
    "arguments",
    [
        "figures claims bose.ipynb --all --out here -p orders 4",
        "figures --in-place",
        "poles --method pade --order 3 --x-max 9 --statistics bose --format json",
        "poles --method matsubara --x-max 9 --tol 0.1 --statistics fermi --format csv",
    ],
)
def test_released_flags(arguments, monkeypatch):
    monkeypatch.setattr("fermipfd._command.runner.run", lambda *_: None)
    assert cli.main(arguments.split()) == 0


@pytest.mark.parametrize("name", EXPANSIONS)
def test_stored_expansion_opens_whole(name):
    old, new = load(name), EXPANSIONS[name]
    assert (type(old), old.method, old.statistics) == (type(new), new.method, new.statistics)
    np.testing.assert_allclose([old.poles, old.weights], [new.poles, new.weights], rtol=1e-9)
    assert not old.poles.flags.writeable
    # For the PFD this is 1e-40, which only its error formula can give.
    assert old.deviation(1.0) == pytest.approx(new.deviation(1.0), abs=1e-15 * (name != "pfd"))
    assert old.max_error(10) == pytest.approx(new.max_error(10), rel=1e-6)


def test_stored_lead_and_propagation_open_whole():
    lead, old = load("lead"), load("propagation")
    assert (lead.mu, lead.kT, lead.shift) == (0.3, 0.1, np.sin)
    np.testing.assert_array_equal(lead.gamma, LEAD.gamma)
    new = fp.propagate([[0, -1], [-1, 0]], [lead], [0, 1, 2], fp.pade(20))
    assert type(old) is fp.Propagation
    assert vars(old).keys() == vars(new).keys()
    for field in ("times", "rho", "currents"):
        np.testing.assert_allclose(getattr(old, field), getattr(new, field), rtol=0, atol=1e-8)
    assert 0 < old.expansion_error < 0.01


@pytest.mark.parametrize("name", ["pfd", "matsubara", "lead", "propagation"])
def test_stored_pickle_opens_before_anything_is_imported(name):
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__module__)"
    data = (STORED / f"{name}.pickle").read_bytes()
    assert subprocess.check_output([sys.executable, "-c", code], input=data).strip() == b"fermipfd"


@pytest.mark.parametrize("name", [*EXPANSIONS, "lead", "propagation"])
def test_new_pickles_name_only_public_paths(name):
    value = load(name)
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(value))}
    assert {word for word in words if "fermipfd" in str(word)} == {"fermipfd"}
    if name in EXPANSIONS:
        assert copy.deepcopy(value).deviation(1.0) == value.deviation(1.0)


@pytest.mark.parametrize("form", ["csv", "json"])
def test_pole_table_keeps_its_format(form, capsys):
    cli.main(["poles", "--method", "pfd", "--order", "4", "--x-max", "5", "--format", form])
    new, old = capsys.readouterr().out, (STORED / f"poles.{form}").read_text()
    for new_word, old_word in zip(
        *(t.replace(",", " , ").split() for t in (new, old)), strict=True
    ):
        assert new_word == old_word or float(new_word) == pytest.approx(float(old_word), rel=1e-12)


def test_stored_figure_opens_whole():
    header, series = read_numbers(STORED / "methods_poles.csv")
    assert header == ["panel", "series", "x", "y"]
    assert [len(points) for points in series.values()] == [12] * 4
    np.testing.assert_allclose(series["b", "PFD"] @ [1, 1j], fp.pfd(12).poles, rtol=1e-13)
