"""A rerun gives a verdict, keeps the files that agree, and misses no real change."""

import json
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pytest

from fermipfd import plotting
from fermipfd._command.figures import verdict
from tests.command.as_a_user import figures, snapshot

FIGURE = "fig2_fermi_curves"
NOTEBOOK = f"notebooks/{FIGURE}.ipynb"


@pytest.fixture
def another_cpu(monkeypatch):
    features = np._core._multiarray_umath.__cpu_dispatch__
    monkeypatch.setenv("NPY_DISABLE_CPU_FEATURES", " ".join(features))
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def changed(checkout, before):
    after = snapshot(checkout)
    return {path.name for path in before | after if before.get(path) != after.get(path)}


@pytest.mark.usefixtures("another_cpu")
def test_another_cpu_reproduces_everything_and_changes_no_file(checkout):
    before = snapshot(checkout)
    result = figures("--all", "--in-place")
    assert result.returncode == 0, result.stderr
    assert changed(checkout, before) == set(), "run `make`, and commit what it writes"
    assert "Kept the files of all figures in figures, because they agree" in result.stdout
    assert "round-off decides: 'PFD'" in result.stdout
    assert result.stdout.splitlines()[-1].startswith("The paper is reproduced")


def test_round_off_is_kept_unless_forced(checkout):
    edit(checkout / "fermipfd/_core/distributions.py", "(1 + small))", "(1 + 1e-15 + small))")
    before = snapshot(checkout)
    assert "agrees: largest difference 1e-15" in figures(FIGURE, "--in-place").stdout
    assert changed(checkout, before) == set()
    subprocess.run("git init -q && git add figures", shell=True, check=True)
    subprocess.run("git -c user.name=a -c user.email=a commit -qm a", shell=True, check=True)
    assert "last commit" not in figures(FIGURE, "--in-place", "--force").stdout
    assert f"{FIGURE}.csv" in changed(checkout, before)
    assert "not those of the last commit" in figures(FIGURE, "--check").stdout


def test_a_changed_number_fails_the_check_and_is_written_otherwise(checkout):
    edit(checkout / "fermipfd/_expansions/matsubara.py", "return np.pi *", "return 3.14159 *")
    before = snapshot(checkout)
    result = figures(FIGURE, "--check")
    assert (result.returncode, changed(checkout, before)) == (1, set())
    assert not (checkout / "figures/executed").exists()
    line, sentence = result.stdout.splitlines()[-2:]
    assert "differs: panel a, series 'matsubara N=2', point " in line
    assert sentence.startswith("NOT reproduced")
    assert figures(FIGURE, "--in-place").returncode == 0
    assert f"{FIGURE}.csv" in changed(checkout, before)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("fermipfd/plotting.py", "#0072B2", "#0072B3"),
        ("fermipfd/_expansions/methods.py", '"PFD"', '"P.F.D."'),
        ("fermipfd/style.mplstyle", "linewidth: 1.4", "linewidth: 1.5"),
        ("fermipfd/_command/drawing/saving.py", "format=kind,", "format=kind, dpi=99,"),
        (NOTEBOOK, "linscale=0.4", "linscale=0.5"),
    ],
    ids=["colour", "label", "style sheet", "shared drawing code", "the notebook's drawing code"],
)
def test_a_change_of_look_is_written(checkout, file, old, new):
    edit(checkout / file, old, new)
    before = snapshot(checkout)
    assert "agrees" in figures(FIGURE, "--in-place").stdout
    assert changed(checkout, before) >= {f"{FIGURE}.png", f"{FIGURE}.ipynb"}


@pytest.mark.usefixtures("another_cpu")
def test_new_prose_stays_and_a_damaged_output_is_mended(checkout):
    path = checkout / NOTEBOOK
    edit(path, "side by side", "cheek by jowl")
    before = snapshot(checkout)
    edit(path, "iVBORw0KGgo", "AAAAAAAAAAA")
    assert figures(FIGURE, "--in-place").returncode == 0
    assert changed(checkout, before) == set()


def test_deleted_and_damaged_files_are_written_again(checkout):
    folder = checkout / "figures"
    (folder / "fig1_poles.pdf").unlink()
    (folder / "fig1_poles_rounded.png").write_bytes(b"damaged")
    (folder / f"{FIGURE}.csv").unlink()
    (folder / "records/fig3_convergence.json").write_text("{")
    result = figures()
    assert "Kept" not in result.stdout
    assert f"{FIGURE}   is new" in result.stdout
    assert (folder / "fig1_poles.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "fig1_poles_rounded.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((folder / "records/fig3_convergence.json").read_text())["atol"] == 0
    assert (folder / f"{FIGURE}.csv").exists()


@pytest.fixture
def compare(tmp_path, monkeypatch):
    def save(folder, series, declared):
        monkeypatch.setenv("FERMIPFD_OUTPUT_DIR", str(tmp_path / folder))
        fig, axes = plt.subplot_mosaic("a", figsize=(2, 2))
        for name, y in series.items():
            axes["a"].plot(y, label=name)
        plotting.save_figure(fig, "f", **declared)

    def compare(new, old, **declared):
        save("new", new, declared)
        save("old", old, {})
        return verdict.compare("f", tmp_path / "new", tmp_path / "old")

    return compare


@pytest.mark.parametrize(
    ("new", "declared", "expected"),
    [
        ({"s": [1 + 2e-12, np.nan, 1e-70]}, {}, "agrees: largest difference 2e-12"),
        ({"s": [1, np.nan, 2e-70]}, {"atol": 0}, "point 3: y = 2e-70, reference 1e-70"),
        ({"s": [1, 0, 1e-70]}, {}, "point 2: y = 0.0, reference nan"),
        ({"s": [1, np.nan]}, {}, "2 points of 2 numbers, reference 3 points"),
        ({"t": [1, np.nan, 1e-70]}, {}, "differs: panel a, series 's': 0 points"),
        ({"s": [5, 6, 7]}, {"noisy": ["s"]}, "is not compared: it has no reproducible series; "),
        ({"s": [5, 6]}, {"noisy": ["s"]}, "differs"),
        ({"s": [5]}, {"measured": True}, "is not compared"),
    ],
)
def test_verdicts(compare, new, declared, expected):
    result = compare(new, {"s": [1, np.nan, 1e-70]}, **declared)
    assert expected in str(result)
    assert ("Reproduced" in verdict.report([result], whole_paper=False)) == ("agrees" in expected)


@pytest.mark.parametrize("damage", [b"", b"\xff\xfe", b"panel,series,x,y\na,s,0,one\n"])
def test_a_damaged_reference_differs(compare, tmp_path, damage):
    compare({"s": [1]}, {"s": [1]})
    (tmp_path / "old/f.csv").write_bytes(damage)
    assert "damaged" in str(verdict.compare("f", tmp_path / "new", tmp_path / "old"))


def test_a_misspelt_noisy_series_is_refused(compare):
    with pytest.raises(ValueError, match="a noisy series must be one of 's', got 'z'"):
        compare({"s": [1]}, {"s": [1]}, noisy=["z"])
    plt.close()
