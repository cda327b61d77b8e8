"""Formulas are set aside before the Markdown's blocks are read, and tables survive their rows."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tools.text import markup


def formulas_in(tree):
    return [markup.tex_of(formula) for formula in markup.formulas(tree)]


LINES = st.sampled_from(["+ c", "- c", "* c", "1. c", "# c", "> c", "=", "---", "a | b", "_a_ *b*"])
DELIMITERS = st.sampled_from([("$", "$"), ("$$", "$$"), ("\\\\(", "\\\\)"), ("\\\\[", "\\\\]")])


@given(st.lists(LINES, min_size=1, max_size=4), DELIMITERS, st.sampled_from(["", "So "]))
def test_nothing_inside_a_formula_starts_a_block(lines, delimiters, before):
    tex = "\n".join(["a", *lines, "z"])
    tree = markup.parse(before + tex.join(delimiters) + " holds.")
    assert [tag.name for tag in tree.find_all()] == ["p", "span"]
    assert formulas_in(tree) == [tex]


NESTED = r"\begin{array}{c}\begin{array}{c}a\end{array}\end{array}"


@pytest.mark.parametrize(
    ("source", "formulas"),
    [
        (r"$a$$b$ $\text{if $x$}$ \$5 $$c\\$$", ["a", "b", r"\text{if $x$}", "c\\\\"]),
        (NESTED, [NESTED]),
        ("$a\n\nb$", []),
        ("$$\na\n\nb\n$$", ["\na\n\nb\n"]),
        ("> $$a\n> + b$$", ["a\n + b"]),
        ("`$HOME` <code>$PATH</code> <!-- $ --> $x$", ["x"]),
        ("- a\n  ```\n  $a\n  ```\n- $x$", ["x"]),
        ("- $5\n- $6", []),
        ("<center>$a &lt; b$</center>", ["a < b"]),
        ("$</span><script>$", ["</span><script>"]),
        ("\ufdd00\ufdd0 $x$", ["x"]),
    ],
)
def test_what_is_a_formula(source, formulas):
    assert formulas_in(markup.parse(source)) == formulas


def test_dollar_signs_in_code_and_addresses_stay_as_typed():
    address = "https://example.org/?$a=1&$b=2"
    tree = markup.parse(f"    echo $a\n    echo $b\n\n{address} [link]({address}) $x$")
    assert tree.code.get_text().strip() == "echo $a\necho $b"
    assert [link["href"] for link in tree.find_all("a")] == [address, address]
    assert formulas_in(tree) == ["x"]


@pytest.mark.parametrize("prefix", ["", "> ", "  "])
@pytest.mark.parametrize(
    ("row", "cells"),
    [
        ("| $$x$$ | $$y$$ |", [r"\[x\]", r"\[y\]"]),
        ("| `$HOME` | `$PATH` |", ["$HOME", "$PATH"]),
        (r"| $2|x|$ | $\|y\|$ |", [r"\(2|x|\)", r"\(\|y\|\)"]),
        ("| $5 | $6 |", ["$5", "$6"]),
        ("| $5 | about $6 |", ["$5", "about $6"]),
        ("| 5$ | 6$ |", ["5$", "6$"]),
        ("| $5 | $x$ |", ["$5", r"\(x\)"]),
        ("| x | $5 |", ["x", "$5"]),
        ("| x |", ["x", ""]),
        ("| x | y", ["x", "y"]),
        ("| x | y | z |", ["x", "y | z"]),
        (r"| `x|y` | a\|b |", ["x|y", "a|b"]),
    ],
)
def test_a_table_survives_its_rows(prefix, row, cells):
    lines = ["| a | b |", "|:--|--:|", row, row]
    item = "- item\n\n" if prefix == "  " else ""
    tree = markup.parse(item + "\n".join(prefix + line for line in lines))
    assert [cell.get_text() for cell in tree.find_all("td")] == 2 * cells


@pytest.mark.parametrize("unmatched", ["$5\n", "{", "}", r"\begin{a} ", "\\\\( "])
def test_thousands_of_unmatched_delimiters_stay_text(unmatched):
    tree = markup.parse(20_000 * unmatched + "\n\n$x$")
    assert formulas_in(tree) == ["x"]
    assert tree.p.get_text().count(unmatched.strip()[-1]) == 20_000
