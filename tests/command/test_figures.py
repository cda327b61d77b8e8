"""`fermipfd figures`, run as a user would, on a copy of the checkout in an awkward path."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import nullcontext

import nbformat
import numpy as np
import pytest

from fermipfd import parameters
from fermipfd._command import cli, jobs, notebooks, runner
from fermipfd._figures.saving import read_csv
from tests import ROOT
from tests.command.as_a_user import COMMAND, add_notebook, figures, saving, snapshot, write_notebook
from tests.releases import unpack


@pytest.mark.slow
def test_second_run_changes_no_byte_whatever_the_users_settings(checkout, tmp_path, monkeypatch):
    arguments = ["fig2_fermi_curves", "solutions", "--in-place", "--force"]
    assert figures(*arguments).returncode == 0
    first = snapshot(checkout)

    settings = tmp_path / "settings"
    kernel = json.dumps({"argv": ["false"], "display_name": "theirs", "language": "python"})
    for name, text in {
        "kernels/python3/kernel.json": kernel,
        "matplotlibrc": "lines.linewidth: 9\nbackend: pdf\nsavefig.bbox: tight",
        "profile_default/startup/00.py": "import numpy; numpy.linspace = None",
        "profile_default/ipython_config.py": "c.InteractiveShell.ast_node_interactivity = 'all'",
    }.items():
        (settings / name).parent.mkdir(parents=True, exist_ok=True)
        (settings / name).write_text(text)
    for variable in ("JUPYTER_PATH", "JUPYTER_DATA_DIR", "IPYTHONDIR", "MATPLOTLIBRC"):
        monkeypatch.setenv(variable, str(settings))
    monkeypatch.setenv("PYTHONSTARTUP", str(settings / "profile_default/startup/00.py"))
    monkeypatch.setenv("MPLBACKEND", "svg")

    result = figures(*arguments)
    assert result.returncode == 0, result.stderr
    assert "[2/2]" in result.stdout
    assert snapshot(checkout) == first


@pytest.mark.slow
def test_changed_parameters_go_to_scratch(checkout):
    before = snapshot(checkout)
    changes = ["-p", "orders", "64", "-p", "x_values", "-3,-4e1", "-p", "floor", "1e-8"]
    result = figures(*changes, "-p", "estimate", "printed")
    assert result.returncode == 0, result.stderr
    assert snapshot(checkout) == before
    assert result.stdout.splitlines()[-1].startswith("Nothing was compared")
    assert set(read_csv(checkout / "scratch/fig1_poles.csv")[1]) == {
        ("a", "Matsubara"),
        ("a", "PFD"),
    }
    series = {name for _, name in read_csv(checkout / "scratch/fig3_convergence.csv")[1]}
    assert {"pfd N=64", "printed x=-3", "printed x=-40"} < series
    assert (checkout / "scratch/executed/fig2_fermi_curves.ipynb").exists()


@pytest.mark.parametrize(("style", "width"), [("column", 86), ("slide", 254)])
@pytest.mark.slow
def test_other_styles_and_formats_go_to_scratch_with_the_same_numbers(checkout, style, width):
    before = snapshot(checkout)
    result = figures("--style", style, "--format", "svg")
    assert "The paper is reproduced: 5 of 5" in result.stdout, result.stderr
    assert snapshot(checkout) == before
    drawings = [path.read_text() for path in checkout.glob("scratch/*.svg")]
    points = [float(re.search(r'<svg[^>]* width="([\d.]+)pt', text)[1]) for text in drawings]
    assert points == pytest.approx([width / 25.4 * 72] * 5, abs=0.01)
    heights = [float(re.search(r'<svg[^>]* height="([\d.]+)pt', text)[1]) for text in drawings]
    assert max(heights) <= 150 / 25.4 * 72
    sizes = [float(s) for text in drawings for s in re.findall(r"scale\((0\.\d+) -0", text)]
    assert min(sizes) >= 0.08  # The type size in hundreds of points.


@pytest.mark.parametrize(
    ("flags", "folder"),
    [
        ([], "figures"),
        (["--force"], "figures"),
        (["--jobs", "1"], "figures"),
        (["--style", "slide"], "scratch"),
        (["--format", "svg"], "scratch"),
        (["-p", "shift", "0"], "scratch"),
        (["--out", "here"], "here"),
    ],
)
def test_each_flag_alone_chooses_its_folder(flags, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = []
    monkeypatch.setattr(runner, "_run_jobs", lambda *_: None)
    monkeypatch.setattr(runner, "_write_results", lambda _, out, __: folders.append(out.name))
    cli.main(["figures", "fig2_fermi_curves", *flags])
    assert folders == [folder]


@pytest.mark.slow
def test_a_notebook_collects_garbage_as_python_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = subprocess.check_output([sys.executable, "-c", "import gc; print(gc.get_threshold())"])
    write_notebook(
        tmp_path / "mine.ipynb", f"import gc; assert gc.get_threshold() == {usual.decode()}"
    )
    assert cli.main(["figures", "mine.ipynb"]) == 0


@pytest.mark.slow
def test_spare_poles_change_the_prose(checkout):
    assert figures("methods", "-p", "order", "40", "-p", "tol", "1e-3").returncode == 0
    cells = nbformat.read(checkout / "scratch/executed/methods.ipynb", 4).cells
    said = "".join(
        o.get("data", {}).get("text/markdown", "") for c in cells for o in c.get("outputs", [])
    )
    assert "all round-off" in said
    assert "81 lobes" not in said


@pytest.mark.slow
def test_plain_papermill_takes_a_list_as_text(checkout):
    before = snapshot(checkout)
    command = [sys.executable, "-m", "papermill", "notebooks/fig2_fermi_curves.ipynb", "-"]
    env = jobs.isolated_environment(checkout / "settings") | {"JUPYTER_PREFER_ENV_PATH": "1"}
    command += ["-k", "python3", "-p", "orders", "[4, 16]"]
    subprocess.run(command, env=env, check=True, capture_output=True)
    assert ("b", "pfd N=16") in read_csv(checkout / "scratch/fig2_fermi_curves.csv")[1]
    assert snapshot(checkout) == before


@pytest.mark.slow
def test_failed_run_changes_nothing(checkout):
    add_notebook(checkout, "good", saving("fig2_fermi_curves"))
    add_notebook(checkout, "broken", "1", "raise KeyError('no luck')")
    before = snapshot(checkout)
    result = figures("good", "broken", "--in-place", "--jobs", "1")
    assert result.returncode == 1
    assert result.stderr.splitlines() == [
        "fermipfd: broken, cell 2 (`raise KeyError('no luck')`) failed, so no file was changed: "
        "KeyError: 'no luck'"
    ]
    assert snapshot(checkout) == before


@pytest.mark.slow
def test_a_notebook_of_ones_own(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "my {class}" / "fig1_poles.ipynb"
    path.parent.mkdir()
    path.with_name("beside.txt").write_text("3")
    values = "[*ys, kT, len(word), int(open('beside.txt').read())]"
    defaults = "ys = [1]  # y = f(x)\nkT: float | None = np.pi\nword = 'a'"
    write_notebook(path, saving("mine", values), parameters=f"import numpy as np\n{defaults}")
    changes = ["-p", "ys", "4,5", "-p", "kT", "1e-8", "-p", "word", "12"]
    assert cli.main(["figures", str(path), *changes, "--format", "svg", "--style", "slide"]) == 0
    assert read_csv(tmp_path / "scratch/mine.csv")[1]["a", "s"][:, 1].tolist() == [4, 5, 1e-8, 2, 3]
    assert (tmp_path / "scratch/mine.svg").exists()

    # The executed copy holds those values in a cell, which a later run must not inherit.
    (tmp_path / "scratch/executed/fig1_poles.ipynb").replace(path)
    assert cli.main(["figures", str(path)]) == 0
    assert read_csv(tmp_path / "scratch/mine.csv")[1]["a", "s"][:, 1].tolist() == [1, np.pi, 1, 3]
    assert capsys.readouterr().out.splitlines()[-1].startswith("Nothing was compared")
    for arguments, message in [
        ([str(shutil.copy(path, "mine.ipynb")), "--check"], "mine.ipynb has no reference"),
        (["--accept"], "has no reference"),
        (["fig1_poles"], "have one name"),
        (["-p", "kT", "warm"], "kT must be a Python value like np.pi, got 'warm'"),
    ]:
        assert cli.main(["figures", str(path), *arguments]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("release", "name", "is_taken"),
    [
        ("2e86098", "methods", False),
        ("ed22234", "lesson", False),
        ("ed22234", "methods", True),
        *(("b5687d4", name, True) for name in notebooks.PAPER),
    ],
)
def test_a_copy_takes_a_style_if_it_has_the_tag_or_is_one_of_the_papers(
    release, name, is_taken, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "_run_jobs", lambda *_: sys.exit("started"))
    path = unpack(release, "notebooks", "copies", f"{name}.*") / f"{name}.ipynb"
    with pytest.raises(SystemExit, match="started"):
        cli.main(["figures", str(path), "--style", "page"])
    with pytest.raises(SystemExit, match="started") if is_taken else nullcontext():
        assert cli.main(["figures", str(path), "--style", "column"]) == 2
    assert ("tag one of its cells `any-style`" in capsys.readouterr().err) != is_taken


@pytest.mark.parametrize("arguments", [[], ["--list"], ["-p", "x", "1"]])
@pytest.mark.slow
def test_a_syntax_error_names_the_notebook_and_the_cell(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_notebook(tmp_path / "mine.ipynb", "pass", parameters="x = (")
    assert cli.main(["figures", "mine.ipynb", *arguments]) != 0
    assert re.fullmatch(r".*mine.ipynb, cell 1 \(`x = \(`\).*Error.*\n", capsys.readouterr().err)


@pytest.mark.slow
def test_kernel_that_dies_at_its_start_is_tried_again(checkout):
    launcher = checkout / "ipykernel_launcher.py"  # Found first, and only once.
    launcher.write_text("import os; os.remove(__file__); raise SystemExit(1)")
    add_notebook(checkout, "quick", "1 + 1")
    result = figures("quick")
    assert (result.returncode, result.stdout.count("running quick")) == (0, 2), result.stderr


@pytest.mark.slow
def test_kernel_that_cannot_start_shows_its_own_error(checkout):
    (checkout / "ipykernel_launcher.py").write_text("raise ImportError('libzmq is missing')")
    result = figures("fig2_fermi_curves")
    assert result.returncode == 1
    assert "the kernel said: ImportError: libzmq is missing" in result.stderr


@pytest.mark.slow
def test_one_job_runs_one_notebook_at_a_time(checkout):
    for name in "ab":
        note = f"print({name!r}, end='', file=open({str(checkout / 'log')!r}, 'a'), flush=True)"
        add_notebook(checkout, name, note, "import time; time.sleep(0.5)", note)
    assert figures("a", "b", "--jobs", "1").returncode == 0
    assert (checkout / "log").read_text() == "aabb"


@pytest.mark.parametrize(
    ("limits", "allowed", "expected"),
    [
        ({}, 3, 3),
        ({"cpu.max": "max 100000"}, 64, 4),
        ({"cpu.max": "150000 100000"}, 64, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 3, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 64, 1),
    ],
)
def test_only_the_cpus_of_the_process_count(limits, allowed, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(allowed), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in limits.items():
        (tmp_path / name).write_text(text)
    assert jobs.default_job_count(tmp_path) == expected


def test_list_gives_every_parameter_with_default_meaning_and_limits(capsys):
    assert cli.main(["figures", "--list"]) == 0
    out = capsys.readouterr().out
    assert "-p orders 8,32,128\n      one panel for each\n      allowed: 1 to 8 integers" in out
    complete = re.findall(r"  -p \w+ \S+\n {6}.+\n {6}allowed: ", out)
    assert len(complete) == out.count("  -p ") > 20


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_interrupted_run_changes_nothing_and_stops_its_kernel(checkout, signal_number):
    beat = checkout / "beat"
    source = f"""
import time, pathlib, matplotlib.pyplot as plt
from fermipfd.plotting import save_figure
save_figure(plt.figure(), "fig1_poles")
for _ in range(1200):
    pathlib.Path({str(beat)!r}).write_text(str(time.time()))
    time.sleep(0.05)
"""
    add_notebook(checkout, "slow", source)
    before = snapshot(checkout)
    # A shell makes its background jobs ignore SIGINT, and the command would inherit that.
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "text": True}
    with subprocess.Popen([*COMMAND, "slow"], stderr=subprocess.PIPE, **options) as process:
        while not beat.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal_number)
        assert process.communicate()[1] == "fermipfd: interrupted\n"
    assert process.returncode == 130
    assert snapshot(checkout) == before
    last_beat = beat.read_text()
    time.sleep(0.3)
    assert beat.read_text() == last_beat


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fig4"], "notebook must be one of 'lesson', 'solutions', 'fig1_poles'"),
        (
            ["-p", "order", "4"],
            "one of 'estimate', 'floor', 'max_order', 'order_scale', 'orders', ",
        ),
        (["-p", "x_min", "50"], "x_max must exceed x_min = 50.0 by 0.05 or more, got 0"),
        (["-p", "x_min", "-1e-4"], "x_max must exceed x_min = -0.0001 by 0.001 or more"),
        (["-p", "x_max", "-5119"], "x_max must exceed x_min = -5120.0 by 5.12 or more"),
        (["-p", "x_max", "2e8"], "x_max must be a finite number from -1e+08 to 1e+08"),
        (["-p", "x_min", "-2e8"], "x_min must be a finite number from -1e+08 to 1e+08"),
        (["-p", "order_scale", "symlog"], "order_scale must be one of 'log', 'linear'"),
        (["-p", "x_scale", "log"], "x_scale must be one of 'symlog', 'linear', got 'log'"),
        (["-p", "y_min", "0"], "y_min must be a finite number from -100 to -0.001, got 0"),
        (["-p", "max_order", "2.5"], "max_order must be an integer from 2 to 2000, got 2.5"),
        (["-p", "orders", "4,-2"], "orders must be 1 to 8 integers from 1 to 2000"),
        (["-p", "orders", "__import__('os')"], "orders must be"),
        (["-p", "estimate", "1"], "one of 'corrected', 'printed', got '1'"),
        (["-p", "floor", "nan"], "floor must be a finite number from"),
        (["-p", "orders"], "expected 2 arguments"),
        (["-p", "orders", "4", "--in-place"], "cannot be combined"),
        (["-p", "orders", "4", "--check"], "cannot be combined"),
        (["--force", "--check"], "cannot be combined"),
        (["--style", "slide", "--in-place"], "cannot be combined"),
        (["lesson", "--style", "column"], "lesson cannot be drawn with --style column; fig1_poles"),
        (["benchmark", "--style", "slide"], "benchmark cannot be drawn with --style slide"),
        (["--accept", "-p", "orders", "4"], "--accept stores the default run"),
        (["--accept", "--check"], "cannot be combined with --check"),
        (["--out", str(ROOT / "figures/reference/fig1_poles")], "only --accept changes"),
        (["nowhere/mine.ipynb"], "there is no file nowhere/mine.ipynb"),
        (["--jobs", "0"], "--jobs must be an integer from 1"),
        (["--list", "fig4"], "notebook must be one of"),
        (["--out", __file__], "is not a writable folder"),
    ],
)
def test_bad_arguments_stop_with_one_line(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["figures", *arguments]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])
    assert message in err


@pytest.mark.parametrize(
    "value", ["4,16", "[4, 16]", "(16, 4,)", " 4 16 ", "4,1.6e1,4", [16, 4], (4.0, "16")]
)
def test_lists_mean_what_they_look_like(value):
    assert parameters.integers("orders", value, 1, 99) == [4, 16]


@pytest.mark.parametrize(
    "value", ["", "[]", "4,,5", "2.5", "True", True, None, "[4", "inf", 100, list(range(1, 10))]
)
def test_bad_lists(value):
    with pytest.raises(ValueError, match="orders must be 1 to 8 integers from 1 to 99"):
        parameters.integers("orders", value, 1, 99)


def test_the_limits_of_a_list_from_both_sides():
    assert parameters.integers("orders", [*range(1, 8), 99], 1, 99) == [*range(1, 8), 99]
    assert len(parameters.numbers("x", np.linspace(-1, 1, 8), -1, 1)) == 8
    for beyond in ([0], [100], range(1, 10)):
        for check in (parameters.integers, parameters.numbers):
            with pytest.raises(ValueError, match="x must be 1 to 8"):
                check("x", beyond, 1, 99)


@pytest.mark.slow
def test_installed_wheel_runs_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    target = tmp_path / "installed here"
    subprocess.run([*pip, "install", *offline, "--target", target, wheel], check=True)

    def run(*command):
        env = os.environ | {"PYTHONPATH": str(target)}
        return subprocess.check_output([sys.executable, *command], cwd=tmp_path, env=env, text=True)

    found = run("-c", "import fermipfd; print(fermipfd.__path__[0])")
    assert found.strip() == str(target / "fermipfd")
    out = run(target / "bin" / "fermipfd", "figures", "--out", "my figures")
    assert out.splitlines()[-1].startswith("The paper is reproduced: 5 of 5")
    assert len(list((tmp_path / "my figures").glob("*.pdf"))) == 5
    answer = run("-c", "from fermipfd.teaching import check_answer; check_answer(1, -1)")
    assert "Right" in answer
