"""What MathJax remembers, what it refuses, and that a formula is only text."""

import hashlib
import re

import pytest

from tools.text import engine, markup, mathjax, setting
from tools.web import page_formulas

# By sha256sum, from the folder es5 of the makers' release on npm, mathjax-3.2.2.tgz.
RELEASED = {
    "loader.js": "a413bc18c77eda7b5d29d44c4d3311de78742cb5c9751b70e29b013eacfbb56f",
    "core.js": "44d9c29f77d89537e024d165e2c0d7e981a98d75ed53b6c236fac899ed631abb",
    "adaptors/liteDOM.js": "30e7d3f231e5c86b0c6ecdc283e5b6f2a46d6ddee140745a050bd5ccfe62b3ef",
    "input/tex-full.js": "de76b151355304bde8217d8056264d9c2bec2f47acb7ffd4d142cbe14f5b0035",
    "output/svg.js": "6fdee599b240851fd27b31017e1a18802d99743ac4fae8204998997176647609",
    "output/svg/fonts/tex.js": "6afb8e7f4f7f19255c4b111f4a00c06716b70ea9b977516127c054e7799d2da4",
}


def test_the_files_are_those_of_the_makers_release():
    files = {name: (mathjax.FOLDER / name).read_bytes() for name in mathjax.FILES}
    assert {name: hashlib.sha256(data).hexdigest() for name, data in files.items()} == RELEASED


def characters(reader, tex):
    return markup.from_html(reader.set(tex, is_displayed=False).mathml).get_text()


def test_a_macro_is_read_as_it_stands_then():
    reader = mathjax.Reader()
    assert reader.set(r"\def\a#1{#1^2} \newcommand{\b}{\a{x}}", is_displayed=False) is None
    assert [characters(reader, tex) for tex in (r"\b", r"\def\b{y}\b", r"\b")] == ["x2", "y", "y"]


def test_macros_and_the_package_physics_stay_with_their_reader():
    earlier, reader = mathjax.Reader(), mathjax.Reader()
    definitions = r"\require{physics} \def\AA{a} \DeclareMathOperator{\Sp}{b} \let\P=c"
    assert characters(reader, definitions + r"\AA \P \div \qty(x)") == "ac∇⋅(x)"
    for other in (earlier, mathjax.Reader()):
        assert characters(other, r"\AA \P \div") == "Å¶÷"
        with pytest.raises(mathjax.RejectedError, match="Undefined control sequence"):
            other.set(r"\Sp", is_displayed=False)


@pytest.mark.parametrize(
    ("tex", "cause"),
    [
        (r"\begin{itemize}a\end{itemize}", "Unknown environment 'itemize'"),
        (r"\text{\nosuchthing}", r"Undefined control sequence \nosuchthing"),
        (r"\frac{a}{b", "Missing close brace"),
        (r"\left( a", r"missing \right"),
        ("a^", "Missing superscript"),
        ("x^2^3", "Double exponent"),
        ("{" * 5000, "brace"),
        (r"\left(" * 5000, r"missing \right"),
        (r"\sqrt{" * 5000 + "}" * 5000, "nested too deeply"),
        ("x+" * 100_000, "too large"),
        (r"\def\a{\a} \a", "recursive macro"),
        (r"\def\a{\sqrt{\a}} \a", "nested too deeply"),
        (r"\def\a{\a} \left\a", "unrecognized delimiter"),
        (r"\def\a#1{\a{#1#1}} \a x", "recursive macro"),
        (r"\def\a#1{\frac{#1}{#1}}" + r"\a{" * 40 + "}" * 40, "too large"),
        (r"\input{secret}", r"Undefined control sequence \input"),
        (r'\mmlToken{mglyph}[src="secret.png"]{}', "picture"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_refused_and_leaves_the_reader_whole(tex, cause):
    reader = mathjax.Reader()
    with pytest.raises(mathjax.RejectedError, match=re.escape(cause)):
        reader.set(tex, is_displayed=True)
    assert characters(reader, r"\AA^2") == "Å2"


@pytest.mark.slow
def test_a_formula_that_fills_the_memory_does_not_harm_the_next(monkeypatch):
    reader = mathjax.Reader()
    in_use = mathjax._engine().v8.heap_stats()["used_heap_size"]
    monkeypatch.setattr(engine, "_MOST_BYTES", in_use + 100_000_000)  # To save time.
    for _ in range(3):
        with pytest.raises(mathjax.RejectedError, match="too large"):
            reader.set(r"\begin{alignat}{999999999} a \end{alignat}", is_displayed=True)
        assert {characters(reader, r"\frac{a + b}{c}") for _ in range(300)} == {"a+bc"}


def on_the_page(tex):
    text = markup.parse(f"${tex}$")
    setting.set_formulas(text, mathjax.Reader(), "cell 1")
    return markup.from_html(page_formulas.drawn_in(str(text))).p


@pytest.mark.parametrize(
    "tex",
    [
        r"\href{javascript:bad()}{x}",
        r"\href{ JavaScript:bad()}{x}",
        r"\href{data:text/html,bad}{x}",
        r'\href{https://example.org/"onclick="bad()}{x}',
        r'\style{color: red" onclick="bad()}{x}',
        r"\style{background: url(bad.png)}{x}",
        r"\style{position: fixed; animation-name: bad}{x}",
        r"\bbox[background: url(bad.png)]{x}",
        r"\color{url(bad.svg)} x",
        r"\class{bad}{x} \cssId{bad}{y}",
        r"\unicode[a; background: url(bad.png)]{x41}",
        r'\mmlToken{mi}[href="javascript:bad()"]{x}',
        r"\text{<script>bad()</script>} \text{ж<img src=bad>}",
        r"\nosuchthing <script>bad()</script>",
    ],
)
def test_a_formula_is_only_text(tex):
    for element in on_the_page(tex).find_all():
        assert element.name not in ("script", "img")
        assert element.attrs.pop("data-tex", tex) == tex  # It is only copied.
        harmless = ("https://example.org/", "color:")
        values = [str(value) for value in element.attrs.values()]
        assert [v for v in values if "bad" in v and not v.startswith(harmless)] == []


def test_a_link_to_the_web_stays():
    assert on_the_page(r"\href{https://example.org}{x}").a["href"] == "https://example.org"
