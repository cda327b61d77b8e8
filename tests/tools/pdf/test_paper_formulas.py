"""Formulas on paper, judged by the picture of the page."""

import re
import tempfile
import unicodedata
from io import BytesIO
from pathlib import Path

import matplotlib
import numpy as np
import pypdf
import pytest
import typst
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tests import ROOT
from tests.tools.as_a_lecturer import PHYSICISTS_TEX, on_paper, pdf_of, squeezed
from tools.pdf import printing
from tools.text import mathjax

pytestmark = pytest.mark.slow

MACROS = ROOT / "tools/text/macros.tex"
PIXELS_PER_POINT = 2


def pictures(*sources):
    """Print each cell on a page of its own, and return the darkness of each page, from 0 to 1."""
    pdf = pdf_of(*(printing.call("page", f"\n\n{source}\n\n") for source in sources))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "printed.pdf").write_bytes(pdf)
        pages = [f'#image("printed.pdf", page: {n + 1})' for n in range(len(sources))]
        Path(folder, "main.typ").write_text("#set page(margin: 0pt)\n" + "\n".join(pages))
        pngs = typst.compile(Path(folder, "main.typ"), format="png", ppi=72 * PIXELS_PER_POINT)
    pages = [Image.open(BytesIO(png)).convert("L") for png in (pngs if sources[1:] else [pngs])]
    return [1 - np.array(page)[: -45 * PIXELS_PER_POINT] / 255 for page in pages]  # Not its number.


def extent(picture):
    """Return the left, top, right and bottom of the ink, in points."""
    rows, columns = np.nonzero(picture > 0.3)
    return np.array([columns.min(), rows.min(), columns.max(), rows.max()]) / PIXELS_PER_POINT


def pairs_that_look_alike(pairs):
    shown = pictures(*(f"$${tex}$$" for pair in pairs for tex in pair))
    assert all(picture.any() for picture in shown)
    return [
        pair for i, pair in enumerate(pairs) if abs(shown[2 * i] - shown[2 * i + 1]).max() < 0.3
    ]


ALIKE = [
    (r"\newcommand{\kT}{k_B T} \frac1\kT", r"\frac{1}{k_B T}"),
    (r"\def\EF{E_F} \sqrt\EF", r"\sqrt{E_F}"),
    (r"\def\kk{\mathbf{k}} \hat\kk", r"\hat{\mathbf{k}}"),
    ("a % was \\frac{1}{2} b\n+ c", "a + c"),
    (r"\Braket{a | \frac{p^2}{2m} | b}", r"\Braket{a|{p^2 \over 2m}|b}"),
    (r"\root 3 \of x", r"\sqrt[3]{x}"),
    (r"a \buildrel f \over = b", r"a \stackrel{f}{=} b"),
    (r"\frac{a}{b}^2", r"{a \over b}^2"),
    # A font switch has its true scope.
    (r"\matrix{a & \rm b \\ c & \rm d & e} f", r"\matrix{a & {\rm b} \\ c & {\rm d} & e} f"),
    (r"a \left( \rm b \right) c {\rm d} e", r"a \left( \mathrm{b} \right) c \mathrm{d} e"),
    (r"a_\rm{b} c", r"a_{\mathrm{b}} \mathrm{c}"),
    (r"{a \rm b \over c} d", r"\frac{a \mathrm{b}}{\mathrm{c}} d"),
    # MathJax 3 alone would refuse or ignore the first of each.
    (r"a &= b \\ c + d &= e", r"\begin{align} a &= b \\ c + d &= e \end{align}"),
    (r"a \\ b + c", r"\begin{gathered} a \\ b + c \end{gathered}"),
    (r"\begin{equation}\begin{align} a &= b \end{align}\end{equation}", r"a &= b"),
    (r"\begin{equation} a \end{equation} \begin{equation} b \end{equation}", r"a \\ b"),
    (r"\def\la{\langle} \left\la \frac ab \right\rang", r"\left< \frac ab \right>"),
    (r"a \hspace*{1em} b \hfill \vspace{1cm} c \allowbreak \nobreak", r"a \quad b c"),
    (
        r"\bm{\alpha} \mathds{R} \ensuremath{x} \emph{y}",
        r"\boldsymbol{\alpha} \mathbb{R} x \textit{y}",
    ),
    (r"\SI{3}{\kilo\gram\meter\per\second\squared}", r"3\,\mathrm{kg\,m/s^2}"),
    (r"\begin{aligned} [a,b] &= c \\[d,e] &= f \end{aligned}", r"{}[a,b] &= c \\ [d,e] &= f"),
    (r"\begin{flalign} a &= b & c &= d \end{flalign}", r"a &= b & c &= d"),
    ("\\frac{a}% above\n{b} \\mathrm{5 %}\n%}\n+ 5%", r"\frac ab 5\% + 5\%"),
    (r"\text{1--2} \left\| a \right\|", r"\text{1–2} \, \| a \|"),
    (r"\text{a_b & 5%} \text{ \alpha}", r"\text{a\_b \& 5\%} \text{ $\alpha$}"),
    (
        r"a \coloneq b \eqcolon c \Coloneq d \Eqcolon",
        r"a \coloneqq b \eqqcolon c \Coloneqq d \Eqqcolon",
    ),
    (r"\colorbox{yellow!30}{a} \bbox[nocolour]{b}", r"\colorbox{white}{a} \bbox[white]{b}"),
    (r"\style{color: red; cursor: help}{\blacksquare}", r"\color{red} \blacksquare"),
    (r"x = \displaystyle a \\ b + c", r"x = a \\ b + c"),
    (r"x = {a \\ b} + c \\ ^2 d", r"x = a \\ b + c \\ {}^2 d"),
    (
        r"\begin{array}{@{}*{2}{*1r|}@{\hspace{0cm}}l} a & b & c \\ aa & bb & cc \end{array}",
        r"\begin{array}{r|r|l} a & b & c \\ aa & bb & cc \end{array}",
    ),
    # A lecturer's own definition wins. These come last, as they stay defined.
    (r"\newcommand{\ket}[1]{(#1)} \def\cr{c} \ket{a} \cr", "(a) c"),
    (r"\newcommand{\small}[1][s]{#1} \small \small[t]", "st"),
    (r"\DeclareMathOperator{\dd}{D} \def\AA{A} \dd \AA", r"\operatorname{D} A"),
]
DIFFERENT = [
    (r"\begin{align} x &= a & y &= b \end{align}", "x = a y = b"),
    (r"{\Lambda^\mu}_\nu", r"{\Lambda_\nu}^\mu"),
    (r"{\Lambda^\mu}_\nu", r"\Lambda^\mu_\nu"),
    (r"\mathop{{\sum}'}_k", r"\mathop{{\sum}}_k"),
    (r"\mathop{d^3x}", r"\mathop{d^3}"),
    (r"\hbar{\omega_k}'", r"\hbar\omega_{k'}"),
    (r"\frac{1}{\sqrt{n!}}{a^\dagger}^n", r"\frac{1}{\sqrt{n!}}a^{\dagger^n}"),
    (r"a\!\cdot\!b", r"a\!\mathbin{\phantom\cdot}\!b"),
    (r"\overset{\circ}{T}", r"T^\circ"),
    (r"\hat{n_i}", r"\hat{n_\imath}"),
    (r"{n \brack k}", r"\left[ \frac nk \right]"),
    (r"\operatorname*{arg\,max}_x", r"\operatorname{arg\,max}_x"),
    (r"\Braket{a | \frac{p^2}{2m} | b}", r"\left< a | \frac{p^2}{2m} | b \right>"),
    (r"\begin{array}{c|c} a & b \end{array}", r"\begin{array}{cc} a & b \end{array}"),
    (r"\begin{array}{l} a \\ bbb \end{array}", r"\begin{array}{r} a \\ bbb \end{array}"),
    (r"\begin{dcases} \frac12 \end{dcases}", r"\begin{cases} \frac12 \end{cases}"),
    (r"\sum_{\mathclap{0<i<n}} x", r"\sum_{0<i<n} x"),
    (r"x \llap{abc\qquad}", "x"),
    (r"\prescript{a}{b}{C} \xleftrightarrow{d}", r"\prescript{b}{a}{C} \xleftrightarrow{d}"),
    (r"\ce{H2O} \verb|a_b|", r"\ce{HO2} \verb|a_b|"),
    (r"\enclose{circle}{x} \rule{1em}{1pt}", r"\enclose{circle}{x} \rule{1em}{3pt}"),
    (r"\mathbb{1}", r"\mathbf{1}"),
    (r"\upmu", r"\mu"),
    (r"\hbar", r"\hslash"),
    (r"\mathcal{L 1}", r"\mathscr{L 1}"),
    (r"a \boldsymbol{+} b", "a + b"),
    (r"\begin{aligned} a \\[9pt] b \end{aligned}", r"\begin{aligned} a \\ b \end{aligned}"),
]


def test_what_tex_sets_alike_looks_alike():
    assert pairs_that_look_alike(ALIKE) == ALIKE


def test_what_tex_sets_differently_looks_different():
    assert pairs_that_look_alike(DIFFERENT) == []


def joined(parts):
    forms = [r"\frac{%s}{%s}", "{%s}^{%s}", "{%s}_{%s}", "%s + %s", r"\sqrt{%s} \left(%s\right)"]
    return st.builds(lambda form, a, b: form % (a, b), st.sampled_from(forms), parts, parts)


TERMS = st.recursive(st.sampled_from(["a", "k T", r"\hbar ", "2"]), joined, max_leaves=5)


@settings(max_examples=6)
@given(TERMS, st.sampled_from([r"\frac1%s", r"\sqrt%s", r"\hat%s", r"\binom n%s"]))
def test_a_macro_is_one_argument(term, use):
    pair = (rf"\def\term{{{term}}}" + use % r"\term", use % f"{{{term}}}")
    assert pairs_that_look_alike([pair]) == [pair]


@pytest.mark.parametrize("place", ["%s", "## %s", "| a |\n|--|\n| %s |"])
def test_a_formula_matches_the_size_and_the_baseline_of_its_text(place):
    digits = r"\mathbf{2026}" if place.startswith("#") else "2026"
    as_text, as_formula = pictures(place % "A 2026", place % f"A ${digits}$")
    np.testing.assert_allclose(extent(as_formula), extent(as_text), atol=0.5)
    assert as_formula.sum() == pytest.approx(as_text.sum(), rel=0.05)  # Its weight.


def test_a_tall_formula_keeps_the_baseline():
    pages = pictures("A 2026", r"A $2026 \vphantom{\dfrac{a}{\dfrac bc}}$")
    (_, top, _, bottom), (_, top_of_both, _, bottom_of_both) = map(extent, pages)
    assert bottom_of_both - top_of_both == pytest.approx(bottom - top, abs=0.5)


def test_a_bookmark_shows_the_formula_of_its_heading():
    (bookmark,) = pypdf.PdfReader(BytesIO(pdf_of(r"# Near $\mu = 0$"))).outline
    assert bookmark.title == "Near μ=0"


def test_a_grave_accent_is_as_high_as_an_acute_one():
    grave, acute = pictures(r"$$\grave a$$", r"$$\acute a$$")
    np.testing.assert_allclose(extent(grave)[1::2], extent(acute)[1::2], atol=0.5)


def test_nothing_runs_into_the_margin_or_is_lost():
    terms = "a_0 x^0 + "
    sources = [
        f"$${18 * terms} y$$",
        rf"$${18 * terms} y \tag{{1}}$$",
        rf"$\frac{{{26 * terms} y}}{{b}} y$",
        f"${200 * 'x + '} y$",
        rf"$\left( {60 * terms} y \right)$",
        r"$$\hspace{-12cm} y$$",
        f"| a | b |\n|--|--|\n| $${14 * terms} y$$ | ${30 * terms} y$ |",
    ]
    left_margin, right_margin = np.array([23, 210 - 23]) * 72 / 25.4
    for source, picture in zip(sources, pictures(*sources), strict=True):
        left, _, right, _ = extent(picture)
        assert left_margin - 1 <= left < right <= right_margin + 1, source
    assert squeezed(on_paper(*sources)).count("y") == "".join(sources).count("y")


def test_a_long_formula_in_a_text_is_broken_and_keeps_its_size():
    short, long = pictures("$x + y$", f"${100 * 'x + y + '} x + y$")
    assert long.sum() > 100 * short.sum()


@pytest.mark.parametrize("sign", "½²³¼")
def test_a_typed_sign_is_as_wide_as_in_the_text(sign):
    as_text, as_formula = (extent(page) for page in pictures(9 * sign, f"${9 * sign}$"))
    assert as_formula[2] - as_formula[0] == pytest.approx(as_text[2] - as_text[0], rel=0.2)


def test_a_typed_index_is_narrower_than_its_digit_and_a_ligature_is_not_squeezed():
    widths = [extent(page)[2] for page in pictures(*(f"${9 * sign}$" for sign in "₂2C℃"))]
    assert widths == sorted(set(widths))


def test_a_formula_may_break_the_line_of_its_text():
    lines = on_paper(r"first $\\$ second $a \\ $ third $\newline b$")
    assert [squeezed(line) for line in lines] == ["first", "seconda", "third", "b"]


@pytest.mark.parametrize("step", ["Step N:\n$$x = N$$", "Step N:\n\n$$x = N$$", "$$x = N$$"])
def test_a_long_derivation_fills_its_pages(step):
    pdf = pdf_of("Start.", "\n\n".join(step.replace("N", str(n)) for n in range(100)))
    *full, _ = (page.extract_text() for page in pypdf.PdfReader(BytesIO(pdf)).pages)
    assert min(page.count("=") for page in full) > 15


def test_letters_and_digits_can_be_searched():
    source = " ".join(f"NEXT ${formula}$" for formula in PHYSICISTS_TEX)
    printed = squeezed(on_paper(source)).split("NEXT")[1:]
    assert dict(zip(PHYSICISTS_TEX, printed, strict=True)) == PHYSICISTS_TEX


def test_each_of_mathjaxs_symbols_and_each_typed_operator_can_be_searched():
    source = (mathjax.FOLDER / "input/tex-full.js").read_text("utf-8")
    tables = re.findall(r'CharacterMap\("(?:AMSsymbols-)?mathchar\w+",[\w.]+,\{(.*?)\}\)', source)
    names = ["\\" + name for name in re.findall(r'(\w+):\[?"', "".join(tables))]
    typed = list(map(chr, [*range(0x2190, 0x2300), *range(0x27C0, 0x2800), *range(0x2A00, 0x2B00)]))
    assert len(names) > 400
    text = squeezed(on_paper(" ".join(f"${sign}$ NEXT" for sign in names + typed)))
    printed = dict(zip(names + typed, text.split("NEXT")[:-1], strict=True))
    assert [sign for sign, shown in printed.items() if not shown] == []


def test_each_of_our_macros_prints():
    names = re.findall(r"\\(?:def|let|siunit)(\\[a-zA-Z]+)", MACROS.read_text("utf-8"))
    uses = set(names) - {r"\gdef", r"\siunit"}  # These two define others.
    assert len(uses) > 100
    text = squeezed(on_paper(" ".join(f"$x{name}{{1}}{{2}}{{3}} y$" for name in sorted(uses))))
    assert text.count("y") == len(uses)


def test_another_script_prints_given_its_font():
    formula = r"$E_\text{Ферми} = \text{für ᐃ}$"
    with pytest.raises(ValueError, match="has the character ᐃ, which no font has"):
        pdf_of(formula)
    font = Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf")
    text = pypdf.PdfReader(BytesIO(pdf_of(formula, fonts=[font]))).pages[0].extract_text()
    assert "EФерми=fürᐃ" in squeezed(unicodedata.normalize("NFKC", text))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (
            r"$a + \nosuchthing$",
            r"(Undefined control sequence \nosuchthing); correct it, or define",
        ),
        ("漢", "has the character 漢"),
        ("$$" + "x + " * 90 + "1$$", "is wider than the page"),
        ("$$" + r"x \\ " * 200 + "1$$", "is taller than the page"),
    ],
    ids=lambda text: text[:20],
)
def test_what_cannot_be_printed_stops_the_build_with_one_short_line(source, cause):
    with pytest.raises(ValueError, match=r"^cell 2\b.* `screen`") as error:
        on_paper("$x$", f"$y$ {source} $z$", "text")
    assert cause in str(error.value)
    assert len(str(error.value)) < 250


def test_of_two_kinds_of_mistake_the_first_is_named_alone():
    with pytest.raises(ValueError, match=r"^cell 1: MathJax rejects"):
        on_paper("$a^b^c$", "![](https://example.org/a.png)")
