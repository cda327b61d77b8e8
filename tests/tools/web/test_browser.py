"""The explorer, the pages, the slides and JupyterLab in a real Chromium: `make browser`.

Screenshots go to scratch/browser. Set CHROMIUM if the browser is not on PATH.
"""

import os
import re
import secrets
import signal
import socket
import subprocess
import time
import unicodedata

import nbformat
import numpy as np
import pytest
from scipy import integrate

import fermipfd as fp
from fermipfd import teaching
from fermipfd._command import notebooks
from tests import ROOT
from tests.notebooks.running import load, tags
from tests.tools.as_a_lecturer import PHYSICISTS_TEX, write, write_german_copy
from tests.tools.web.as_a_student import SCREENS, SHOTS, build, lecturers, lesson_of, visit

pytestmark = pytest.mark.browser


@pytest.fixture
def lab(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    flags = f"--no-browser --allow-root --ip=127.0.0.1 --port={port} --ServerApp.port_retries=0"
    flags += " --LabApp.news_url=None"
    flags += " --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    flags += " --LabApp.extension_manager=readonly"
    env = os.environ | {"JUPYTER_TOKEN": token, "JUPYTER_CONFIG_DIR": str(tmp_path / "config")}
    env["JUPYTER_DATA_DIR"] = str(tmp_path / "data")
    log = tmp_path / "log"
    with log.open("w") as output:
        command = ["make", "lab", f"LAB_FLAGS={flags}", f"LAB_DIR={tmp_path / 'my copies'}"]
        process = subprocess.Popen(
            command, cwd=ROOT, env=env, stdout=output, stderr=output, start_new_session=True
        )
    try:
        deadline = time.monotonic() + 90
        while "is running at" not in log.read_text():
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/?token={token}"
    finally:
        os.killpg(process.pid, signal.SIGTERM)
        process.wait()


CUT_OFF = """() => [...document.querySelectorAll("pre, .tex, table, img, svg[role], input")]
    .filter(e => e.checkVisibility({visibilityProperty: true, opacityProperty: true}))
    .filter(e => e.getBoundingClientRect().right > document.documentElement.clientWidth + 1
        || e.getBoundingClientRect().left < -1
        || (e.tagName == "PRE" && e.scrollWidth > e.clientWidth + 1))
    .map(e => e.textContent.slice(0, 60))"""
GLYPHS_WITHOUT_OUTLINE = """() => [...document.querySelectorAll(".tex use")]
    .map(glyph => glyph.href.baseVal).filter(name => !document.querySelector(name))"""


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("name", ["index", "slides", *notebooks.members()])
def test_page_shows_whole_without_a_network(page, site, name, screen):
    problems = visit(page, site, name, screen)
    page.screenshot(path=SHOTS / f"{name}_{screen}.png", full_page=True)
    assert not re.search(r"import numpy|plt\.subplot", page.inner_text("body"))
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    assert page.locator(".tex svg").count() > 0 or name == "index"
    assert page.evaluate(GLYPHS_WITHOUT_OUTLINE) == []
    assert "$" not in "".join(page.locator(".prose").all_inner_texts())
    assert all(page.evaluate("[...document.images].map(image => image.naturalWidth)"))
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert problems == []


SLIDE_FITS = """() => [...Reveal.getCurrentSlide().querySelectorAll("p, pre, img, .piece")]
    .filter(e => !e.closest(".notes")).map(e => e.getBoundingClientRect())
    .every(b => b.top >= 0 && b.left >= 0 && b.bottom <= innerHeight && b.right <= innerWidth)"""
VISIBLE_TEXT = """() => [...Reveal.getCurrentSlide().querySelectorAll(".prose")]
    .filter(e => e.checkVisibility({visibilityProperty: true})).map(e => e.innerText).join(" ")"""


def go_through(page):
    """Press the right arrow until the slides end, and yield what is visible at each step."""
    page.wait_for_function("Reveal.isReady()")
    place = None
    while place != (place := page.evaluate("Reveal.getIndices()")):
        yield page.evaluate(VISIBLE_TEXT)
        page.keyboard.press("ArrowRight")


@pytest.mark.parametrize("size", [(1280, 720), (1920, 1080), (1024, 768)])
def test_each_slide_fits_and_the_keys_turn_them(page, site, size):
    visit(page, site, "slides")
    page.set_viewport_size({"width": size[0], "height": size[1]})
    texts = []
    for text in go_through(page):
        texts.append(text)
        number = page.evaluate("Reveal.getSlidePastCount()") + 1
        assert page.evaluate(SLIDE_FITS), number
        assert page.evaluate("parseInt(Reveal.getCurrentSlide().style.fontSize)") >= 75, number
        page.screenshot(path=SHOTS / f"slide_{size[0]}_{number:02}.png", animations="disabled")
    assert "Where to go next" in texts[-1]
    assert not any("Timetable" in text for text in texts)
    steps = [("Hint" in text, "Solution" in text) for text in texts if "Exercise 2" in text]
    assert steps == [(False, False), (True, False), (True, True)]


def test_an_exercise_shows_no_solution_when_it_is_reached_backwards_or_by_a_jump(page, site):
    visit(page, site, "slides")
    next(text for text in go_through(page) if "Better poles" in text)
    after = page.evaluate("Reveal.getIndices().h")
    for move in ("Reveal.left()", f"Reveal.slide({after - 1})", f"location.hash = '/{after - 1}'"):
        page.evaluate(f"Reveal.slide({after + 1}), Reveal.slide({after})")
        page.wait_for_function(f"location.hash == '#/{after}'")  # Reveal.js may write it late.
        page.evaluate(move)
        page.wait_for_function(f"Reveal.getIndices().h == {after - 1}")
        assert re.findall("Exercise 2|Hint|Solution", page.evaluate(VISIBLE_TEXT)) == ["Exercise 2"]
    page.keyboard.press("ArrowRight")
    assert re.findall("Hint|Solution", page.evaluate(VISIBLE_TEXT)) == ["Hint"]

    page.evaluate(f"Reveal.slide({after}), Reveal.toggleOverview(true)")
    assert page.locator(".solution:visible").count() == 0


def test_the_class_has_the_same_steps_and_no_speakers_window(page, site):
    steps = []
    for address in (lecturers(site), site):
        assert visit(page, address, "slides") == []
        steps.append(list(go_through(page)))
        assert page.evaluate("Reveal.hasPlugin('notes')") == (address != site)
        assert ("S opens" in page.locator(".keys").text_content()) == (address != site)
    assert steps[0] == steps[1]


def test_the_speaker_sees_the_notes(page, site):
    visit(page, lecturers(site), "slides")
    page.wait_for_function("Reveal.isReady()")
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    opened.value.get_by_text("Timetable").wait_for()
    opened.value.frame_locator("#upcoming-slide iframe").locator(".reveal.ready").wait_for()
    opened.value.screenshot(path=SHOTS / "speaker.png")


def test_a_formula_in_the_notes_shows_once_also_after_a_reload(page, site):
    visit(page, lecturers(site), "slides")
    next(text for text in go_through(page) if "Move the sliders" in text)
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    notes = opened.value.locator(".speaker-controls-notes .value")
    for _ in ("opened", "reloaded"):
        notes.locator(".piece").first.wait_for()
        assert "".join(notes.locator(".tex").text_content().split()) == "E−μ=kTxp"
        assert notes.locator(".mathml").bounding_box()["width"] <= 1
        assert opened.value.evaluate(GLYPHS_WITHOUT_OUTLINE) == []
        opened.value.screenshot(path=SHOTS / "speaker_formula.png")
        notes.evaluate("notes => notes.replaceChildren()")
        page.reload()


def test_a_lecturers_crowded_slide_fits_and_text_stays_text(page, tmp_path):
    lesson = load("lesson")
    lesson.cells = [cell for cell in lesson.cells[:9] if "caption" not in tags(cell)]
    lesson.cells[0].source = "# <script>window.ran = 1</script> costs \\$5, or \\$6 with $x$"
    lesson.cells += [nbformat.v4.new_markdown_cell(f"Line {n}.") for n in range(15)]
    (tmp_path / "mine").mkdir()
    nbformat.write(lesson, tmp_path / "mine" / "lesson.ipynb")
    site = build(tmp_path / "site", tmp_path / "mine")
    for name in ("index", "lesson", "slides"):
        assert visit(page, site, name) == []
        assert page.evaluate("window.ran") is None
    assert "<script>window.ran = 1</script> costs $5, or $6 with" in page.inner_text("h1")
    assert all(page.evaluate(SLIDE_FITS) for _ in go_through(page))


def test_a_physicists_tex_shows_on_the_page_and_to_a_screen_reader(page, tmp_path):
    site = lesson_of(tmp_path, *(f"$${formula}$$" for formula in PHYSICISTS_TEX))
    assert visit(page, site, "lesson") == []
    page.screenshot(path=SHOTS / "physicists_tex.png", full_page=True)
    assert page.locator(".piece:visible").count() == len(PHYSICISTS_TEX)
    assert page.get_by_role("math").count() == len(PHYSICISTS_TEX)


def test_a_formula_keeps_its_spaces_and_its_text_on_the_page(page, tmp_path):
    shown = {
        r"\text{if \(x\) is 5\% or \bf more}": "if x is 5% or more",
        r"\text{5% of \(x\)}": "5% of x",
        r"\begin{aligned} a \\ [b] \end{aligned}": "a[b]",
    }
    site = lesson_of(tmp_path, *(f"$${formula}$$" for formula in shown))
    assert visit(page, site, "lesson") == []
    texts = page.locator(".tex math").all_text_contents()
    plain = [unicodedata.normalize("NFKC", text) for text in texts]  # With ordinary spaces.
    assert plain == list(shown.values())


@pytest.mark.parametrize("name", ["lesson", "slides"])
def test_on_a_phone_what_cannot_be_broken_scrolls_and_the_page_does_not(page, tmp_path, name):
    long = 30 * "a_1 + " + "z"
    matrix = rf"\begin{{matrix}} {long.replace('+', '&')} \end{{matrix}}"
    wide = [f"$${matrix}$$", rf"$${matrix} \tag{{1}}$$", rf"- So $\frac{{{long}}}{{2}}$ holds."]
    wide += [f"| a | b |\n|--|--|\n| $${matrix}$$ | 1 |", f"$$a + b + c = {matrix}$$"]
    wide += [f"|{20 * 'word|'}\n|{20 * '--|'}"]
    visit(page, lesson_of(tmp_path, *wide, f"Broken: ${long}$.", "$$x$$"), name, "phone")
    page.screenshot(path=SHOTS / f"wide_formulas_{name}.png", full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    boxes = page.locator(".scrolls[tabindex]").all()
    moved = [box.evaluate("box => (box.scrollLeft = 100, box.scrollLeft)") for box in boxes]
    assert moved == len(wide) * [100]


def test_a_formula_on_the_page_is_centred_and_as_high_as_its_text(page, tmp_path):
    ruler = '<span id="ruler" style="display: inline-block; width: 1em; height: 1ex"></span>'
    wide = r"$\underline{x\hspace{9em}}$"
    visit(page, lesson_of(tmp_path, "$$x$$", f"{ruler} $x$ {wide}", r"$$x \tag{1}$$"), "lesson")
    displayed, *in_line = (each.bounding_box() for each in page.locator(".tex use").all()[:3])
    assert displayed["x"] + displayed["width"] / 2 == pytest.approx(1280 / 2, abs=1)
    text = page.locator("#ruler").bounding_box()
    for box in in_line:
        assert (box["y"], box["height"]) == pytest.approx((text["y"], text["height"]), abs=0.7)
    number, line = (page.locator(part).last.bounding_box() for part in (".piece", "p"))
    assert number["x"] + number["width"] == pytest.approx(line["x"] + line["width"], abs=1)


def test_no_line_starts_with_the_comma_after_a_formula(page, tmp_path):
    visit(page, lesson_of(tmp_path, "Let $a + b = c + d$<b>,</b> or not."), "lesson")
    for width in range(130, 260, 2):
        page.set_viewport_size({"width": width, "height": 400})
        formula, comma = (page.locator(part).last.bounding_box() for part in (".piece", "b"))
        assert comma["x"] > formula["x"], width


def test_a_reply_shows_its_formula_and_keeps_its_text(page, tmp_path):
    (mine := tmp_path / "mine").mkdir()
    text, code = nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell
    check = code("value = None\nteaching.check_answer(6, value)")
    exercise = text(r"**Exercise 6.** $\def\half{\frac12} f(0)$?")
    write(mine, "lesson", [code("from fermipfd import teaching"), exercise, check])
    replies = "replies = {}\nreplies[6] = " + repr({0.5: r"<b>*So*</b> $\half$", 1: "Pay $5."})
    write(mine, "solutions", [text("**Solution 6.** One half."), code(replies)])
    visit(page, build(tmp_path / "site", mine), "lesson")
    for typed, shown, formulas in [("1/2", "Read as 0.5. <b>*So*</b> 12", 1), ("1", "Pay $5.", 0)]:
        page.locator("form input").fill(typed)
        page.locator("form input").press("Enter")
        assert page.locator("output").text_content() == shown
        assert page.locator("output svg:visible").count() == formulas
        assert page.evaluate(GLYPHS_WITHOUT_OUTLINE) == []


def test_a_translated_copy_with_equations_and_pictures(page, tmp_path):
    (tmp_path / "mine").mkdir()
    write_german_copy(tmp_path / "mine")
    site = build(tmp_path / "site", tmp_path / "mine")
    for name in ("index", "lesson", "slides"):
        assert visit(page, site, name) == []
        assert not re.search(r"\?\?\?|\$|\\(eq)?ref", page.inner_text("body"))
        page.screenshot(path=SHOTS / f"german_{name}.png", full_page=True)
    for _ in go_through(page):
        number = page.evaluate("Reveal.getSlidePastCount()") + 1
        page.screenshot(path=SHOTS / f"german_slide_{number:02}.png", animations="disabled")
        assert page.evaluate(SLIDE_FITS), number
        assert page.evaluate("parseInt(Reveal.getCurrentSlide().style.fontSize)") >= 75, number


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("name", ["index", "lesson", "slides"])
def test_axe_finds_nothing(page, site, name, screen):
    from axe_playwright_python.sync_playwright import Axe

    visit(page, site, name, screen)
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    page.add_style_tag(content="* { transition: none !important; }")
    for _ in go_through(page) if (name, screen) == ("slides", "wide") else [None]:
        result = Axe().run(page)
        assert result.violations_count == 0, result.generate_report()


def move_each_slider_by_keyboard(page):
    explorer = page.locator(".fermipfd-explorer")
    sliders = explorer.locator("input").all()
    assert len(sliders) == 3
    for slider in sliders:
        before = (
            explorer.locator("[aria-live]").inner_text(),
            explorer.locator(".panels").inner_html(),
        )
        slider.press("ArrowUp")
        assert explorer.locator("[aria-live]").inner_text() != before[0]
        assert explorer.locator(".panels").inner_html() != before[1]


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("name", ["index", "lesson", "slides"])
def test_explorer_works_everywhere(page, site, name, screen):
    visit(page, site, name, screen)
    if name == "index":
        assert page.locator("h1 + .fermipfd-explorer").count() == 1
    if (name, screen) == ("slides", "wide"):
        next(text for text in go_through(page) if "Move the sliders" in text)
        assert page.locator(".fermipfd-explorer").bounding_box()["height"] > 0.7 * 720
    move_each_slider_by_keyboard(page)
    page.locator(".fermipfd-explorer").screenshot(path=SHOTS / f"explorer_{name}_{screen}.png")


SET = """(values) => {
    const root = document.querySelector(".fermipfd-explorer");
    root.querySelectorAll("input").forEach((input, i) => input.value = values[i]);
    const start = performance.now();
    root.dispatchEvent(new Event("input"));
    root.getBoundingClientRect();
    return {...root.shown, milliseconds: performance.now() - start};
}"""


def test_explorer_has_pythons_numbers(page, site):
    visit(page, site, "index")
    times = []
    for m, method in enumerate(["matsubara", "pfd", "pade", "minimax"]):
        for order, step, kT in [(1, 0, 0.0025), (7, 5, 0.025), (32, 7, 0.06), (32, 2, 0.006)]:
            shown, e = page.evaluate(SET, [order, step, m]), fp.of_order(method, order, 1.3 / kT)
            np.testing.assert_allclose(
                shown["poles"], np.c_[e.poles.real, e.poles.imag, e.weights], rtol=1e-7
            )
            x, z = np.array(shown["energies"]) / kT, 0.3 + kT * e.poles
            np.testing.assert_allclose(shown["summed"], e(x), rtol=0, atol=1e-12)
            np.testing.assert_allclose(shown["errors"], abs(e.deviation(x)), rtol=0, atol=1e-12)
            G = 2 / (z + np.sqrt(z - 1) * np.sqrt(z + 1))
            assert shown["count"] == pytest.approx(0.5 + 2 * kT * e.weights @ G.real, abs=1e-12)
            exact = integrate.quad(
                lambda E, kT=kT: 2 / np.pi * np.sqrt(1 - E**2) * fp.fermi((E - 0.3) / kT),
                -1,
                1,
                points=[0.25, 0.3, 0.35],
                epsabs=1e-12,
                epsrel=1e-12,
                limit=200,
            )
            assert shown["right"] == pytest.approx(exact[0], abs=1e-11)
            times.append(shown["milliseconds"])
    (SHOTS / "redraw.txt").write_text(
        f"median {np.median(times):.1f} ms, most {max(times):.1f} ms\n"
    )


def test_sliders_labels_and_plots_agree_after_the_back_button(page, site):
    visit(page, site, "index")
    move_each_slider_by_keyboard(page)
    page.locator("a[href='lesson.html']").first.click()
    page.wait_for_url("**/lesson.html")
    page.go_back()
    explorer = page.locator(".fermipfd-explorer")
    shown = explorer.inner_html()
    explorer.dispatch_event("input")  # Draws what the sliders say.
    assert explorer.inner_html() == shown


def test_the_legend_names_the_dashed_line_only_where_it_is_drawn(page, site):
    visit(page, site, "index")
    explorer = page.locator(".fermipfd-explorer")
    for method in range(4):
        page.evaluate(SET, [8, 5, method])
        is_drawn = explorer.locator("[stroke-dasharray='5 3']").count() > 0
        assert ("Dashed" in explorer.inner_text()) == is_drawn == (method == 1)


@pytest.mark.parametrize(("kT", "is_a_step"), [(0.05, False), (0.0025, True), (0.015, True)])
def test_the_explorer_says_when_it_takes_the_nearest_step(
    page, kT, is_a_step, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    page.set_content(teaching.explorer("mine", kT=kT).data)
    assert (f"no step at {1000 * kT:g} meV" in page.inner_text("body")) != is_a_step


TYPED = {
    1: {"1": "sign", "-1": "Right", "−1,0": "Read as -1. Right", "-1.000": "Right", "two": "Type"}
    | dict.fromkeys(["-2πi", "−2 pi i", "iπ", "1/(2πi)", "-1+0.5j", "0.5j-1", "i"], "is real")
    | dict.fromkeys(["1/e^(iπ)", "e^(iπ)", "e^iπ", "i^2", "i*i", "minus 1"], "Type")
    | dict.fromkeys(["-1+0i", "-1 - 0j", "0i-1", "-1+1e-17j"], "Read as -1. Right")
    | {"-2π": "Read as -6.28", "Res = -1": "Right"},
    2: dict.fromkeys(
        [
            *["500,000", "500 000", "500.000", "500'000", "5*10^5", "5×10⁵", "5 x 10**5", "5E5"],
            *["0,5 million", "about 500k pairs", "half a million", "N = 500,000.0", "10^6/2"],
            *["1/2*10^6", "1/(2*10**-6)"],
        ],
        "Read as 500000. Right",
    )
    | {"1,000,000": "factor of 2", "1,500": "Read as 1500. Not right", "1.500": "Read as 1.5. Not"},
    4: {"248": "Right", "206": "Nearly", "774": "that is |x|", "300": "More than enough"}
    | dict.fromkeys(["~200", "N≈194"], "enough to reach"),
    3: {"0,1": "Read as 0.1. Right", "10%": "Read as 0.1. Right", "1/2": "Right", "10^-9": "small"}
    | {"0,150": "Read as 0.15. Right", "1/0": "Type", "": "Type", "1,2,3": "Type"},
    5: {"7": "Right", "8": "Nearly", "6": "Too few"},
}


def test_exercises_and_download_on_the_site(page, site):
    visit(page, site, "lesson")
    for form, replies in zip(page.locator("form").all(), TYPED.values(), strict=True):
        for typed, reply in replies.items():
            form.locator("input").fill(typed)
            form.locator("input").press("Enter")
            assert reply in form.locator("output").inner_text(), typed
    assert "residue -1.000000" not in page.inner_text("main")
    page.locator(".folded-solution summary").first.click()
    assert "residue -1.000000" in page.inner_text("main")
    assert page.locator("a[download]").get_attribute("href") == "lesson.ipynb"


def test_a_reply_goes_when_its_answer_changes(page, site):
    visit(page, site, "lesson")
    form = page.locator("form").first
    form.locator("input").fill("-1")
    form.locator("input").press("Enter")
    assert "Right" in form.locator("output").inner_text()
    form.locator("input").press("0")
    assert form.locator("output").inner_text() == ""


def test_a_formula_in_a_table_stays_on_one_line(page, site):
    visit(page, site, "lesson")
    heights = [formula.bounding_box()["height"] for formula in page.locator("td .tex").all()]
    assert heights
    assert max(heights) < 2 * min(heights)


def test_the_tab_key_stops_at_no_formula(page, site):
    visit(page, site, "lesson")
    while page.evaluate("document.activeElement.name") != "answer":
        page.keyboard.press("Tab")
        assert page.evaluate("document.activeElement.tagName") in ("A", "SUMMARY", "INPUT")


def rerun(page, words, edit=None):
    """Run the one cell of JupyterLab that holds these words, after replacing a part of it."""
    cell = page.locator(".jp-CodeCell", has_text=words)
    cell.scroll_into_view_if_needed()
    editor = cell.locator(".cm-content")
    editor.click()
    if edit:
        editor.fill("\n".join(editor.locator(".cm-line").all_text_contents()).replace(*edit))
    page.keyboard.press("Control+Enter")


def test_make_lab_opens_a_copy_of_the_lesson_with_a_live_explorer(page, lab, tmp_path):
    stored = (ROOT / "notebooks" / "lesson.ipynb").read_bytes()
    page.goto(lab)
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()
    page.get_by_text("| Busy").wait_for()
    page.get_by_text("| Idle").wait_for()
    page.locator(".jp-Cell", has_text="teaching.explorer").scroll_into_view_if_needed()
    page.locator(".fermipfd-explorer input").first.wait_for()
    move_each_slider_by_keyboard(page)
    page.screenshot(path=SHOTS / "lab.png")
    assert page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count() == 0
    rerun(page, "kT = 0.025  #", edit=("kT = 0.025", "kT = 0.1"))
    rerun(page, "n = {n:.10f}")
    page.get_by_text("N = 16: n =").wait_for()
    page.locator('[data-command="docmanager:save"]').first.click()
    page.wait_for_timeout(2000)
    assert (tmp_path / "my copies" / "lesson.ipynb").read_bytes() != stored
    assert (ROOT / "notebooks" / "lesson.ipynb").read_bytes() == stored
