"""What we add to MathJax is right, or refuses."""

import json
import re
import string
import unicodedata

import pytest

from tests.tools.as_a_lecturer import drawn, on_paper, squeezed
from tools.text import mathjax

PHYSICS = r"\require{physics}"


def shown(tex):
    return mathjax.Reader().set(tex, is_displayed=True).characters


@pytest.mark.parametrize(
    ("tex", "expected"),
    [
        (PHYSICS + r"6 \div 2 = 10^3 \div -.5 = \frac12 \, \div \, 3", "6÷2=103÷−.5=12÷3"),
        (PHYSICS + r"\int_V \div E \, dV = \epsilon_0 \div E", "∫V∇⋅EdV=ϵ0∇⋅E"),
        (PHYSICS + r"\grad \div A + 2 \div B + x_0 \div 2C", "∇∇⋅A+2∇⋅B+x0∇⋅2C"),
        (PHYSICS + r"\div E = \epsilon \div \vb{E}", "∇⋅E=ϵ∇⋅E"),
        (PHYSICS + r"(a) \div b", "(a)∇⋅b"),
        # The first of each pair is as in JupyterLab, and the second makes sense only with physics.
        (PHYSICS + r"\braket{\psi|n|\psi} {b} \braket{a}", "⟨ψ|n|ψ⟩b⟨a⟩"),
        (PHYSICS + r"\braket{a}{b} \braket*{c}", "⟨a|b⟩⟨c|c⟩"),
        (PHYSICS + r"\sin[\omega t] \ln[x]", "sin[ωt]ln[x]"),
        (PHYSICS + r"\sin[2](x) \dd[3]{r}", "sin2(x)d3r"),
        (r"\def\a{1} \providecommand{\a}[1][x]{2} \providecommand\sin{3} \a \sin", "1sin"),
        (r"\providecommand{\a}{1} \providecommand*{\a}{2} \a", "1"),
        # LaTeX lacks these two, so the lecturer's first definition holds.
        (r"\providecommand{\dd}{D} \providecommand{\braket}[2]{#1#2} \dd \braket ab", "Dab"),
        (r"\begin{empheq}[left=\empheqlbrace]{align} a \end{empheq}", "{aaa"),  # Two are phantoms.
        (r"\newenvironment{e}[1][x]{#1}{} \begin{e}[y] z \end{e}", "yz"),
        (r"\begin{aligned} a \\[c] \end{aligned}", "a[c]"),
        ("a % b}\n+ \\frac{c % d} {\n}{e} %", "a+ce"),
        (r"\text{5%} + 5 %", "5%+5%"),
        (r"\text{newcommand*} \verb|\hspace*|", r"newcommand*\hspace*"),
        (r"\text{Fermi--Dirac --help i--}", "Fermi–Dirac --help i--"),
        (r"\def\H{h} \def\o{0} \text{\H\o\ss\footnotesize a}", "h0ßa"),
        (r"\min_x \ & c \\ \min_y & d \\ & e", "minxcminyde"),
    ],
)
def test_it_is_right(tex, expected):
    assert shown(tex) == expected


@pytest.mark.parametrize(
    ("tex", "cause"),
    [
        (r"\begin{array}{r@{.}l} 3 & 14 \end{array}", "columns cannot have @{...}"),
        (r"\begin{array}{lp{2cm}} a & b \end{array}", "columns cannot have p{...}"),
        (r"\begin{array}{>{\bf}c} a \end{array}", "columns cannot have >{...}"),
        (r"\begin{array}{*{2}{c@{=}}} a \end{array}", "columns cannot have"),
        (r"x = 1 & y = 2", "Misplaced &"),
        (r"x = 1 & y = 2 \tag{1}", "Misplaced &"),
        (r"\left\alpha( x \right)", "unrecognized delimiter"),
        (r"\dd[3]{r}", r"needs \require{physics}"),
        (r"\frac{\\}{b}", r"Misplaced \\"),
    ],
)
def test_or_refuses(tex, cause):
    with pytest.raises(mathjax.RejectedError, match=re.escape(cause)):
        shown(tex)


def environments():
    """Return the name of each environment in the packages that a reader has, or may ask for."""
    script = """JSON.stringify([...PACKAGES, "physics"]
        .flatMap((name) => ConfigurationHandler.get(name).handler.environment)
        .flatMap((name) => [...MapHandler.getMap(name).map.keys()]))"""
    return set(json.loads(mathjax._engine().v8.eval(script)))


def test_a_commutator_starts_a_row_in_every_environment():
    arguments = {"empheq": "{align}", "spreadlines": "{1em}"}
    arguments |= dict.fromkeys(["array", "subarray", "crampedsubarray"], "{c}")
    arguments |= dict.fromkeys(["numcases", "subnumcases"], "{}")
    names = environments()
    assert {"aligned", "multlined", "Vsmallmatrix*", "CD"} <= names
    for name in names:
        argument = "{1}" if "alignat" in name or name == "alignedat" else arguments.get(name, "")
        tex = rf"\begin{{{name}}}{argument} [A,B] = C \\[D,E] = F \end{{{name}}}"
        assert "[A,B]=C[D,E]=F" in shown(tex), name


@pytest.mark.parametrize(
    "start",
    [
        *["{multlined}[t]", "{multlined}[5cm]", "{multlined}[b][12.5 em]", "{aligned}[t]"],
        *[r"{multlined}[c][0.8\linewidth]", "{rgathered}[b]", "{matrix*}[r]"],
        *[r"{multlined}[0.9\hsize]", r"{multlined}[t][\dimexpr\textwidth-2cm\relax]"],
        *[f"{{multlined}}[10{unit}]" for unit in ["pt", "in", "bp", "dd", "cc", "sp", "ex"]],
    ],
)
@pytest.mark.parametrize("first", ["[A,B]", "[X]", "[2ab]"])
def test_an_option_before_a_commutator_is_still_an_option(start, first):
    name = start.partition("[")[0]
    assert shown(rf"\begin{start} {first} = C \end{name}") == f"{first}=C"


# Each alphabet's command, and its words in the names that Unicode gives to its characters.
ALPHABETS = {
    r"\mathbf{%s}": "BOLD",
    r"\symit{%s}": "ITALIC",
    r"\mathbfit{%s}": "BOLD ITALIC",
    r"\mathscr{%s}": "SCRIPT",
    r"\mathbfscr{%s}": "BOLD SCRIPT",
    r"\boldsymbol{\mathscr{%s}}": "BOLD SCRIPT",
    r"\mathfrak{%s}": "FRAKTUR",
    r"\mathbffrak{%s}": "BOLD FRAKTUR",
    r"\mathbb{%s}": "DOUBLE-STRUCK",
    r"\mathsf{%s}": "SANS-SERIF",
    r"\mathbfsf{%s}": "SANS-SERIF BOLD",
    r"\mathsfit{%s}": "SANS-SERIF ITALIC",
    r"\mathbfsfit{%s}": "SANS-SERIF BOLD ITALIC",
    r"\mathtt{%s}": "MONOSPACE",
}
SIGNS = string.ascii_letters + string.digits + "ΓΔΘΛΞΠΣΦΨΩ"


def in_unicode(sign, alphabet):
    """Return a sign in an alphabet, or the sign itself if Unicode does not have it there."""
    name = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(sign))
    older = alphabet.replace("FRAKTUR", "BLACK-LETTER")  # Some letters came earlier.
    for prefix in [f"MATHEMATICAL {alphabet}", *([older] if sign.isascii() else [])]:
        try:
            return unicodedata.lookup(f"{prefix} {name}")
        except KeyError:
            continue
    return "ℎ" if (sign, alphabet) == ("h", "ITALIC") else sign


@pytest.mark.slow
@pytest.mark.parametrize(("command", "alphabet"), ALPHABETS.items())
def test_each_letter_and_digit_is_drawn_as_its_own_character(command, alphabet):
    expected = {sign: in_unicode(sign, alphabet) for sign in SIGNS}
    assert sum(sign != own for sign, own in expected.items()) >= 52
    reader = mathjax.Reader()
    for sign, own in expected.items():
        (piece,) = reader.set(command % sign, is_displayed=False).pieces
        # Without a character of its own, a sign may be that of a related alphabet.
        form = "NFKC" if own == sign else "NFC"
        assert unicodedata.normalize(form, drawn(piece.svg)) == own
        for glyph in mathjax.GLYPH.finditer(piece.svg):
            assert 'd="M' in mathjax.outline(glyph["name"])

    source = " ".join(f"${command % sign}$" for sign in SIGNS)
    printed = squeezed(on_paper(source, form="NFC"))
    assert unicodedata.normalize("NFKC", printed) == SIGNS
    assert {own for sign, own in expected.items() if own != sign} <= set(printed)
