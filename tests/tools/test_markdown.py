"""The page and the handout hold the same words, tables and formulas."""

import itertools
import re
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat.v4 import new_markdown_cell

from tests.tools.as_a_lecturer import on_paper, squeezed, text_of, with_tags, write
from tools import build_pdf, build_site
from tools.text import markup

pytestmark = pytest.mark.slow


# Each W becomes a word of its own. No formula has a backslash or a dollar sign once it is set.
FORMULAS = {r"\sim": "∼", r"\times": "×", r"\alpha": "α", "|y|": "|y|", r"\sqrt{z}": "z√"}
PHRASES = st.sampled_from(
    [
        *["W", "*W*", "**W**", "~~W~~", "`W`", "[W](https://example.org)", "[W](#W)"],
        *[
            "<b>W</b>",
            "W<sub>2</sub>",
            "W^2/W^2",
            "W~300K~25meV",
            "@W",
            "#W".rjust(3, "1"),
            "W_a_b",
        ],
        *["W & W", "W < W", "W // W", "W--W"],
        *[f"W ${formula}$300 W" for formula in FORMULAS],
    ]
)
LINES = st.lists(PHRASES, min_size=1, max_size=2).map(" ".join)
ITEMS = st.lists(LINES, min_size=1, max_size=3)
BLOCKS = st.one_of(
    LINES,
    LINES.map("## {}".format),
    LINES.map("> {}".format),
    LINES.map("<center>{}</center>\n".format),
    ITEMS.map(lambda items: "\n".join(f"- {item}" for item in items)),
    ITEMS.map(lambda items: "\n".join(f"1. {item}" for item in items)),
    ITEMS.map(lambda items: "| W | W |\n|--|--|\n" + "\n".join(f"| {i} | W |" for i in items)),
    st.sampled_from(
        ["---", "```\nW $5\n```", r"$$\sqrt{z}$$", "<table><tr><td>$|y|$</td></tr></table>\n"]
    ),
)
CELLS = st.lists(st.tuples(BLOCKS, st.sampled_from(["\n", "\n\n"])), min_size=1, max_size=5)


@settings(max_examples=25)
@given(st.lists(CELLS, min_size=4, max_size=6))
def test_random_markdown_reads_the_same_on_the_page_and_on_paper(cells):
    words = ("".join(letters) for letters in itertools.product("bcdghkmnp", repeat=3))
    sources = ["".join(itertools.chain(*cell)) for cell in cells]
    sources = [re.sub("W", lambda _: next(words), source) for source in sources]
    page = markup.from_html("".join(str(markup.parse(source)) for source in sources))
    for formula in markup.formulas(page):
        formula.string = FORMULAS[markup.tex_of(formula)]
    for items in (each.find_all("li", recursive=False) for each in page.find_all("ol")):
        for number, item in enumerate(items, 1):
            item.insert(0, f"{number}.")

    lines = on_paper(*sources)
    assert re.sub("[•‣–]", "", squeezed(lines)) == squeezed(page.get_text())
    for row in page.find_all("tr"):  # Each row is a line of its own.
        if not markup.formulas(row) and not row.find("sub"):
            assert squeezed(row.get_text()) in [squeezed(line) for line in lines]


@pytest.mark.parametrize(
    ("source", "printed"),
    [
        (r"At $\sim$300 K, 5$\times$10$^{-3}$ eV", "At∼300K,5×10−3eV"),
        ("x^2/N^2 T~300K~25meV", "x^2/N^2T~300K~25meV"),
        (
            "Text\n| a | b |\n|-|-|\n| $|x|$ | 2 |\n\n| c | d |\n|-|-|\n| $5 | $6 |",
            "Textab|x|2cd$5$6",
        ),
        ("---\n# Title\nText\n> quote", "TitleTextquote"),
        (r"$\left|x\right|$ $\|H\|$ $\big|$ $\Big\|$ $\langle a|H|b\rangle$", "|x|∥H∥∣∥⟨a|H|b⟩"),
        (r"\$5 or `$c$` #d @e <script>", "$5or$c$#d@e<script>"),
        (r"$ x $ \\(y\\) ${\rm Re}\,z$ $\bf k$ $\hbox{h}$ ${a \over b}$", "xyRezkhab"),
        (r"\begin{align}a &= b \\ c &= d \nonumber\end{align}", "a=bc=d"),
        ("$$x % a comment\n+ 5\\%$$", "x+5%"),
        (r"$$a \tag{1}$$ $$b \tag*{Euler}$$", "a(1)bEuler"),
        (r"$\newcommand{\half}[1]{\frac{#1}{2}}$ $\half{q}$", "q2"),
        (
            r"$\def\e{{\rm e}} \def\two#1#2{#2#1} \DeclareMathOperator{\Sp}{Sp}$ $\Sp\two{a}{\e}$",
            "Spea",
        ),
        (
            '<div style="display: none">hidden</div>\n\n<details><summary>a</summary>b</details>',
            "ab",
        ),
        ("```{note}\nx\n```", "{note}x"),
    ],
)
def test_what_jupyter_shows_is_printed(source, printed):
    assert squeezed(on_paper(source)) == printed


def test_a_macro_reaches_the_slides_and_the_solutions_from_a_skipped_cell(mine):
    skipped = {"slideshow": {"slide_type": "skip"}, "tags": ["screen"]}
    definition = new_markdown_cell(r"$\def\kB{\gamma}$", metadata=skipped)
    write(mine, "lesson", [definition, new_markdown_cell(r"**Exercise 1.** Find $\kB$.")])
    write(mine, "solutions", [new_markdown_cell(r"**Solution 1.** It is $2\kB$.")])
    build_pdf.build(Path("site"), mine)
    for file in ("lesson.html", "slides.html", "solutions.html"):
        assert "2γ" in [math.get_text() for math in markup.from_html(text_of(file))("math")]
    for file in ("handout.pdf", "solutions.pdf"):
        assert "γ" in unicodedata.normalize("NFKC", text_of(file))


def test_rows_that_use_a_macro_keep_their_own_numbers(mine):
    rows = r"\begin{align} \z &= 1 \label{a} \\ y &= 2 \label{b} \end{align} \eqref{a}\eqref{b}"
    write(mine, "lesson", [new_markdown_cell(r"$\def\z{x}$"), new_markdown_cell(rows)])
    build_pdf.build(Path("site"), mine)
    rows = markup.from_html(text_of("lesson.html"))("mlabeledtr")
    assert [row.get_text() for row in rows] == ["(1)x=1", "(2)y=2"]
    assert "x=1y=2(1)(2)(1)(2)" in squeezed(unicodedata.normalize("NFKC", text_of("handout.pdf")))


def test_a_macro_does_not_reach_another_notebook(mine, capsys):
    write(mine, "lesson", [new_markdown_cell(r"$\def\z{x} \z$")])
    write(mine, "week3", [with_tags("publish", r"$\z$")])
    build_site.build(Path("site"), mine)
    assert re.findall(r"(\w+).ipynb, cell 1.* MathJax rejects", capsys.readouterr().out) == [
        "week3"
    ]


def test_a_rejected_formula_is_shown_as_typed_and_stops_only_the_pdf(mine):
    write(mine, "lesson", [new_markdown_cell("# Title"), new_markdown_cell(r"$a^b^c$ and $d$")])
    build_site.build(Path("site"), mine)
    page = text_of("lesson.html")
    assert markup.from_html(page).find(class_="rejected").get_text() == "$a^b^c$"
    with pytest.raises(ValueError, match=r"cell 2 .*Double exponent.*; correct it, or tag"):
        build_pdf.build(Path("site"), mine)
    assert text_of("lesson.html") == page
