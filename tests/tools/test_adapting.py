"""A lecturer changes a copy of the lesson, and builds from it."""

import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import pypdf
import pytest
from fontTools.ttLib import TTFont
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from tests import ROOT
from tests.notebooks.running import load
from tests.tools.as_a_lecturer import (
    lecturers_deck,
    text_of,
    with_tags,
    without_section,
    write,
    write_german_copy,
)
from tools import build_pdf, build_site
from tools.course import reading
from tools.text import markup
from tools.web import pages

pytestmark = pytest.mark.slow


def picture_boxes(file):
    """Return the left, bottom, width and height in points of each bitmap in a PDF."""
    boxes = []

    def visit(operator, operands, matrix, _):
        if operator == b"Do" and matrix[3] / matrix[0] == pytest.approx(
            2400 / 1500, rel=1e-3, abs=0
        ):
            boxes.append((matrix[4], matrix[5], matrix[0], matrix[3]))

    for page in pypdf.PdfReader(file).pages:
        page.extract_text(visitor_operand_before=visit)
    return boxes


def test_a_translated_and_changed_copy_builds_in_one_command(mine, monkeypatch):
    write_german_copy(mine)
    before = {path: path.read_bytes() for path in mine.iterdir()}
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    command = ["make", "-sf", ROOT / "Makefile", "pdf", f"NOTEBOOKS={mine}", "NEED=@true"]
    said = subprocess.check_output([*command, f"RUN='{sys.executable}' -m"], text=True)
    assert [line[:20] for line in said.splitlines() if "Note" in line] == ["Note: the article is"]
    assert before == {path: path.read_bytes() for path in mine.iterdir()}

    page, slides, handout = map(text_of, ("lesson.html", "slides.html", "handout.pdf"))
    assert all("8.7 and 3.8, which gives" in text for text in (page, slides, handout))
    assert re.findall(r"<label>Aufgabe (\d):", page) == list("124356")
    assert re.findall(r"Lösung (\d)", slides) == list("124356")
    assert re.findall(r"Lösung (\d)", text_of("solutions.pdf")) == list("123456")
    assert re.search(r"<section><div><div[^>]*><h2[^>]*>8. Die Breite", slides)
    for tree in map(markup.from_html, (page, slides)):
        assert "Nach (1) und (2) gilt" in tree.get_text()
        assert [row.mtd.get_text() for row in tree("mlabeledtr")] == ["(1)", "(2)", "(3)"]
    assert re.findall(r"\(\s*(\d)\s*\)", handout.partition("Nach")[2])[:6] == list("120123")
    assert re.search(r"Gl\. ?3", text_of("solutions.pdf"))

    small, *large = picture_boxes("site/handout.pdf")
    assert small[2] == pytest.approx(200 * 72 / 96, abs=0.1)
    assert [(0 < x < x + w < 595, 0 < y < y + h < 842) for x, y, w, h in large] == [
        (True, True)
    ] * 2
    assert not re.search(r"\$|<code>make pdf", text_of("index.html").partition("<main>")[2])


def test_a_font_in_the_folder_supplies_a_script(mine):
    write(mine, "lesson", [new_markdown_cell("漢")])
    with pytest.raises(ValueError, match=r"cell 1 .*put a \.ttf, \.otf or \.ttc font for it"):
        build_pdf.build(Path("site"), mine)
    with TTFont(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSerif.ttf")) as font:
        for table in (each for each in font["cmap"].tables if each.isUnicode()):
            table.cmap[ord("漢")] = "Omega"
        font.save(mine / "My Font.TTF")
    build_pdf.build(Path("site"), mine)
    assert "漢" in text_of("handout.pdf")


def test_the_way_that_the_docs_describe(mine, capsys):
    page = (ROOT / "docs" / "teaching.md").read_text("utf-8")
    blocks = re.findall(r"^ *```(?:markdown|py)\n(.*?)^ *```", page, re.DOTALL | re.MULTILINE)
    exercise, answer, solution, replies = (re.sub(r"(?m)^   ", "", block) for block in blocks)
    cells = without_section(without_section(load("lesson").cells, 10), 5)
    cells[0].source = "# Poles on Tuesday"
    parameters = next(cell for cell in cells if cell.source.startswith("mu = "))
    parameters.source = "mu = -0.5\nkT = 0.01\norder = 8"
    cells += [new_markdown_cell(exercise), new_code_cell(answer.replace("None", "0.5"))]
    write(mine, "lesson", cells)
    extra = [new_markdown_cell(solution), new_code_cell(replies)]
    write(mine, "solutions", load("solutions").cells + extra)

    build_pdf.build(Path("site"), mine)
    build_site.build(Path("site"), mine)  # The PDFs are current, so they must stay.
    for file in ("lesson.html", "slides.html", "handout.pdf"):
        assert "Poles on Tuesday" in text_of(file)
        assert "are about 37.5, 29.4 and 3.8" in text_of(file)
        assert set(re.findall(r"Exercise (\d)(?: \(|\.|</strong)", text_of(file))) == set("1236")
    assert text_of("lesson.html").count("<form") == 4
    assert "Solution 6" in text_of("slides.html")
    assert re.findall(r"Solution (\d)", text_of("solutions.pdf")) == list("1236")
    assert "Note: my_notebooks/solutions.ipynb, cell 16" in capsys.readouterr().out  # Solution 4
    assert "fermipfd-explorer" not in text_of("index.html")

    build_site.build(Path("site"), ROOT / "notebooks")
    said = capsys.readouterr().out
    assert "add NOTEBOOKS=my_notebooks" in said
    assert "the PDFs are out of date" in said
    assert not list(Path("site").glob("*.pdf"))  # They showed the other lesson.


@pytest.mark.usefixtures("stored_outputs")
@pytest.mark.parametrize("number", range(1, 10))
def test_any_section_can_be_dropped(mine, number):
    cells = without_section(load("lesson").cells, number)
    write(mine, "lesson", cells)
    write(mine, "solutions", load("solutions").cells)
    slides = pages.render(reading.read(mine), {})["slides.html"]
    exercises = re.findall(r"\*\*Exercise (\d)", "".join(cell.source for cell in cells))
    assert re.findall(r"Solution (\d)", slides) == exercises


def test_slide_types_links_pictures_and_a_check_of_ones_own(mine):
    def typed(kind):
        return new_markdown_cell(f"A {kind} cell.", metadata={"slideshow": {"slide_type": kind}})

    (mine / "a b.png").write_bytes((ROOT / "figures" / "lesson_band.png").read_bytes())
    cells = [typed(kind) for kind in ("notes", "slide", "fragment", "subslide", "skip")]
    cells += [
        new_markdown_cell("# <script>x</script>\n[Mine](my-notes.ipynb), [gone](bose.ipynb)"),
        new_markdown_cell("![a band](a%20b.png) T<br>U"),
        new_markdown_cell("**Exercise 1.** Why?"),
        with_tags("answer starter", new_code_cell("assert my_answer == 2")),
        new_code_cell(""),
    ]
    write(mine, "lesson", cells)
    write(mine, "my-notes", [with_tags("publish", "")])
    build_pdf.build(Path("site"), mine)
    slides, page = lecturers_deck(), text_of("lesson.html")
    assert re.search(r'(?s)A slide .*"fragment"[^/]*A fr.*?"notes">[^/]*A notes .*A subs', slides)
    assert re.search(r"<section[^>]*>[^/]*A subslide", slides)
    assert "A skip" not in slides
    assert "A skip" in page
    assert not any("A notes" in text_of(f) for f in ("lesson.html", "lesson.ipynb", "handout.pdf"))
    assert '<a href="my-notes.html">Mine</a>, gone' in page
    assert "my_answer" in page
    assert '<img alt="a band" src="data:image/png' in page
    assert "<script>x" not in page + slides + text_of("index.html")
    assert "<script>x</script>" in text_of("handout.pdf")
    assert sorted(path.name for path in Path("site").glob("*.pdf")) == ["handout.pdf"]


ERROR = new_output("error", ename="KeyError", evalue="", traceback=[])


@pytest.mark.usefixtures("stored_outputs")
@pytest.mark.parametrize(
    ("cell", "remedy"),
    [
        (new_code_cell("x = 1"), "has not been run; run all cells"),
        (new_code_cell("x", execution_count=1, outputs=[ERROR]), "KeyError; correct it"),
        (new_markdown_cell("![](lesson.ipynb)"), "which a page cannot; save it as PNG"),
        (new_markdown_cell("![](https://example.org/a.png)"), "is not a local picture"),
        (new_markdown_cell("![](gone.png)"), "which is missing; put it in my_notebooks"),
        (new_markdown_cell("**Exercise 1.** Again"), "repeats the number of an exercise"),
        (new_markdown_cell(r"$\nosuchthing$"), "nosuchthing"),
        (new_markdown_cell(r"See \eqref{gone}."), r"no displayed equation has \label{gone}"),
    ],
)
def test_a_mistake_names_the_notebook_the_cell_and_the_remedy(mine, cell, remedy):
    write(mine, "lesson", [new_markdown_cell("**Exercise 1.** First"), cell])
    write(mine, "solutions", [new_markdown_cell("**Solution 1.** So.")])
    with pytest.raises(ValueError, match=r"^my_notebooks/lesson\.ipynb, cell 2 \(`") as caught:
        build_pdf.build(Path("site"), mine)
    assert remedy in str(caught.value)
    assert not Path("site").exists()
