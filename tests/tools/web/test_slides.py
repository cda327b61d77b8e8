"""What each key press shows of an exercise, and what may wrap. No browser is needed."""

import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from PIL import Image

from tests.tools.as_a_lecturer import with_tags, with_type, write
from tools.course import reading
from tools.text import markup
from tools.text.engine import Engine
from tools.web import pages

pytestmark = pytest.mark.usefixtures("stored_outputs")

CHECK = "value = None\nteaching.check_answer(6, value)"

CELLS = {
    "question": new_markdown_cell("**Exercise 6.** QUESTION"),
    "question+hint": new_markdown_cell("**Exercise 6.** QUESTION\n\n*Hint.* HINT"),
    "picture": new_markdown_cell("![PICTURE](plot.png)"),
    "text": new_markdown_cell("*Use* TEXT"),
    "answer": new_code_cell(CHECK),
    "starter": with_tags("starter", new_code_cell(f"STARTER = 1\n{CHECK}")),
    "remark": new_markdown_cell("*REMARK*"),
    "note": with_type("notes", "NOTE"),
    "fragment": with_type("fragment", "FRAGMENT"),
    "slide": with_type("slide", "NEXT"),
    "checks": with_type("skip", new_code_cell("assert 1", execution_count=1)),
    "skipped-answer": with_type(
        "skip", with_tags("starter", new_code_cell(f"STARTER = 1\n{CHECK}"))
    ),
    "own-check": with_tags("answer", new_code_cell("assert STARTER")),
    "private": with_type("notes", "**Exercise 6.** QUESTION\n\n*Hint.* HINT"),
    "skipped": with_type("skip", "**Exercise 6.** QUESTION"),
}


def read(folder, names, solution="**Solution 6.** SOLUTION"):
    Image.new("RGB", (4, 4)).save(folder / "plot.png")
    write(folder, "lesson", [CELLS[name] for name in names.split()])
    write(folder, "solutions", [new_markdown_cell(solution)])
    return reading.read(folder)


def steps_of(course):
    """Return what each key press adds, which must be the same in both decks."""
    decks = pages.render(course, {})["slides.html"], pages.lecturers_deck(course)
    public, private = (markup.from_html(deck).select("section > div") for deck in decks)
    assert public == private
    return list(map(words, public))


def words(part):
    names = "QUESTION|HINT|PICTURE|TEXT|STARTER|REMARK|FRAGMENT|NEXT|SOLUTION"
    return " ".join(re.findall(rf"\b({names})\b", str(part))).lower()


@pytest.mark.parametrize(
    ("cells", "steps"),
    [
        ("question picture", ["question picture", "solution"]),
        ("question+hint note picture text", ["question picture text", "hint", "solution"]),
        ("question+hint picture starter", ["question picture starter", "hint", "solution"]),
        ("question text slide", ["question text", "solution", "next"]),
        ("question remark", ["question remark", "solution"]),
        ("question+hint slide answer", ["question", "hint", "next", "solution"]),
        ("question picture fragment text", ["question picture", "solution", "fragment text"]),
        ("question+hint fragment answer", ["question", "hint", "fragment", "solution"]),
        ("question+hint answer remark", ["question", "hint", "solution remark"]),  # As in ours.
        ("question answer picture remark", ["question", "solution picture remark"]),
        ("question picture starter text", ["question picture starter", "solution text"]),
        ("question answer note checks remark", ["question", "solution remark"]),
        ("question skipped-answer text", ["question", "solution text"]),
        ("question picture own-check text", ["question picture", "solution text"]),
        ("question answer fragment", ["question", "solution", "fragment"]),
        ("slide skipped starter text", ["next text"]),
        ("slide private picture starter text", ["next text"]),
    ],
)
def test_a_slide_keeps_the_order_of_the_page(mine, cells, steps):
    assert steps_of(read(mine, cells)) == steps


def test_what_follows_an_answer_cell_waits_even_without_a_solution(mine):
    course = read(mine, "question+hint answer note text remark", solution="Nothing yet.")
    assert steps_of(course) == ["question", "hint", "text remark"]


def test_an_exercise_in_the_notes_takes_its_hint_and_solution_along(mine):
    deck = markup.from_html(pages.lecturers_deck(read(mine, "slide private picture starter text")))
    assert words(deck.aside) == "question hint picture starter solution"


@pytest.mark.parametrize("question", ["question+hint answer remark", "question+hint remark"])
@pytest.mark.parametrize(
    ("first", "public", "private"),
    [("-", "solution picture", "text"), ("notes", "", "solution text picture")],
)
def test_the_notes_of_a_solution_show_at_its_exercise(mine, question, first, public, private):
    read(mine, f"text {question} slide")
    label = with_type(first, "**Solution 6.** SOLUTION")
    write(mine, "solutions", [label, with_type("notes", "TEXT"), CELLS["picture"]])
    course = reading.read(mine)
    deck = markup.from_html(pages.lecturers_deck(course))
    assert list(map(words, deck("aside"))) == ["", private, ""]
    for name in ("lesson.html", "slides.html"):
        shown = markup.from_html(pages.render(course, {})[name]).select(".solution")
        assert list(map(words, shown)) == ([public] if public else [])


def test_the_page_keeps_the_solution_beside_its_exercise(mine):
    page = pages.render(read(mine, "question+hint picture"), {})["lesson.html"]
    assert words(page) == "question hint solution picture"


# `make browser` measures the lines. These two check what the browser is told.
def test_the_script_finds_each_number_that_a_line_could_split(mine):
    script = pages.render(read(mine, "text"), {})["site.js"]
    engine = Engine([re.search(r"const NUMBER_IN_PARTS = .*", script)[0]])
    numbers = ["3.2e-01", "1.25E-10", "1.5 ± 0.2", "3 × 10", "1 500 000"]
    text = " or a well-known 7 in 10 ".join(numbers)
    assert engine.call("(text => text.split(NUMBER_IN_PARTS))", text)[1::2] == numbers


def test_the_style_keeps_numbers_and_printed_rows_whole_but_lets_prose_wrap(mine):
    printed = new_code_cell("show()", execution_count=1, outputs=[new_output("stream", text="ROW")])
    write(mine, "lesson", [new_markdown_cell("|a|b|\n|--|--|\n|PROSE|$1+1$|"), printed])
    files = pages.render(reading.read(mine), {})
    deck = markup.from_html(files["slides.html"])
    deck.main.div["class"] = "reveal"  # As the script does.
    rules = re.findall(r"(?m)^(.*) \{ white-space: (?:pre|nowrap); \}", files["site.css"])
    whole = deck.select(", ".join(rules))
    assert deck.find("pre", string="ROW") in whole
    assert deck.select_one("td .tex") in whole
    assert deck.find("td", string="PROSE") not in whole
