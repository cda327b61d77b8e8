"""The broken drawing of a displayed formula, which a narrow screen shows. No browser is needed."""

import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.notebooks.running import load
from tests.tools.as_a_lecturer import drawn
from tools.text import markup, mathjax


@pytest.fixture(scope="module")
def reader():
    return mathjax.Reader()


def symbols(part):
    if isinstance(part, mathjax.Group):
        return "".join(map(symbols, part.parts))
    return unicodedata.normalize("NFKC", drawn(part.svg))


def lines_of(formula):
    return [line for row in formula.rows for line in row.lines]


def assert_whole(formula):
    """The rows hold what the unbroken drawing shows, in the same order."""
    body, *numbers = map(symbols, formula.pieces)
    assert "".join(map(symbols, lines_of(formula))) == body != ""
    assert "".join(symbols(row.number) for row in formula.rows if row.number) == "".join(numbers)


@pytest.mark.parametrize("name", ["lesson", "solutions", "claims"])
def test_the_rows_of_our_formulas_hold_their_symbols_in_order(reader, name):
    texts = [markup.parse(cell.source) for cell in load(name).cells if cell.cell_type == "markdown"]
    spans = [span for text in texts for span in markup.formulas(text) if markup.is_displayed(span)]
    formulas = [reader.set(markup.tex_of(span), is_displayed=True) for span in spans]
    assert any(isinstance(line, mathjax.Group) for each in formulas for line in lines_of(each))
    for formula in formulas:
        assert_whole(formula)


TERMS = ["abc", "x_1^2", r"\frac{a}{b}", "(a + b)", r"\left[ a, b \right]", "|a>", r"\langle a|"]
SIGNS = ["+", "-", "=", "<", ">", ",", r"\times", r"\quad", r"\mid", r"\\", ""]


@given(st.lists(st.tuples(st.sampled_from(SIGNS), st.sampled_from(TERMS)), min_size=1, max_size=12))
def test_the_rows_of_any_formula_hold_its_symbols_in_order(reader, terms):
    tex = "y " + " ".join(f"{sign} {term}" for sign, term in terms)
    assert_whole(reader.set(tex, is_displayed=True))


@pytest.mark.parametrize(
    ("tex", "rows"),
    [
        (r"a = b \tag{1}", [("a=b", "(1)")]),
        (r"a = b \\ c = d", [("a=b", None), ("c=d", None)]),
        (r"\begin{align} a &= b \\ &= c \tag{2} \end{align}", [("a=b", None), ("=c", "(2)")]),
        (r"\begin{pmatrix} a \\ b \end{pmatrix}", [("(ab)", None)]),
    ],
)
def test_each_equation_is_a_row_with_its_number(reader, tex, rows):
    found = reader.set(tex, is_displayed=True).rows
    assert [(*map(symbols, r.lines), r.number and symbols(r.number)) for r in found] == rows


def first_breaks(reader, tex):
    """Return the formula with a blank at each of its best places for a break."""
    long = tex.translate({ord(letter): f" {5 * letter} " for letter in "ABCDE"})
    (line,) = lines_of(reader.set(long, is_displayed=True))
    shown = " ".join(map(symbols, line.parts if isinstance(line, mathjax.Group) else [line]))
    for letter in "ABCDE":
        shown = shown.replace(5 * letter, letter)
    return shown


@pytest.mark.parametrize(
    ("tex", "broken"),
    [
        (r"A = B \qquad C \quad D = E", "A=B CD=E"),
        (r"A = B \quad C = D", "A=B C=D"),
        (r"A + B = C + D \le E", "A+B =C+D ≤E"),
        (r"A + B \times C - D", "A +B×C −D"),
        (r"A \cdot B, C", "A ⋅B, C"),
        (r"A + (B = C + D)", "A +(B=C+D)"),
        (r"A + \left[ B + C \right)", "A +[B+C)"),
        ("f(A + B + C)", "f(A +B +C)"),
        (r"\frac{A + B + C}{D}", "A+B+CD"),
        # No line ends in a relation.
        (r"A = \mathrel{\color{red} :} B + C", "A =:B+C"),
        (r"A \mathrel{:} = B + C", "A :=B+C"),
        (r"A + B >= C + D", "A+B >=C+D"),
        (r"A + B < C + D", "A+B <C+D"),
        (r"|A| < B |C|", "|A| <B|C|"),
        (r"|A - B| < C \Rightarrow |D - E| < 1", "|A−B|<C ⇒|D−E|<1"),
        (r"|A| \le B + C, D > 0", "|A| ≤B+C,D>0"),
    ],
)
def test_a_formula_breaks_where_an_author_would(reader, tex, broken):
    assert first_breaks(reader, tex) == broken


@pytest.mark.parametrize(
    ("tex", "broken"),
    [
        (r"<A|H|B> = <B|H|A>^*", "<A|H|B> =<B|H|A>∗"),
        (r"|A(t)> = B|0> + C|1> - D|2>", "|A(t)> =B|0>+C|1>−D|2>"),
        (r"A|0> + B|1> - <C|D>", "A|0> +B|1> −<C|D>"),
        (r"<A|B><C|D>", "<A|B> <C|D>"),
        (r"A|\uparrow\rangle B + C|-1\rangle D", "A|↑⟩B +C|−1⟩D"),
        (r"A|\to\rangle B + C|n = 0\rangle D", "A|→⟩B +C|n=0⟩D"),
        (r"A|\uparrow> + B\mid C\rangle", "A|↑> +B∣C⟩"),
        (r"\langle A \mid B \rangle \langle C + D \rangle", "⟨A∣B⟩⟨C +D⟩"),
        (r"\langle a|A + B|b \rangle + C", "⟨a|A+B|b⟩ +C"),
    ],
)
def test_no_line_breaks_at_the_bracket_of_a_bra_or_a_ket(reader, tex, broken):
    assert first_breaks(reader, tex) == broken


@pytest.mark.parametrize("around", ["(%s)", r"\left[%s\right]", r"\left\|%s\right\|"])
@pytest.mark.parametrize(
    "state",
    [
        *[
            r"|0\rangle",
            r"\ket{0}",
            r"\lvert 0\rangle",
            r"\big|0\big\rangle",
            r"|0\rangle_1",
            "|0>",
        ],
        *[r"\langle 0|", r"\bra{0}", r"\left\langle 0\right|", "<0|", r"\langle 0|1\rangle"],
    ],
)
def test_a_bra_or_a_ket_leaves_the_bracket_around_it_whole(reader, around, state):
    factor = around % f"A {state} + B {state}"
    left, right = first_breaks(reader, rf"{factor} \otimes {factor}").split()
    assert right == f"⊗{left}"
