"""What each key press shows of an exercise. No browser is needed."""

import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from PIL import Image

from tests.tools.as_a_lecturer import write
from tools.course import reading
from tools.text import markup
from tools.web import pages

pytestmark = pytest.mark.usefixtures("stored_outputs")

CHECK = "value = None\nteaching.check_answer(6, value)"


def with_type(kind, source):
    return new_markdown_cell(source, metadata={"slideshow": {"slide_type": kind}})


CELLS = {
    "question": new_markdown_cell("**Exercise 6.** QUESTION"),
    "question+hint": new_markdown_cell("**Exercise 6.** QUESTION\n\n*Hint.* HINT"),
    "picture": new_markdown_cell("![PICTURE](plot.png)"),
    "text": new_markdown_cell("*Use* TEXT"),
    "answer": new_code_cell(CHECK),
    "starter": new_code_cell(f"STARTER = 1\n{CHECK}"),
    "remark": new_markdown_cell("*REMARK*"),
    "note": with_type("notes", "NOTE"),
    "fragment": with_type("fragment", "FRAGMENT"),
    "slide": with_type("slide", "NEXT"),
}


def built(folder, names):
    Image.new("RGB", (4, 4)).save(folder / "plot.png")
    write(folder, "lesson", [CELLS[name] for name in names.split()])
    write(folder, "solutions", [new_markdown_cell("**Solution 6.** SOLUTION")])
    return pages.render(reading.read(folder), {})


def words(part):
    names = "QUESTION|HINT|PICTURE|TEXT|STARTER|REMARK|FRAGMENT|NEXT|SOLUTION"
    return " ".join(re.findall(rf"\b({names})\b", str(part))).lower()


@pytest.mark.parametrize(
    ("cells", "steps"),
    [
        ("question picture", ["question picture", "solution"]),
        ("question+hint note picture text", ["question picture text", "hint", "solution"]),
        ("question+hint picture starter", ["question picture starter", "hint", "solution"]),
        ("question answer picture remark", ["question picture remark", "solution"]),
        ("question text slide", ["question text", "solution", "next"]),
        ("question+hint slide answer", ["question", "hint", "next", "solution"]),
        ("question picture fragment text", ["question picture", "solution", "fragment text"]),
        ("question+hint answer remark", ["question", "hint", "solution remark"]),  # As in ours.
    ],
)
def test_what_follows_an_exercise_shows_with_it(mine, cells, steps):
    slides = markup.from_html(built(mine, cells)["slides.html"])
    assert list(map(words, slides.select("section > div"))) == steps


def test_the_page_keeps_the_solution_beside_its_exercise(mine):
    page = built(mine, "question+hint picture")["lesson.html"]
    assert words(page) == "question hint solution picture"
