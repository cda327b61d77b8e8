"""`fermipfd poles`."""

import json
import re
import shutil
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest

import fermipfd as fp
from fermipfd._command.cli import main
from tests import ROOT


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--method pfd --order 9", fp.pfd(9)),
        ("--method matsubara --order 1", fp.matsubara(1)),
        (
            "--method pade --x-max 50 --tol 1e-8 --statistics bose",
            fp.expansion(50, 1e-8, "pade", "bose"),
        ),
        ("--order 5 --x-max 1e3", fp.minimax(5, 1e3)),
        ("--x-max 100 --tol 1e-6", fp.minimax(7, 100)),
    ],
)
def test_every_digit_survives(arguments, expected, capsys):
    columns = [expected.poles.real, expected.poles.imag, expected.weights]
    assert main(["poles", *arguments.split()]) == 0
    lines = capsys.readouterr().out.splitlines()
    header, *rows = (line for line in lines if not line.startswith("#"))
    np.testing.assert_array_equal(np.loadtxt(rows, delimiter=",", ndmin=2).T, columns)

    assert main(["poles", *arguments.split(), "--format", "plain"]) == 0
    bare = capsys.readouterr().out.splitlines()
    np.testing.assert_array_equal(np.loadtxt(bare, comments=None, ndmin=2).T, columns)

    assert main(["poles", *arguments.split(), "--format", "json"]) == 0
    table = json.loads(capsys.readouterr().out)
    np.testing.assert_array_equal([table[name] for name in header.split(",")], columns)
    assert f"# convention: {table['convention']}" in lines
    assert ("1/2 - sum" if expected.statistics == "fermi" else "1/x + sum") in table["convention"]
    if "x_max" in table:
        assert table["max_error"] == expected.max_error(table["x_max"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give either --order N, or --x-max X with --tol T"),
        ("--tol 1e-6", "give either"),
        ("--order 4 --x-max 10 --tol 1e-6", "give either"),
        ("--order 4", "minimax needs --x-max"),
        ("--method pfd --order -4", "order must be an integer from 1 to 1000000, got -4"),
        ("--method pfd --order 2.5", "invalid int value"),
        ("--method aaa --order 4", "matsubara"),
        ("--x-max -1e3 --tol 1e-6", "x_max must be a finite positive number"),
        ("--method matsubara --x-max 100 --tol 1e-12", "cannot reach"),
    ],
)
def test_bad_arguments_stop_with_one_line(arguments, message, capsys):
    assert main(["poles", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_version():
    command = [sys.executable, "-m", "fermipfd", "--version"]
    assert subprocess.check_output(command, text=True) == f"{metadata.version('fermipfd')}\n"


def test_starts_without_matplotlib_or_jupyter():
    command = [sys.executable, "-X", "importtime", "-m", "fermipfd", "poles"]
    result = subprocess.run([*command, "--x-max=9", "--tol=1e-9"], capture_output=True, text=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "IPython", "papermill", "nbformat", "jupyter_core"}


def test_closed_pipe_is_no_traceback():
    command = [sys.executable, "-m", "fermipfd", "poles", "--method", "pfd", "--order", "20000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"# method: pfd\n"
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("language", ["py", "fortran"])
@pytest.mark.parametrize("order", [1, 9])
def test_the_reading_recipes_in_the_docs(language, order, tmp_path, capsys):
    main(["poles", "--method", "pfd", "--order", str(order), "--format", "plain"])
    (tmp_path / "poles.txt").write_text(capsys.readouterr().out)
    page = (ROOT / "docs" / "other_codes.md").read_text(encoding="utf-8")
    recipe = re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]
    command = [sys.executable, "-c", recipe]
    if language == "fortran":
        if not shutil.which("gfortran"):
            pytest.skip("gfortran is not installed")
        (tmp_path / "read.f90").write_text(recipe)
        subprocess.run(["gfortran", "-std=f2008", "read.f90"], cwd=tmp_path, check=True)
        command = [tmp_path / "a.out"]
    printed = subprocess.check_output(command, cwd=tmp_path)
    assert float(printed) == pytest.approx(fp.pfd(order)(1), abs=1e-15)
