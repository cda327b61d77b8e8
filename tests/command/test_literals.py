"""A value of -p reaches the notebook as the Python literal that was typed."""

import ast
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fermipfd._command import cli, literals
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
