"""The two promises: released programs keep working, and stored files keep opening.

Commit b5687d4 wrote the files in format_1, 20c4247 those in format_2, and 3b6b41e those in
format_3, which every later release writes too. Never regenerate them.
"""

import ast
import copy
import inspect
import json
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fermipfd as fp
from fermipfd._command import cli
from fermipfd._command.notebooks import Notebook
from fermipfd._figures import saving, verdict
from tests.releases import RELEASES, unpack

FORMATS = [Path(__file__).with_name(f"format_{number}") for number in (1, 2, 3)]
INTERFACES = [json.loads((folder / "interface.json").read_text()) for folder in FORMATS]
RELEASED = INTERFACES[0]
SIGNATURES = [item for interface in INTERFACES for item in interface["signatures"].items()]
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


@pytest.fixture(params=FORMATS, ids=lambda folder: folder.name)
def stored(request):
    return request.param


@pytest.fixture
def load(stored):
    return lambda name: pickle.loads((stored / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize(("name", "old"), SIGNATURES, ids=[name for name, _ in SIGNATURES])
def test_released_signature(name, old):
    found = pkgutil.resolve_name(name)
    new = [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in (inspect.signature(found).parameters.values() if old is not None else [])
    ]
    assert new[: len(old or [])] == (old or [])
    assert all(default is not None for _, _, default in new[len(old or []) :])


@pytest.mark.parametrize("name", RELEASED["notebooks"])
def test_released_notebook_parameters(name):
    notebook = Notebook.find(name)
    for key, default in RELEASED["notebooks"][name].items():
        if key != "floor":  # It only sets an axis limit, and no stored number depends on it.
            assert ast.literal_eval(notebook.parameters()[key][0]) == default
        for value in RANGES[name][key]:
            assert notebook.checked({key: str(value)})[key] in (value, [value])


@pytest.mark.slow
def test_released_flags_of_figures(tmp_path, monkeypatch):
    """The other tests of the command run --all, --in-place, --check and --list."""
    monkeypatch.chdir(tmp_path)
    flags = "--out here -p orders 4 -p shift 0 --format pdf --style page --force --jobs 2"
    assert cli.main(["figures", "fig2_fermi_curves.ipynb", *flags.split()]) == 0
    assert ("b", "pfd N=4") in saving.read_csv(Path("here/fig2_fermi_curves.csv"))[1]
    assert Path("here/executed/fig2_fermi_curves.ipynb").exists()


@pytest.mark.parametrize("name", EXPANSIONS)
def test_stored_expansion_opens_whole(name, load):
    old, new = load(name), EXPANSIONS[name]
    assert (type(old), old.method, old.statistics) == (type(new), new.method, new.statistics)
    np.testing.assert_allclose([old.poles, old.weights], [new.poles, new.weights], rtol=1e-9)
    assert not old.poles.flags.writeable
    # For the PFD this is 1e-40, which only its error formula can give.
    rounding = 1e-15 * (name != "pfd")
    assert old.deviation(1.0) == pytest.approx(new.deviation(1.0), rel=1e-6, abs=rounding)
    assert old.max_error(40) == pytest.approx(new.max_error(40), rel=1e-6, abs=0)


def test_stored_lead_and_propagation_open_whole(load):
    lead, old = load("lead"), load("propagation")
    assert (lead.mu, lead.kT, lead.shift) == (0.3, 0.1, np.sin)
    np.testing.assert_array_equal(lead.gamma, LEAD.gamma)
    new = fp.propagate([[0, -1], [-1, 0]], [lead], [0, 1, 2], fp.pade(20))
    assert type(old) is fp.Propagation
    assert vars(old).keys() == vars(new).keys()
    for field in ("times", "rho", "currents"):
        np.testing.assert_allclose(getattr(old, field), getattr(new, field), rtol=0, atol=1e-8)
    assert 0 < old.expansion_error < 0.01


def test_stored_pickles_open_before_anything_is_imported(stored):
    code = "import pickle, sys; print(*(pickle.load(open(f, 'rb')) and 1 for f in sys.argv[1:]))"
    files = [stored / f"{name}.pickle" for name in ("pfd", "matsubara", "lead", "propagation")]
    assert subprocess.check_output([sys.executable, "-c", code, *files]).split() == [b"1"] * 4


@pytest.mark.parametrize("name", [*EXPANSIONS, "lead", "propagation"])
def test_new_pickles_name_no_private_module(name, load):
    value = load(name)
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        data = pickle.dumps(value, protocol)
        assert b"fermipfd." not in data
        again = pickle.loads(data)
        assert type(again) is type(copy.deepcopy(value)) is type(value)
        np.testing.assert_equal(vars(again), vars(value))


@pytest.mark.parametrize(
    "table",
    [file for folder in FORMATS for file in sorted(folder.glob("poles.*"))],
    ids=lambda file: file.name,
)
def test_pole_table_keeps_its_format(table, capsys):
    cli.main([*["poles", "--method=pfd", "--order=4", "--x-max=5"], "--format", table.suffix[1:]])
    new, old = capsys.readouterr().out, table.read_text()
    for new_word, old_word in zip(
        *(t.replace(",", " , ").split() for t in (new, old)), strict=True
    ):
        assert new_word == old_word or float(new_word) == pytest.approx(
            float(old_word), 1e-12, abs=0
        )


def test_stored_figure_opens_whole(stored):
    header, series = saving.read_csv(stored / "methods_poles.csv")
    assert header == ["panel", "series", "x", "y"]
    assert [len(points) for points in series.values()] == [12] * (4 if stored == FORMATS[0] else 8)
    np.testing.assert_allclose(series["b", "PFD"] @ [1, 1j], fp.pfd(12).poles, rtol=1e-13)


@pytest.mark.parametrize("folder", FORMATS[1:], ids=lambda folder: folder.name)
def test_stored_record_opens_whole(folder):
    """A folder of figures that was released is judged by the tolerances in its records."""
    result = verdict.compare("methods_poles", folder, saving.REFERENCE / "methods")
    assert result.outcome == "agrees"
    assert saving.read_record(folder, "methods_poles")["files"]["methods_poles.csv"] == (
        saving.checksum([(folder / "methods_poles.csv").read_bytes()])
    )


@pytest.mark.parametrize(
    ("release", "count"),
    [("3b6b41e", 24), ("a9375db", 25), *((release, 26) for release in RELEASES[4:])],
)
def test_stored_reference_opens_whole(tmp_path, release, count):
    """Each figure of a release agrees with its own reference, tolerances included."""
    figures = unpack(release, "figures", tmp_path, only=".")
    references = list(figures.glob("reference/*/*.csv"))
    outcomes = [verdict.compare(file.stem, figures, file.parent).outcome for file in references]
    assert outcomes == ["agrees"] * count


@pytest.mark.slow
def test_the_notebooks_of_the_last_release_still_give_its_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copies = unpack(RELEASES[-1], "notebooks", "copies").glob("*.ipynb")
    stored = unpack(RELEASES[-1], "figures", "stored", only="reference")
    assert cli.main(["figures", *(str(path) for path in copies if path.stem != "benchmark")]) == 0
    references = stored.glob("reference/*/*.csv")
    verdicts = [verdict.compare(file.stem, Path("scratch"), file.parent) for file in references]
    assert {each.outcome for each in verdicts} == {"agrees"}
