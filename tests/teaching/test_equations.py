"""Labels become numbers before the site and the PDFs read a text."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tools import equations
from tools.cells import Cell


def numbered(*texts):
    cells = [Cell("text", text, f"cell {i}") for i, text in enumerate(texts, 1)]
    equations.number(cells)
    return [cell.source for cell in cells]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\ref{a} $$\label{a}x$$ $\eqref{a}$", r"$1$ $$x \tag{1}$$ $(1)$"),
        (r"$$x\tag{A}\label{a}$$ \eqref{a}", r"$$x \tag{A}$$ $(A)$"),
        (r"$$x\tag{1}$$ $$y\label{a}$$", r"$$x\tag{1}$$ $$y \tag{2}$$"),
        (r"`\ref{a}` <!-- \ref{a} --> $$x$$ \$5", r"`\ref{a}` <!-- \ref{a} --> $$x$$ \$5"),
        (
            r"\begin{align}\label{a}x_{\substack{i\\j}}\\y\\z\label{b}\end{align}",
            r"\begin{align}x_{\substack{i\\j}} \tag{1}\\y\\z \tag{2}\end{align}",
        ),
        (
            r"\begin{equation}\label{a}\begin{split}x\\y\end{split}\end{equation}",
            r"\begin{equation}\begin{split}x\\y\end{split} \tag{1}\end{equation}",
        ),
    ],
)
def test_forms(text, expected):
    assert numbered(text) == [expected]


@given(st.lists(st.text("ab:_-1", min_size=1, max_size=4), unique=True, min_size=1), st.data())
def test_a_reference_shows_the_place_of_its_label(labels, data):
    wanted = data.draw(st.sampled_from(labels))
    texts = numbered(rf"\eqref{{{wanted}}}", *(rf"$$x\label{{{label}}}$$" for label in labels))
    assert texts[0] == f"$({labels.index(wanted) + 1})$"


@pytest.mark.parametrize(
    ("text", "message"),
    [(r"\eqref{b}", r"cell 2 has \\eqref\{b\}, but no"), (r"$$y\label{a}$$", "cell 2 repeats")],
)
def test_a_wrong_label_names_its_cell(text, message):
    with pytest.raises(ValueError, match=message):
        numbered(r"$$x\label{a}$$", text)
