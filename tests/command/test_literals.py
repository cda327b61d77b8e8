"""A value of -p reaches the notebook as the Python literal that was typed."""

import ast
import math
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fermipfd._command import cli, literals, runner
from tests.command.as_a_user import write_notebook

FINITE = {"allow_nan": False, "allow_infinity": False}
SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(**FINITE),
    st.complex_numbers(**FINITE),
    st.text(),
    st.binary(),
)
KEYS = SCALARS | st.lists(SCALARS, max_size=3).map(tuple)
LITERALS = st.recursive(
    SCALARS | st.sets(KEYS, max_size=3),
    lambda part: st.lists(part) | st.lists(part).map(tuple) | st.dictionaries(KEYS, part),
    max_leaves=8,
)


def passed(text, default="0"):
    return eval(literals.as_code("x", literals.read("x", text, default)))


@given(LITERALS)
def test_any_literal_arrives_as_it_was_typed(value):
    found = passed(repr(value))
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "default", "expected"),
    [
        ("4,16", "[1]", [4, 16]),
        ("4,", "0", [4]),
        ("4", "[1]", [4]),
        ("(0,1),(1,2)", "[]", [(0, 1), (1, 2)]),
        ("(4, 16)  # Two.", "[1]", (4, 16)),
        ("{4}", "[1]", {4}),
        ("None", "[1]", None),
        ("[1e999, ...]", "0", [math.inf, ...]),
        ("-0.5j", "0", ast.literal_eval("-0.5j")),
        ("{0: 1}", "'text'", "{0: 1}"),
        ('a "b" \\n', "None", 'a "b" \\n'),
    ],
)
def test_commas_give_a_list_and_text_stays_text(text, default, expected):
    assert repr(passed(text, default)) == repr(expected)


@pytest.fixture
def given_to_the_notebook(tmp_path, monkeypatch):
    """Return the values that the command hands over for these words, without a run."""
    monkeypatch.chdir(tmp_path)
    started = []
    monkeypatch.setattr(runner, "_run_jobs", lambda jobs, _: started.extend(jobs))
    monkeypatch.setattr(runner, "_write_results", lambda *_: None)

    def values(parameters, *words):
        write_notebook(tmp_path / "mine.ipynb", parameters=parameters)
        assert cli.main(["figures", "mine.ipynb", *words]) == 0
        return {key: eval(code) for key, code in started.pop().values.items()}

    return values


@pytest.mark.parametrize(
    ("default", "expected"),
    [
        *(
            (code, 4)
            for code in ["(lo + hi) / 2", "(np.pi + 1) / 2", "[1, 2][0]", "'a'.count('a')"]
        ),
        *((code, [4]) for code in ["1, 2", "3 * [lo]", "[np.pi]", "[x for x in range(3)]"]),
        *((code, "4") for code in ["r'a'", "f'{np.pi}'", "2 * 'a'", "'{}'.format(lo)"]),
        ("'a b'.split()", [4]),
        ("[np.pi] * 3", [4]),
        ("'run' + str(lo)", "4"),
        ("open('new.txt', 'w')", 4),
    ],
)
def test_a_default_is_judged_by_what_it_is(given_to_the_notebook, tmp_path, default, expected):
    found = given_to_the_notebook(f"lo = 0\nhi = 1\nx = {default}", "-p", "x", "4")
    assert found == {"x": expected}
    assert not (tmp_path / "new.txt").exists()


def through_a_shell(text):
    command = ["sh", "-c", f"printf '%s\\0' {text}"]
    return subprocess.check_output(command).decode().split("\0")[:-1]


@pytest.mark.parametrize(
    "default",
    [
        *["[[0, 1], [1, 0]]", '["pfd", "pade"]', "[(0, 1)]", "[4]", "[]", "(4,)", "{0: 'a'}"],
        *[r'r"$\mu$"', "''", '"it\'s"', "'--'", "'-.'", "'[a, b]'", "-0.5j", "[-5, 1e999]", "None"],
    ],
)
def test_what_the_list_prints_gives_the_default_again(given_to_the_notebook, capsys, default):
    write_notebook(Path("listed.ipynb"), parameters=f"x = {default}")
    assert cli.main(["figures", "listed.ipynb", "--list"]) == 0
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("  -p"))
    found = given_to_the_notebook(f"x = {default}", *through_a_shell(line))
    assert repr(found["x"]) == repr(ast.literal_eval(default))


@given(LITERALS.filter(lambda value: not isinstance(value, str) or "\0" not in value))
def test_any_literal_survives_a_shell(value):
    (text,) = through_a_shell(literals.as_typed(repr(value)))
    found = passed(text, repr(value))
    assert (found, type(found)) == (value, type(value))


def test_a_set_of_lists_is_refused_by_name():
    with pytest.raises(ValueError, match="x must be a Python value"):
        passed("{[1]}")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a notebook that has this check cell, and return the command's status."""
    monkeypatch.chdir(tmp_path)

    def run(check, **given):
        path, names = tmp_path / "mine.ipynb", ", ".join(given)
        last = f"open('seen.txt', 'w').write(repr([{names}]))"
        write_notebook(path, check, last, parameters="\n".join(f"{key} = 0" for key in given))
        path.write_text(path.read_text().replace('"tags": []', '"tags": ["check-parameters"]', 1))
        flags = [word for pair in given.items() for word in ("-p", *pair)]
        return cli.main(["figures", str(path), *flags])

    return run


@pytest.mark.slow
def test_the_notebook_sees_them(run, tmp_path):
    check = "import numpy as np\nlevels = np.array(levels, float, ndmin=1)\nn = np.int64(n)"
    given = {"onsite": "{0: 0.5}", "bonds": "[(0,1),(1,2)]", "hop": "-1+0.5j", "sites": "{3}"}
    assert run(check, **given, levels="2", n="7") == 0
    seen = "[{0: 0.5}, [(0, 1), (1, 2)], (-1+0.5j), {3}, array([2.]), np.int64(7)]"
    assert (tmp_path / "seen.txt").read_text() == seen


def test_a_value_that_cannot_be_passed_is_named_before_any_run(run, capsys):
    assert run("sites = [range(int(sites))]", sites="3") == 2
    said = capsys.readouterr()
    assert said.out == ""
    (line,) = said.err.splitlines()
    assert "-p sites cannot be passed" in line
    assert "range" in line
