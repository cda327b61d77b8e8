"""Labels become numbers before the site and the PDFs read a text."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tools.course import equations
from tools.course.cells import Cell
from tools.text import markup, mathjax


def in_words(formula):
    """Return a formula's characters, with each number in square brackets after its row."""
    mathml = markup.from_html(formula.mathml)
    for row in mathml("mlabeledtr"):
        row.append(f"[{row.mtd.extract().get_text()}]")
    return mathml.get_text()


def numbered(*texts):
    cells = [
        Cell("text", text, f"cell {i}", text=markup.parse(text)) for i, text in enumerate(texts, 1)
    ]
    reader = mathjax.Reader(equations.number(cells))
    for span in (span for cell in cells for span in markup.formulas(cell.text)):
        formula = reader.set(markup.tex_of(span), markup.is_displayed(span))
        span.string = in_words(formula) if formula else ""
    return [cell.text.get_text().strip() for cell in cells]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\ref{a} $$\label{a}x$$ $\eqref{a}$", "1 x[(1)] (1)"),
        ("$$x % \\label{b}\n\\label{a} % c\n$$", "x[(1)]"),
        (r"$$x\tag{A}\label{a}$$ \eqref{a}", "x[(A)] (A)"),
        (r"$$x\label{a}\tag*{Euler}$$ \ref{a}", "x[Euler] Euler"),
        (r"$$y\label{a}$$ $$x\tag{1}$$", "y[(2)] x[(1)]"),
        (r"$$x\label{a}\label{b}$$ $y\label{c}$ $$z\label{d}$$ \ref{b}", "x[(1)] y z[(2)] 1"),
        (r"`\ref{a}` <!-- \ref{a} --> $$x$$ \$5", r"\ref{a} x $5"),
        (r"\begin{equation}x\end{equation} $$y\tag{1}\nonumber$$", "x y[(1)]"),
        (r"\begin{align}\label{a}x_{\substack{i\\j}}\\y\\z\label{b}\end{align}", "xij[(1)]yz[(2)]"),
        (r"\begin{equation}\label{a}\begin{split}x\\y\end{split}\end{equation}", "xy[(1)]"),
        (r"$$\begin{aligned}x&=1\\y&=2\end{aligned}\label{x}$$ \eqref{x}", "x=1y=2[(1)] (1)"),
        (r"$$\begin{aligned}x&=1\label{x}\\y&=2\end{aligned}$$", "x=1y=2[(1)]"),
        (r"$$\begin{gathered}x\tag{A}\\y\end{gathered}$$", "xy[(A)]"),
        (r"$$\begin{align}x\\y\end{align}\label{a}$$", "xy[(1)]"),
        (r"\begin{multline}x\label{a}\\y\end{multline}", "xy[(1)]"),
        (r"\begin{flalign*}x\label{a}\\y\label{b}\end{flalign*}", "x[(1)]y[(2)]"),
        (r"$$\small\begin{align}x\tag{7}\\y\tag{8}\end{align}$$", "x[(7)]y[(8)]"),
        (
            r"$$x\overset{\eqref{b}}=\tag{A}\label{a}$$ $$y\label{b}$$ \ref {a}",
            "x=(1)[(A)] y[(1)] A",
        ),
        (r"$$x\tag{$\ast$}\label{a}$$ \eqref{a} $\ref{a} \text{\eqref{a}}$", "x[(∗)] (∗) ∗(∗)"),
        (r"$$x\label{a}$$ $$y\tag{\ref{a}b}\label{b}$$ \eqref{b}", "x[(1)] y[(1b)] (1b)"),
        (r"$$x\label{a<b}\tag{<i>}$$ <b>\ref{a<b} &lt;i&gt;</b>", "x[(<i>)] <i> <i>"),
        ("$$x % was \\eqref{old}\n$$", "x"),
        (r"$\def\eq#1{\eqref{#1}}$ $$x\label{a}$$ $\eq{a}$", "x[(1)] (1)"),
        (r"$\def\named#1{\label{#1}}$ $$x\named{a}$$ \ref{a}", "x[(1)] 1"),
    ],
)
def test_forms(text, expected):
    assert numbered(text) == [expected]


@given(
    st.lists(st.from_regex(r"[ab1]([:_-][ab1]){0,2}", fullmatch=True), unique=True, min_size=1),
    st.data(),
)
def test_a_reference_shows_the_place_of_its_label(labels, data):
    wanted = data.draw(st.sampled_from(labels))
    texts = numbered(rf"\eqref{{{wanted}}}", *(rf"$$x\label{{{label}}}$$" for label in labels))
    assert texts[0] == f"({labels.index(wanted) + 1})"


def test_a_rejected_formula_keeps_its_number():
    text = markup.parse(r"$$\nosuchthing\label{a}$$ $$y\label{b}$$")
    assert equations.number([Cell("text", "", "cell 1", text=text)]) == {"a": "1", "b": "2"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\eqref{b}", r"cell 2 has \\eqref\{b\}, but no"),
        (r"$\eqref{b}$", r"No displayed equation has \\label\{b\}"),
        (r"$$y\label{a}$$", "cell 2 repeats"),
        (r"$$y\tag{7}\\z\tag{8}$$", r"has two of \\tag"),
    ],
)
def test_a_wrong_label_or_tag_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        numbered(r"$$x\label{a}$$", text)
