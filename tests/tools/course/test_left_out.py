"""What a lecturer wrote reaches the students, or the build says that it does not."""

import io
import re
from base64 import b64encode
from pathlib import Path

import pypdf
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from PIL import Image

from tests.notebooks.running import load, tags
from tests.tools.as_a_lecturer import lecturers_deck, pdf_of, text_of, with_tags, write
from tools import build_pdf, build_site
from tools.text import markup, pictures

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("stored_outputs")]
NOTES = {"slideshow": {"slide_type": "notes"}}


def create(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def test_linked_files_are_copied_but_none_from_outside(mine, capsys):
    create(mine, dict.fromkeys(["reading.pdf", "data/a b.txt", "unlinked.txt", "../out.txt"], "x"))
    (mine / "shortcut.txt").symlink_to(Path("out.txt").absolute())
    kept = ["reading.pdf#page=2", "./data/a%20b.txt", "#The-window", "slides.html"]
    lost = [
        "../out.txt",
        "shortcut.txt",
        "gone.pdf",
        "data",
        "#nowhere",
        f"file://{Path.cwd()}/out.txt",
    ]
    text = "## The window\n" + " ".join(f"[link]({target})" for target in kept + lost)
    write(mine, "lesson", [new_markdown_cell(text + " `[code](unlinked.txt)`")])
    build_site.build(Path("site"), mine)

    assert text_of("data/a b.txt") == Path("site/reading.pdf").read_text() == "x"
    assert not [*Path("site").rglob("out.txt"), *Path("site").glob("*.txt")]
    assert text_of("lesson.html").count(">link</a>") == len(kept)
    assert '<h2 id="The-window">' in text_of("lesson.html")
    assert f"loses its link to {', '.join(lost)};" in capsys.readouterr().out

    write(mine, "lesson", [new_markdown_cell("No link.")])
    build_site.build(Path("site"), mine)
    assert not Path("site/reading.pdf").exists()


def test_a_linked_file_never_replaces_one_of_the_sites_own(mine):
    create(mine, {"site.css": ""})
    write(mine, "lesson", [new_markdown_cell("[mine](site.css)")])
    with pytest.raises(ValueError, match=r"would replace the site's own site\.css; rename it"):
        build_site.build(Path("site"), mine)


@pytest.mark.parametrize("folder", ["my_notebooks", "my_notebooks/../my_notebooks"])
def test_imported_modules_are_copied_with_what_they_import(mine, folder):
    modules = {"helper.py": "from bands.graphene import hopping", "bands/graphene.py": ""}
    create(mine, modules | {"marks.py": ""})
    code = "%matplotlib inline\nimport numpy, helper as h\n# import marks"
    write(mine, "lesson", [new_code_cell(code, execution_count=1)])
    build_site.build(Path("site"), Path(folder))
    copied = {path.relative_to("site").as_posix() for path in Path("site").rglob("*.py")}
    assert copied == modules.keys()
    assert 'href="helper.py" download' in text_of("lesson.html")


def test_starter_code_is_shown_but_no_answer(mine, capsys):
    cells = load("lesson").cells
    answers = [cell for cell in cells if "answer" in tags(cell)]
    answers[0].source = "circle_radius = 0.5\n" + answers[0].source
    with_tags("answer starter", answers[0])
    answers[1].source = answers[1].source.replace("None", "506_605")
    write(mine, "lesson", cells)
    build_pdf.build(Path("site"), mine)
    assert re.findall(r"`(\w+) = .*blank.*tag it `starter`", capsys.readouterr().out) == ["pairs"]
    for file in ("lesson.html", "slides.html", "handout.pdf"):
        assert "circle_radius" in text_of(file)
        assert not any(words in text_of(file) for words in ("506_605", "check_answer"))
    assert text_of("lesson.html").count("<form") == 5


def test_pictures_are_found_in_the_parsed_text(mine):
    Image.new("RGB", (9, 9)).save(mine / "my band.png")
    write(mine, "lesson", [new_markdown_cell('<img src="my band.png"> `![a](syntax.png)`')])
    build_pdf.build(Path("site"), mine)
    assert text_of("lesson.html").count("data:image/png") == 1
    assert "![a](syntax.png)" in text_of("handout.pdf")


@pytest.mark.parametrize("stored", ["My%20Shot.png", "My Shot.png"])
def test_an_attachment_is_found_under_its_stored_name(mine, stored):
    Image.new("RGB", (9, 9)).save("shot.png")
    data = b64encode(Path("shot.png").read_bytes()).decode()
    attachments = {stored: {"image/png": data}}
    write(
        mine,
        "lesson",
        [new_markdown_cell("![](attachment:My%20Shot.png)", attachments=attachments)],
    )
    build_pdf.build(Path("site"), mine)
    assert data in text_of("lesson.html")


@pytest.mark.parametrize(("size", "points"), [("width: 200px", 150), ("height: 1in", 144)])
def test_a_picture_keeps_its_size_in_css_on_paper(size, points):
    Image.new("RGB", (600, 300)).save(png := io.BytesIO(), "png")
    picture = f'<img style="{size}" src="{pictures.data_url("image/png", png.getvalue())}">'
    widths = []
    pypdf.PdfReader(io.BytesIO(pdf_of(picture))).pages[0].extract_text(
        visitor_operand_before=lambda name, _, matrix, __: (
            name == b"Do" and widths.append(matrix[0])
        )
    )
    assert widths == [pytest.approx(points, abs=0.1)]


def test_what_only_a_speakers_note_needs_stays_off_the_site(mine, capsys):
    create(mine, dict.fromkeys(["marks.txt", "reading.txt", "key.py"], ""))
    cells = [
        new_markdown_cell("[marks](marks.txt), [reading](reading.txt)", metadata=NOTES),
        new_code_cell("import key", execution_count=1, metadata=NOTES),
        new_markdown_cell("[reading](reading.txt)"),
    ]
    write(mine, "lesson", cells)
    build_site.build(Path("site"), mine)
    assert [path.name for path in Path("site").glob("*.txt")] == ["reading.txt"]
    assert not Path("site/key.py").exists()
    assert "marks.txt" not in lecturers_deck()
    assert re.findall(r"(\S+) stays off the site", capsys.readouterr().out) == ["marks.txt"]


def test_a_linked_notebook_is_copied_without_its_notes(mine):
    (mine / "more").mkdir()
    cells = [new_markdown_cell("For all"), new_markdown_cell("For me", metadata=NOTES)]
    write(mine / "more", "extra", cells)
    write(mine, "lesson", [new_markdown_cell("[more](more/extra.ipynb)")])
    build_site.build(Path("site"), mine)
    assert re.findall(r"For \w+", text_of("more/extra.ipynb")) == ["For all"]


WIDGET = new_output("display_data", {"text/html": "<b>", "text/plain": "<Widget>"})
LATEX = new_output("display_data", {"text/latex": r"\[ x \]"})
SLIDE = {"slideshow": {"slide_type": "slide"}}


@pytest.mark.parametrize(
    ("name", "cell", "note"),
    [
        ("lesson", new_code_cell("x", execution_count=1, outputs=[WIDGET]), "it is not printed"),
        ("lesson", new_markdown_cell("<details>7</details>"), "which the handout leaves out"),
        ("lesson", new_markdown_cell("So $$a\n\n+ b$$"), "shows $$ as text"),
        ("lesson", new_markdown_cell(r"So $\alpha, or"), r"shows \alpha as text"),
        ("lesson", new_markdown_cell("\\[\na^2 + b^2\n\\]"), r"shows \[ as text"),
        ("lesson", new_markdown_cell(r"So \( x_1 \) is"), r"shows \( as text"),
        ("lesson", new_code_cell("x", execution_count=1, outputs=[LATEX]), r"shows \[ as text"),
        ("lesson", new_markdown_cell("|a|b|c|\n|-|-|\n|1|2|3|"), "shows a table as text"),
        ("week3", new_markdown_cell(r"$\nosuch$"), r"MathJax rejects the formula $\nosuch$"),
        (
            "week3",
            new_markdown_cell("A", metadata=SLIDE),
            "no handout, because my_notebooks has no",
        ),
    ],
)
def test_a_note_says_what_is_not_as_in_jupyter(mine, capsys, name, cell, note):
    write(mine, name, [with_tags("publish", "# Title"), cell])
    build_pdf.build(Path("site"), mine)
    assert note in capsys.readouterr().out


def test_a_reference_with_a_space_gets_no_note(mine, capsys):
    write(mine, "lesson", [new_markdown_cell(r"$$x \label{a}$$ See \eqref {a}.")])
    build_site.build(Path("site"), mine)
    assert "See (1)." in text_of("lesson.html")
    assert "Note" not in capsys.readouterr().out


@pytest.mark.usefixtures("stored_outputs")
def test_a_rejected_formula_in_a_reply_gets_a_note(mine, capsys):
    answer = new_code_cell("value = None\nteaching.check_answer(6, value)")
    write(mine, "lesson", [new_markdown_cell("**Exercise 6.** What?"), answer])
    replies = new_code_cell("replies[6] = {1: 'So $a^b^c$.'}")
    write(mine, "solutions", [new_markdown_cell("**Solution 6.** One."), replies])
    build_site.build(Path("site"), mine)
    assert re.search(r"cell 2.*MathJax rejects the formula \$a\^b\^c\$", capsys.readouterr().out)


@pytest.mark.parametrize(
    "source", [r"See \[1\], \[Ho 2009\] (a = b).", r"`\(a\)` \\(b\\) $c \\[1ex] (d)$", r"    \(a\)"]
)
def test_a_citation_code_and_a_formula_are_no_raw_tex(source):
    assert markup.bracketed_tex(source) is None
