"""The TeX that Jupyter shows reaches the paper, or one short line says why not."""

import re
import subprocess
import unicodedata
from pathlib import Path

import pypandoc
import pytest
from jupyter_server_mathjax.app import STATIC_ASSETS_PATH

from tests.teaching.as_a_lecturer import PHYSICISTS_TEX, on_paper, pdf_of, squeezed

pytestmark = pytest.mark.slow


def each_on_paper(formulas):
    text = squeezed(on_paper("\n\n".join(f"NEXT ${formula}$" for formula in formulas)))
    return dict(zip(formulas, text.replace("\ufe0e", "").split("NEXT")[1:], strict=True))


def test_a_physicists_tex_is_printed():
    assert each_on_paper(PHYSICISTS_TEX) == PHYSICISTS_TEX


def read_by_pandoc(formulas):
    html = "".join(f'<p><script type="math/tex">{each}</script></p>' for each in formulas)
    command = [pypandoc.get_pandoc_path(), "--from=html", "--to=typst"]
    typst = subprocess.run(command, input=html, capture_output=True, encoding="utf-8").stdout
    return dict(zip(formulas, typst.strip().split("\n\n"), strict=True))


# Other characters for the same sign. MathJax's table has \lt and \gt as delimiters too.
SAME_SIGN = {r"\lt": "<", r"\gt": ">", r"\bullet": "•", r"\perp": "⟂", r"\cdotp": "·"}
SAME_SIGN |= {r"\square": "□", r"\Box": "□", r"\Diamond": "◇", r"\blacklozenge": "⬧"}
SAME_SIGN |= {r"\backepsilon": "϶", r"\nleqslant": "≰", r"\ngeqslant": "≱", r"\ncong": "≇"}
SAME_SIGN |= {r"\lVert": "∥", r"\rVert": "∥"}
SAME_SIGN |= {r"\imath": "i", r"\jmath": "j"}  # The font has them as variants without a dot.


def test_each_of_mathjaxs_symbols_that_pandoc_reads_is_printed_as_its_character():
    files = ["jax/input/TeX/jax.js", "extensions/TeX/AMSsymbols.js", "extensions/TeX/AMSmath.js"]
    source = "".join(Path(STATIC_ASSETS_PATH, file).read_text("utf-8") for file in files)
    entries = re.findall(r'[{,]"?\\{0,2}([a-zA-Z]+)"?:\[?"([0-9A-F]{4})"', source)
    table = {"\\" + name: chr(int(code, 16)) for name, code in entries} | SAME_SIGN
    read = [name for name, typst in read_by_pandoc(table).items() if typst.startswith("$")]
    assert len(read) > 400
    expected = {name: unicodedata.normalize("NFKC", table[name]) for name in read}
    assert each_on_paper(read) == expected


def test_each_typed_operator_that_pandoc_has_a_name_for_is_printed():
    blocks = [*range(0x2190, 0x2300), *range(0x27C0, 0x2800), *range(0x2900, 0x2B00)]
    written = read_by_pandoc(list(map(chr, blocks)))
    named = [sign for sign, typst in written.items() if re.fullmatch(r"\$[a-zA-Z.]+\$", typst)]
    assert len(named) > 300
    assert each_on_paper(named) == {sign: unicodedata.normalize("NFKC", sign) for sign in named}


@pytest.mark.parametrize(
    ("formula", "upright"),
    [
        (r"\begin{matrix} a & \rm b \\ c & \rm d & e \end{matrix} f", "bd"),
        (r"a \left( \rm b \right) c {\rm d} e", "bd"),
        (r"a_\rm{b} c", "bc"),
        (r"{a \rm b \over c} d", "bc"),
    ],
)
def test_a_font_switch_has_its_true_scope(formula, upright):
    """An italic letter is a character of its own, outside ASCII."""
    text = pdf_of(f"${formula}$").pages[0].extract_text()
    assert "".join(sorted(re.findall("[a-z]", text))) == upright


def test_a_lecturers_own_definition_wins():
    definitions = r"$\newcommand{\ket}[1]{(#1)} \def\cr{c} \newcommand{\small}[1][s]{#1}$"
    assert squeezed(on_paper(definitions, r"$\ket{a} \cr \small \small[t]$")) == "(a)cst"


def placed(source):
    """Return the height on the page and the size of each character."""
    found = {}

    def visit(text, matrix, text_matrix, _, size):
        for character in unicodedata.normalize("NFKC", text.strip()):
            height = matrix[5] + matrix[3] * text_matrix[5]
            found[character] = (height, size * matrix[0] * text_matrix[0])

    pdf_of(source).pages[0].extract_text(visitor_text=visit)
    return found


def test_an_exponent_belongs_to_the_whole_fraction():
    characters = placed(r"$$\frac{a}{b}^2$$")
    assert characters["2"][0] > characters["a"][0]


@pytest.mark.parametrize(
    "source", ["$$" + "a_0 x^0 + " * 18 + "y$$", r"$\frac{" + "a_0 x^0 + " * 26 + "y}{b} y$"]
)
def test_a_wide_formula_is_set_smaller(source):
    assert 6 <= placed(source)["y"][1] < 10


def test_a_long_formula_in_a_text_is_broken_and_keeps_its_size():
    assert placed("$" + "x + " * 200 + "y$")["y"][1] == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (r"$a + \nosuchthing$", r"$a + \nosuchthing$ has the unknown command \nosuchthing;"),
        (r"\begin{itemize}a\end{itemize}", "has the unknown environment itemize;"),
        ("漢", "has the character 漢"),
        ("$$" + "x + " * 90 + "1$$", "is wider than the page"),
        (r"$\frac{a}{b$", "has braces that do not match"),
        ("$$" + "{" * 5000 + "$$", "has braces that do not match"),
        (r"$\left( a$", r"has a \left without its \right"),
        ("$" + r"\left(" * 5000 + "$", "has too many parts nested"),
        ("$a^$", "$a^$ has TeX that is incomplete"),
        (r"$\def\a#1{\a{#1#1}} \a x$", "has a macro that calls itself"),
    ],
    ids=lambda text: text[:20],
)
def test_what_cannot_be_typeset_stops_the_build_with_one_short_line(source, cause):
    with pytest.raises(ValueError, match=r"^cell 2 cannot be typeset: .* `screen`") as error:
        on_paper("$x$", f"$y$ {source} $z$", "text")
    assert cause in str(error.value)
    assert len(str(error.value)) < 250
