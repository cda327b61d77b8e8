"""A lecturer changes a copy of the lesson, and builds from it."""

import re
from pathlib import Path

import nbformat
import pypdf
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from fermipfd._command.cli import main
from tests import ROOT
from tests.notebooks.running import load
from tools import build_pdf, build_site, lab

pytestmark = pytest.mark.slow


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my_notebooks").mkdir()
    return Path("my_notebooks")


def without_section(cells, number):
    headings = [i for i, cell in enumerate(cells) if cell.source.startswith("## ")]
    return cells[: headings[number - 1]] + cells[headings[number] :]


def write(folder, name, cells):
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / f"{name}.ipynb")


def text_of(file):
    if file.endswith(".pdf"):
        return " ".join(page.extract_text() for page in pypdf.PdfReader(f"site/{file}").pages)
    return Path("site", file).read_text("utf-8")


def test_the_way_that_the_docs_describe(mine, capsys):
    page = (ROOT / "docs" / "teaching.md").read_text("utf-8")
    blocks = re.findall(r"^ *```(?:markdown|py)\n(.*?)^ *```", page, re.DOTALL | re.MULTILINE)
    exercise, answer, solution, replies = (re.sub(r"(?m)^   ", "", block) for block in blocks)
    lab.copy_missing(mine)
    cells = without_section(without_section(load("lesson").cells, 6), 5)
    cells[0].source = "# Poles on Tuesday"
    parameters = next(cell for cell in cells if cell.source.startswith("mu = "))
    parameters.source = "mu = -0.5\nkT = 0.01\norder = 8"
    cells += [new_markdown_cell(exercise), new_code_cell(answer.replace("None", "0.5"))]
    write(mine, "lesson", cells)
    extra = [new_markdown_cell(solution), new_code_cell(replies)]
    write(mine, "solutions", load("solutions").cells + extra)

    assert main(["figures", "my_notebooks/lesson.ipynb", "--in-place"]) == 0
    stored = (mine / "lesson.ipynb").read_text("utf-8")
    assert "Exercise 6: Right" in stored
    assert "the far edge lies at |x| = 150" in stored
    build_pdf.build(Path("site"), mine)
    for file in ("lesson.html", "slides.html", "handout.pdf"):
        assert "Poles on Tuesday" in text_of(file)
        assert set(re.findall(r"Exercise (\d)(?: \(|\.|</strong)", text_of(file))) == set("12356")
    assert text_of("lesson.html").count("<form") == 5
    assert "Solution 6" in text_of("slides.html")
    assert re.findall(r"Solution (\d)", text_of("solutions.pdf")) == list("12356")
    assert "fermipfd-explorer" not in text_of("index.html")

    capsys.readouterr()
    build_site.build(Path("site"), ROOT / "notebooks")
    assert "add NOTEBOOKS=my_notebooks" in capsys.readouterr().out
    assert not list(Path("site").glob("*.pdf"))  # They showed the other lesson.


@pytest.mark.parametrize("number", range(1, 8))
def test_any_section_can_be_dropped(mine, number):
    cells = without_section(load("lesson").cells, number)
    write(mine, "lesson", cells)
    write(mine, "solutions", load("solutions").cells)
    slides = build_site.render(build_site.notebook_files(mine), {})["slides.html"]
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
        new_code_cell("assert my_answer == 2", metadata={"tags": ["answer"]}),
        new_code_cell(""),
    ]
    write(mine, "lesson", cells)
    write(mine, "my-notes", [])
    build_pdf.build(Path("site"), mine)
    slides, page = text_of("slides.html"), text_of("lesson.html")
    assert re.search(
        r'(?s)A slide .*<aside class="notes">[^/]*A notes .*"fragment"[^/]*A fr', slides
    )
    assert re.search(r"<section[^>]*>[^/]*A subslide", slides)
    assert "A skip" not in slides
    assert "A skip" in page
    assert not any("A notes" in text_of(f) for f in ("lesson.html", "lesson.ipynb", "handout.pdf"))
    assert '<a href="my-notes.html">Mine</a>, gone' in page
    assert "my_answer" in page
    assert '<img src="data:image/png' in page
    assert "<script>x" not in page + slides + text_of("index.html")
    assert "<script>x</script>" in text_of("handout.pdf")
    assert sorted(path.name for path in Path("site").glob("*.pdf")) == ["handout.pdf"]


ERROR = new_output("error", ename="KeyError", evalue="", traceback=[])
WIDGET = new_output("display_data", {"text/html": "<b>", "text/plain": "<Widget>"})


@pytest.mark.parametrize(
    ("cell", "remedy"),
    [
        (new_code_cell("x = 1"), "has not been run; run all cells"),
        (new_code_cell("x", execution_count=1, outputs=[ERROR]), "KeyError; correct it"),
        (new_code_cell("x", execution_count=1, outputs=[WIDGET]), "tag it `screen`"),
        (new_markdown_cell("![](gone.png)"), "which is missing; put it in my_notebooks"),
        (new_markdown_cell("**Exercise 1.** Again"), "repeats the number of an exercise"),
        (new_markdown_cell(r"$\nosuchthing$"), "nosuchthing"),
    ],
)
def test_a_mistake_names_the_notebook_the_cell_and_the_remedy(mine, cell, remedy):
    write(mine, "lesson", [new_markdown_cell("**Exercise 1.** First"), cell])
    write(mine, "solutions", [new_markdown_cell("**Solution 1.** So.")])
    with pytest.raises(ValueError, match=r"^my_notebooks/lesson\.ipynb, cell 2 \(`") as caught:
        build_pdf.build(Path("site"), mine)
    assert remedy in str(caught.value)
    assert not Path("site").exists()
