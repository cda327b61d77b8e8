"""The forms of siunitx that we accept, and that we reject the others."""

import re
import subprocess
import unicodedata
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import ROOT
from tools.pdf import typeset
from tools.text import markup, mathjax


@pytest.fixture(scope="module")
def reader():
    return mathjax.Reader()


def shown(reader, tex):
    """Return the characters, with a blank for each space and a ^ before each exponent."""
    mathml = markup.from_html(reader.set(tex, is_displayed=False).mathml)
    for space in mathml("mspace"):
        space.string = " "
    for power in mathml("msup"):
        power.contents[1].insert_before("^")
    return unicodedata.normalize("NFKC", mathml.get_text()).replace("−", "-")


@pytest.mark.parametrize(
    ("tex", "expected"),
    [
        (r"\num{1.5 e3}", "1.5×10^3"),
        (r"\num{1.6d-19}", "1.6×10^-19"),
        (r"\num{-e5}", "-10^5"),
        (r"\num{3 \times 10^{-8}} \num{10^5}", "3×10^-810^5"),
        (r"\num{3x4}", "3×4"),
        (r"\num{1/2}", "1/2"),
        (r"\num{,5}", "0,5"),
        (r"\num{1234} \num{12345.67891}", "123412 345.678 91"),
        (r"\num{1.23(4)E+05}", "1.23(4)×10^5"),
        (r"\num{1 +- 0.1}", "1±0.1"),
        (r"\num{1.35 \pm 0.02 e-3}", "(1.35±0.02)×10^-3"),
        (r"\SI{\approx 3\times10^{8}}{m/s}", "≈ 3×10^8 m/s"),
        (r"\num{-10^{3}}", "-10^3"),
        (r"\SI{1.35 \pm 0.02 e-3}{\eV}", "(1.35±0.02)×10^-3 eV"),
        (r"\SI{1.35 \pm 0.02}{\GeV}", "(1.35±0.02) GeV"),
        (r"\qty{2 x 3}{\um}", "2 μm×3 μm"),
        (r"\SI{\approx 5}{\K}", "≈ 5 K"),
        (r"\SI{}{\bar}", "bar"),
        (r"\SI{30}{\degree} \SI{5}{\percent}", "30°5 %"),
        (r"\SIrange{1}{2e3}{\m} \numrange{3}{4}", "1 m–2×10^3 m3–4"),
        (r"\ang{12;30;15}", "12^∘30^′15^′′"),
        (r"\ang{2 \times 10^{-3}}", "2×10^-3^∘"),
        (r"\ang{;;1.5} \ang{-45}", "1.5^′′-45^∘"),
        (r"\si{\per\square\centi\meter}", "/cm^2"),
        (r"\SI[per-mode=symbol]{5}{\per\s}", "5/s"),
        (r"\unit{\joule\per\mole\per\kelvin}", "J/mol/K"),
        (r"\si{\joule\per\mole\kelvin}", "J mol^-1 K"),
        (r"\si{\per\m\tothe{-2}\kelvin}", "m^2 K"),
        (r"\si{\per\cubic\m \kilo \gram}", "m^-3 kg"),
        (r"\si{\m\tothe{4}\raiseto{1/2}\Hz\ohm\squared}", "m^4 Hz^1/2 Ω^2"),
        (r"\si{m.s^{-1}} \si{kg m~s^-2}", "m s^-1kg m s^-2"),
        (r"\si{k\ohm / \micro m} \si{\meter s\per\sqrt{Hz}}", "kΩ/μmm s/Hz"),
        (r"\si{J/(mol \cdot K)} \si{M_\odot} \si{^\circ C}", "J/(mol⋅K)M⊙^∘C"),
        (r"\text{at \SI{4}{\K}}", "at 4 K"),
    ],
)
def test_forms(reader, tex, expected):
    assert shown(reader, tex) == expected


@pytest.mark.parametrize(
    "tex",
    [
        *[r"\unit[300]{K}", r"\qty[a+b]c d", r"\qty(a)", r"\num[round-precision=2]{1.234}"],
        *[r"\num{}", r"\num{1.2.3}", r"\num{1e}", r"\num{1e2.5}", r"\num{1+2i}", r"\num{1,234.5}"],
        *[r"\num{3x}", r"\num{1-2}", r"\num{1/2e3}", r"\ang{1;2;3;4}", r"\ang{;;}"],
        *[r"\SI{5}[\$]{}", r"\si{\square m}", r"\si{\m\square}", r"\si{\gram\of{C}}"],
        *[r"\si{a.u.}", r"\SI{1}{0.5 m}", r"\num{10^{3}5}", r"\num{1 \pm 10^3}"],
        *[r"\num{210^3}", r"\num{2 x 10^3}", r"\num{2e3 \times 10^3}", r"\num{3 \times 10^12}"],
        *[r"\si{\square\m\squared}", r"\si{m,s}", r"\si{m^0.5}", r"\si{\nosuchunit}"],
    ],
)
def test_all_else_is_rejected(reader, tex):
    with pytest.raises(mathjax.RejectedError, match="siunitx"):
        shown(reader, tex)


@given(st.decimals(-(10**9), 10**9, places=6), st.integers(-40, 40), st.sampled_from("eEdD"))
def test_a_number_keeps_its_value(reader, mantissa, exponent, letter):
    printed = shown(reader, rf"\num{{{mantissa:f} {letter}{exponent}}}").replace(" ", "")
    assert Decimal(printed.replace("×10^", "e")) == mantissa.scaleb(exponent)


@given(
    st.sampled_from([r"\num{%s}", r"\SI{%s}{\m}", r"\SIrange{1}{%s}{K}"]),
    st.sampled_from(["", "-", r"\approx", r"\le -", r"\pm", "2e3 x", r"2 \times"]),
    st.sampled_from(["3", "1,5", "1.23(4)", r"1.35 \pm 0.02"]),
    st.integers(-40, 40),
)
def test_a_power_of_ten_may_stand_for_any_exponent(reader, command, start, value, exponent):
    spellings = [f"e{exponent}", rf"\times 10^{{{exponent}}}"]
    with_e, with_power = (shown(reader, command % f"{start} {value}{end}") for end in spellings)
    assert with_power == with_e


OWN_UNITS = r"""\newcommand{\pc}{pc} \def\yr{yr} \def\Msun{M_\odot} \def\kpc{\kilo\pc}
    \def\atom{\text{atom}} \def\muB{\mu_B} \def\small{\mu} \def\n{-1}"""


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        (r"\kilo\pc", "kpc"),
        (r"k\pc", "kpc"),
        (r"\mu\pc", "μpc"),
        (r"\Msun\per\yr", "M⊙/yr"),
        (r"\km\per\s\per\mega\pc", "km/s/Mpc"),
        (r"\Msun\per\kpc\squared", "M⊙/kpc^2"),
        (r"\kpc.\km\per\s", "kpc km/s"),
        (r"\pc \km", "pc km"),
        (r"\km\pc", "km pc"),
        (r"\km\atom", "km atom"),
        (r"\km\muB", "km μB"),
        (r"\eV\per\atom\per\kelvin", "eV/atom/K"),
        (r"\small m", "μm"),
        (r"s^{\n}", "s^-1"),
    ],
)
def test_a_lecturers_unit_may_follow_a_prefix_per_or_a_unit(unit, expected):
    assert shown(mathjax.Reader(), rf"{OWN_UNITS} \SI{{8}}{{{unit}}}") == f"8 {expected}"


@pytest.mark.parametrize("command", [r"\si", r"\unit", r"\qty{1}", r"\SIrange{1}{2}"])
@pytest.mark.parametrize(
    ("unit", "remedy"),
    [
        (r"\eV\per\atom\kelvin", "put a dot"),
        (r"\kilo\pc\km\per\s", "put a dot"),
        (r"\kpc\yr", "put a dot"),
        (r"\Msun \km", "put a dot"),
        (r"\pc\mu m/s", "put a dot"),
        (r"\eV\per\kelvin\atom", "factors first"),
        (r"\per\pc\squared\km", "factors first"),
        (r"\eV\per\yr \kelvin", "factors first"),
    ],
)
def test_a_lecturers_unit_is_refused_where_it_would_be_misread(command, unit, remedy):
    with pytest.raises(mathjax.RejectedError, match=remedy):
        shown(mathjax.Reader(), f"{OWN_UNITS} {command}{{{unit}}}")


def test_a_lecturers_macros_and_the_units_leave_each_other_alone():
    reader = mathjax.Reader()
    assert shown(reader, r"\bar{x} \pm \square \SI{1}{\bar\pm}") == "x ̄±◻1 bar pm"
    with pytest.raises(mathjax.RejectedError, match="Undefined control sequence"):
        shown(reader, r"\K")
    names = ["si", "num", "K", "kilo", "mathrm", "times", "micro", "pm", "mu"]
    reader.set("".join(rf"\def\{name}{{Z}}" for name in names), is_displayed=False)
    assert shown(reader, r"\SI{5 \pm 1 e3}{\kilo\K\um} \K") == "(5±1)×10^3 kK μmZ"
    speed = r"\def\c{3e8} \newcommand{\speed}{\m\per\s} \SI{\c}{\speed}"
    assert shown(reader, speed) == "3×10^8 m/s"


def test_the_units_are_those_of_pandoc(reader):
    """The exceptions are where pandoc departs from the SI brochure or from siunitx's manual."""
    exceptions = {"deca": "da", "deka": "da", "decibel": "dB", "astronomicalunit": "au"}
    script = (ROOT / "tools/text/siunitx.js").read_text("utf-8")
    entries = " ".join(re.findall(r"symbolsByName\(String\.raw`(.*?)`", script, re.DOTALL)).split()
    names = [entry.partition("=")[0] for entry in entries]
    assert len(set(names)) == len(names) > 170
    source = "\n\n".join(rf"$\si{{\{name}}}$" for name in names)
    command = [typeset._PANDOC, "--from=markdown", "--to=html", "--mathml", "--fail-if-warnings"]
    page = markup.from_html(subprocess.check_output(command, input=source, encoding="utf-8"))
    for name, math in zip(names, page("math"), strict=True):
        math.annotation.extract()
        expected = exceptions.get(name) or unicodedata.normalize("NFKC", math.get_text())
        assert shown(reader, rf"\si{{\{name}}}").replace("^", "") == expected, name
