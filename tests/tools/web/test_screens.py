"""The lesson on a phone, on a dark screen, in the clipboard and on a slide, by what is seen."""

import io

import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from PIL import Image

from fermipfd._command import notebooks
from tests.tools.as_a_lecturer import write
from tests.tools.web.as_a_student import SHOTS, build, lecturers, lesson_of, visit

pytestmark = pytest.mark.browser

UNFOLD = "document.querySelectorAll('details').forEach(d => d.open = true)"
# The character and the box of each glyph that is drawn, but for the clipped ones of a long bar.
GLYPHS = """element => [...element.querySelectorAll("use:not(svg svg use)")]
    .map(glyph => [parseInt(glyph.dataset.c, 16), glyph.getBoundingClientRect().toJSON()])
    .filter(([, box]) => box.width)
    .map(([code, box]) => ({...box, sign: String.fromCodePoint(code).normalize("NFKC")}))"""


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.evaluate("new Promise(requestAnimationFrame)")


def sizes_of(glyphs):
    signs, heights = zip(*sorted((glyph["sign"], glyph["height"]) for glyph in glyphs), strict=True)
    return signs, np.array(heights)


def assert_inside(glyphs, box):
    assert glyphs
    for glyph in glyphs:
        assert box["x"] - 1 <= glyph["left"] < glyph["right"] <= box["x"] + box["width"] + 1
        assert box["y"] - 1 <= glyph["top"] < glyph["bottom"] <= box["y"] + box["height"] + 1


def assert_whole_at_every_width(page):
    """Every glyph that a huge screen shows is in view, at three quarters of its size or more."""
    page.evaluate(UNFOLD)
    formulas = page.locator(".displayed").all()
    resize(page, 4000)
    huge = page.add_style_tag(content="main { max-width: none }")
    full = [sizes_of(formula.evaluate(GLYPHS)) for formula in formulas]
    huge.evaluate("style => style.remove()")
    for width in (360, 375, 412, 480, 600, 699):
        resize(page, width)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.locator(".displayed[tabindex]").count() == 0
        for formula, (all_signs, full_heights) in zip(formulas, full, strict=True):
            glyphs = formula.evaluate(GLYPHS)
            assert_inside(glyphs, formula.bounding_box())
            signs, heights = sizes_of(glyphs)
            assert signs == all_signs
            assert min(heights / full_heights) > 0.73  # A picture is fitted to whole pixels.


@pytest.mark.parametrize("name", ["lesson", "solutions"])
def test_the_lessons_formulas_are_whole_on_a_phone(page, site, name):
    visit(page, site, name)
    assert_whole_at_every_width(page)


SUM = " + ".join(f"a_{n} x^{n}" for n in range(1, 10))


def test_a_lecturers_formulas_are_whole_on_a_phone(page, tmp_path):
    formulas = [
        r"SUM = SUM \tag{1}",
        r"\begin{align} f &= SUM \tag{2} \\ &\le \frac12 & g &= SUM \tag{3} \end{align}",
        r"\begin{equation} \begin{split} f &= SUM \\ &= 0 \end{split} \label{a} \end{equation}",
        r"\begin{array}{rcl} f &=& SUM \\ &=& 0 \end{array}",
        r"SUM \\ x = 1",
        r"\small \color{red} F \stackrel{!}{=} \exp\left( SUM \right)",
    ]
    cells = [f"$${tex.replace('SUM', SUM)}$$" for tex in formulas] + [f"- item\n  - $${SUM}$$"]
    visit(page, lesson_of(tmp_path, *cells), "lesson")
    assert_whole_at_every_width(page)


def lines_of(formula):
    """Return the signs on each line of a formula that has no fractions or indices."""
    lines = []
    glyphs = formula.evaluate(GLYPHS)
    for glyph in sorted(glyphs, key=lambda glyph: glyph["top"]):
        if not lines or glyph["top"] > max(other["bottom"] for other in lines[-1]):
            lines.append([])
        lines[-1].append(glyph)
    return ["".join(g["sign"] for g in sorted(line, key=lambda g: g["left"])) for line in lines]


def test_a_formula_breaks_where_an_author_would(page, tmp_path):
    # A line has room for four of these terms, but not for five.
    A, B, C, D, E, F = (5 * letter for letter in "123456")
    expected = {
        rf"{A} = {B} \qquad {C} = {D} + {E}": [f"{A}={B}", f"{C}={D}+{E}"],
        rf"{A} = {B} \qquad {C} \quad {D} = {E} + {F}": [f"{A}={B}", f"{C}{D}={E}+{F}"],
        f"{A} + {B} = {C} + {D} + {E} + {F}": [f"{A}+{B}", f"={C}+{D}+{E}+{F}"],
        rf"{A} + {B} + {C} - {D} \times {E} \cdot {F}": [f"{A}+{B}+{C}", f"−{D}×{E}⋅{F}"],
        f"{A} + {B} + ({C} = {D} + {E} + {F})": [f"{A}+{B}", f"+({C}={D}+{E}+{F})"],
        f"{A} = {B} + {C}": [f"{A}={B}+{C}"],
        f"<{A}|{B}|{C}> = <{D}|{E}|{F}>": [f"<{A}|{B}|{C}>", f"=<{D}|{E}|{F}>"],
    }
    visit(page, lesson_of(tmp_path, *(f"$${tex}$$" for tex in expected)), "lesson", "phone")
    assert list(map(lines_of, page.locator(".displayed").all())) == list(expected.values())
    assert page.get_by_role("math").count() == len(expected)


@pytest.mark.parametrize("name", ["lesson", "claims", "methods", "benchmark"])
def test_the_columns_of_a_table_stay_apart_on_a_phone(page, site, name):
    visit(page, site, name, "phone")
    page.add_style_tag(content=".mathml { display: none !important }")
    gaps = page.evaluate("""() => [...document.querySelectorAll("td + td")].flatMap(cell => {
        const [left, right] = [cell.previousElementSibling, cell].map(each => {
            const range = new Range();
            range.selectNodeContents(each);
            return range.getBoundingClientRect();
        });
        const em = parseFloat(getComputedStyle(cell).fontSize);
        return left.width && right.width ? [(right.left - left.right) / em] : [];
    })""")
    assert gaps
    assert min(gaps) >= 1  # In em. A space is a quarter of that.


def darken(page, how):
    forced = "active" if how == "forced colours" else "none"
    page.emulate_media(color_scheme="dark", forced_colors=forced)
    session = page.context.new_cdp_session(page)
    session.send("Emulation.setAutoDarkModeOverride", {"enabled": how == "dark theme"})


def contrast(element):
    """Return WCAG's ratio between the lightest and the darkest pixel."""
    picture = Image.open(io.BytesIO(element.screenshot())).convert("L")
    darkest, lightest = (np.array(picture.getextrema()) / 255) ** 2.2
    return (lightest + 0.05) / (darkest + 0.05)


LEGIBLE = 4.5
DARK = ["dark theme", "forced colours"]


@pytest.mark.parametrize("how", DARK)
@pytest.mark.parametrize("name", ["index", "lesson", "slides"])
def test_formulas_and_labels_can_be_read_on_a_dark_screen(page, site, name, how):
    darken(page, how)
    visit(page, site, name, "phone")
    page.add_style_tag(content=".sliders { position: static !important }")
    page.screenshot(path=SHOTS / f"{name}_{how}.png", full_page=True)
    shown = page.locator(".displayed:visible, .in-line > .scrolls:visible, .panels text").all()
    assert min(map(contrast, shown)) > LEGIBLE


@pytest.mark.parametrize("how", DARK)
def test_colours_and_a_clear_picture_can_be_read_on_a_dark_slide(page, tmp_path, how):
    picture = Image.new("RGBA", (40, 40))
    picture.paste("black", (10, 10, 30, 30))
    (mine := tmp_path / "mine").mkdir()
    picture.save(mine / "plot.png")
    text = r"$$\color{black} x$$ $$\colorbox{white}{x}$$ $$\style{color: navy}{x}$$ ![a](plot.png)"
    write(mine, "lesson", [new_markdown_cell(text)])
    darken(page, how)
    visit(page, build(tmp_path / "site", mine), "slides")
    page.wait_for_function("Reveal.isReady()")
    assert min(map(contrast, page.locator("section use, section img").all())) > LEGIBLE


def pasted(page):
    page.keyboard.press("Control+c")
    box = page.evaluate_handle("document.body.appendChild(document.createElement('textarea'))")
    box.focus()
    page.keyboard.press("Control+v")
    text = box.input_value()
    box.evaluate("box => box.remove()")
    return text.strip()


def test_a_paragraph_of_the_lesson_pastes_as_it_was_written(page, site):
    visit(page, site, "lesson", "phone")
    page.get_by_text("One pair by hand.").click(click_count=3)
    sources = [cell.source for cell in notebooks.Notebook.find("lesson").content.cells]
    (source,) = (source for source in sources if "One pair by hand" in source)
    assert pasted(page) == source.partition("\n")[0].replace("**", "")


def test_any_formula_pastes_as_its_tex_and_is_drawn_again(page, tmp_path):
    sentence = r'$a < b$ and $\text{"für" \& $x$} + 1 + 2 + 3 + 4 + 5$, or $\sqrt2$'
    displayed = [f"$${SUM}\n= 0$$", "So $$a % b\n+ c$$ holds."]
    visit(page, lesson_of(tmp_path, sentence, *displayed), "lesson")
    before = page.locator("main").screenshot()
    first, last = (page.locator("p:has(.in-line) .piece").nth(n).bounding_box() for n in (0, -1))
    page.mouse.move(first["x"] + 2, first["y"] + 8)
    page.mouse.down()
    page.mouse.move(last["x"] + last["width"] - 2, last["y"] + 8, steps=5)
    page.mouse.up()
    assert pasted(page) == sentence
    page.evaluate("getSelection().selectAllChildren(document.querySelector('main'))")
    assert pasted(page).split("\n\n") == [sentence, f"$${SUM} = 0$$", displayed[1]]
    assert page.locator("main").screenshot() == before

    tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    heard = [node for node in tree if not node["ignored"]]
    roles = [node["role"]["value"] for node in heard]
    assert (roles.count("MathMLMath"), roles.count("MathMLSquareRoot")) == (5, 1)
    assert not any("$" in node.get("name", {}).get("value", "") for node in heard)


@pytest.mark.parametrize(
    ("name", "medium", "screen"),
    [("slides", "screen", "wide"), ("lesson", "print", "wide"), ("lesson", "screen", "phone")],
)
def test_each_number_is_level_with_its_row(page, tmp_path, name, medium, screen):
    rows = [rf"f &= {SUM} = {SUM} + y \tag{{1}}", *(rf"g &= y \tag{{{n}}}" for n in range(2, 7))]
    align = r"\begin{align}" + r"\\".join(rows) + r"\end{align}"
    page.emulate_media(media=medium)
    visit(page, lesson_of(tmp_path, align), name, screen)
    page.wait_for_function("!window.Reveal || Reveal.isReady()")
    glyphs = page.locator(".displayed").evaluate(GLYPHS)
    assert_inside(glyphs, page.locator(".displayed").bounding_box())
    # A bracket reaches just as low as a y.
    ends, numbers = ([g["bottom"] for g in glyphs if g["sign"] == sign] for sign in "y(")
    assert len(numbers) == 6
    np.testing.assert_allclose(numbers, ends, atol=2)


@pytest.mark.parametrize("how", DARK)
def test_a_formula_in_a_note_fits_its_pane(page, tmp_path, how):
    text = rf"$${SUM} = {SUM} \tag{{1}}$$ $$\frac{{{SUM}}}{{2}}$$ So $\frac{{{SUM} + {SUM}}}{{2}}$."
    note = new_markdown_cell(text, metadata={"slideshow": {"slide_type": "notes"}})
    (mine := tmp_path / "mine").mkdir()
    write(mine, "lesson", [new_markdown_cell("# Title"), note])
    visit(page, lecturers(build(tmp_path / "site", mine)), "slides")
    page.wait_for_function("Reveal.isReady()")
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    darken(opened.value, how)
    pane = opened.value.locator(".speaker-controls-notes .value")
    pane.locator(".piece:visible").first.wait_for()
    opened.value.screenshot(path=SHOTS / f"speaker_{how}.png")
    assert_inside(pane.evaluate(GLYPHS), pane.bounding_box())
    assert min(map(contrast, pane.locator(".displayed").all())) > LEGIBLE


def test_pictures_and_code_in_a_note_fit_its_pane(page, tmp_path):
    (mine := tmp_path / "mine").mkdir()
    Image.new("RGB", (1200, 300), "steelblue").save(mine / "wide.png")
    code = "value = " + " + ".join(12 * ["term"]) + "\n" + 90 * "x"
    text = f'![a](wide.png) <img src="wide.png" width="2000">\n\n```\n{code}\n```\n\n`{90 * "y"}`'
    note = new_markdown_cell(text, metadata={"slideshow": {"slide_type": "notes"}})
    write(mine, "lesson", [new_markdown_cell("# Title"), note])
    visit(page, lecturers(build(tmp_path / "site", mine)), "slides")
    page.wait_for_function("Reveal.isReady()")
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    pane = opened.value.locator(".speaker-controls-notes .value")
    pane.locator("img").last.wait_for()
    opened.value.screenshot(path=SHOTS / "speaker_picture.png")
    assert pane.evaluate("pane => pane.scrollWidth - pane.clientWidth") == 0
    picture = pane.locator("img").first.bounding_box()
    assert picture["width"] == pytest.approx(4 * picture["height"], rel=0.01)


TYPE_SIZE = "parseInt(Reveal.getCurrentSlide().style.fontSize)"
FITS_ITS_WIDTH = "Reveal.getCurrentSlide().scrollWidth <= Reveal.getCurrentSlide().clientWidth"


def table(*cells):
    return f"|{len(cells) * 'a|'}\n|{len(cells) * '--|'}\n|{'|'.join(cells)}|"


@pytest.mark.parametrize(
    "text",
    [
        "Numbers\n\n" + table(*11 * ["0.67066429"]),
        "A formula\n\n" + table("word", f"$${SUM} = {SUM}$$", "end"),
        "שלום\n\n" + table(*11 * ["0.67066429"]),
    ],
    ids=["numbers", "formula", "from the right"],
)
def test_a_slide_that_is_too_wide_gets_smaller_type(page, tmp_path, text):
    visit(page, lesson_of(tmp_path, "# Narrow", f"## {text}"), "slides")
    page.wait_for_function("Reveal.isReady()")
    assert page.evaluate(TYPE_SIZE) == 100
    page.keyboard.press("ArrowRight")
    assert 60 < page.evaluate(TYPE_SIZE) < 100
    parts = "parts => parts.map(part => part.getBoundingClientRect().toJSON())"
    boxes = page.locator("td, .piece:visible").evaluate_all(parts)
    assert_inside(boxes, page.locator("section.present").bounding_box())


def test_a_slide_is_fitted_again_when_a_fold_opens_or_closes(page, tmp_path):
    fold = "<details><summary>More</summary>\n\n" + 20 * "A line.\n\n" + "</details>"
    visit(page, lesson_of(tmp_path, f"# Title\n\n{fold}"), "slides")
    page.wait_for_function("Reveal.isReady()")
    page.locator("summary").click()
    page.wait_for_function(f"{TYPE_SIZE} < 100")
    assert page.evaluate("Reveal.getCurrentSlide().scrollHeight") <= 720
    page.locator("summary").click()
    page.wait_for_function(f"{TYPE_SIZE} == 100")


LINES_OF_EACH_MATCH = """([selector, pattern]) => {
    const walker = document.createTreeWalker(Reveal.getCurrentSlide(), NodeFilter.SHOW_TEXT);
    const counts = [], range = new Range();
    for (let text; text = walker.nextNode();) {
        if (!text.parentElement.closest(selector)) continue;
        for (const found of text.data.matchAll(new RegExp(pattern, "g"))) {
            range.setStart(text, found.index);
            range.setEnd(text, found.index + found[0].length);
            counts.push(new Set([...range.getClientRects()].map(box => box.top)).size);
        }
    }
    return counts;
}"""


@pytest.mark.parametrize(
    "number", ["-3.2e-01", "1.25E-10", "`0.6706642`", "1.5 ± 0.2", "1 500 000"]
)
def test_a_slide_splits_no_number_but_wraps_prose(page, tmp_path, number):
    prose = "a remark of many words that no row has room for"
    visit(page, lesson_of(tmp_path, table(prose, *12 * [number])), "slides")
    page.wait_for_function("Reveal.isReady()")
    assert page.evaluate(LINES_OF_EACH_MATCH, ["td", number.strip("`-")]) == 12 * [1]
    assert page.evaluate(LINES_OF_EACH_MATCH, ["td", prose])[0] > 1
    assert page.evaluate(FITS_ITS_WIDTH)
    assert 50 < page.evaluate(TYPE_SIZE) < 100


def test_a_slide_splits_no_number_that_is_a_formula(page, tmp_path):
    visit(page, lesson_of(tmp_path, table(*12 * [r"$3.2 \times 10^{-1}$"])), "slides")
    page.wait_for_function("Reveal.isReady()")
    lines = "all => all.map(f => new Set([...f.getClientRects()].map(box => box.top)).size)"
    assert page.locator("td .tex").evaluate_all(lines) == 12 * [1]
    assert page.evaluate(FITS_ITS_WIDTH)


def test_a_printed_row_wraps_only_if_no_type_is_small_enough(page, tmp_path):
    (mine := tmp_path / "mine").mkdir()
    rows = new_code_cell("for _ in range(3):\n    print(*13 * ['3.20e-01'])")
    endless = new_code_cell("print(*range(200))")
    write(mine, "lesson", [rows, new_markdown_cell("## Next"), endless])
    visit(page, build(tmp_path / "site", mine), "slides")
    page.wait_for_function("Reveal.isReady()")
    assert page.evaluate(LINES_OF_EACH_MATCH, ["pre.output", ".+"]) == [1, 1, 1]
    assert page.evaluate(FITS_ITS_WIDTH)
    assert 60 < page.evaluate(TYPE_SIZE) < 100
    page.keyboard.press("ArrowRight")
    assert page.evaluate(FITS_ITS_WIDTH)
    assert page.evaluate(TYPE_SIZE) == 100


def test_the_tab_shows_the_characters_of_a_formula(page, tmp_path):
    site = lesson_of(tmp_path, r"# Near $\mu < \infty$ & beyond")
    for name in ("lesson", "slides"):
        visit(page, site, name)
        assert page.title() == "Near μ<∞ & beyond"
