"""What a lecturer keeps from the class is in no file of the site."""

import re
import shutil
from pathlib import Path

import pypdf
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from tests.notebooks.running import load, tags
from tests.tools.as_a_lecturer import lecturers_deck, on_paper, text_of, with_tags, with_type, write
from tools import build_pdf, build_site, lab
from tools.text import markup

text, code = new_markdown_cell, new_code_cell


def note(cell):
    return with_type("notes", cell)


def answer_cell(number):
    return code(f"value = None\nteaching.check_answer({number}, value)")


def write_course_with_secrets(folder):
    """Each private place has a word that starts with SECRET, or a number that starts with 98765."""
    lab.copy_missing(folder)  # The article needs them.
    (folder / "more").mkdir()
    for name in ("marks.txt", "key.py", "sketch.txt"):
        (folder / name).write_text(f"# SECRETfile{Path(name).stem}")

    loop = "PUBLICstarter = 0\nfor _ in range(3):\n    PUBLICstarter += ...  # PUBLICcomment"
    lesson = [
        note("# SECRETtitle"),
        text("# Lesson\n\nPUBLICtext [more](more/extra.ipynb) [sheet](sheet.ipynb)"),
        code("from fermipfd import teaching\nfrom fermipfd.teaching import check_answer as check"),
        note(r"SECRETnote $\text{SECRETformula}$ [marks](marks.txt) [resit](resit.ipynb)"),
        note(code("import key  # SECRETcode\nprint('secret'.upper() + 'output')")),
        with_tags("caption", "SECRETcaption"),
        text("**Exercise 6.** PUBLICquestion"),
        with_tags("starter", code(f"{loop}\nteaching.check_answer(6, PUBLICstarter)")),
        text("**Exercise 7.** This one has no replies, and so no answer box."),
        code("%matplotlib inline\nb = (9876501\n  * 10**4)\nteaching.check_answer(7, answer=b)"),
        code("my_order = 9876502\nteaching.check_answer(7, my_order)"),
        code("print(my_order)"),
        code("pairs = 9876503 / abs(2 * 1e-6)\nteaching.check_answer(7, pairs)"),
        code("import key\nSECRETworking = 1\nneeded = 248\nteaching.check_answer(7, needed)"),
        code("fewest = 7  # SECRETcomment\nteaching.check_answer(7, fewest)"),
        code("teaching.check_answer(7, 9876504.5)"),
        code("w = 9876505\nteaching.check_answer(answer=w, exercise=7)"),
        code("check(7, 9876506)"),
        with_tags("answer", code("mine = 9876507\nassert mine, 'SECRETcheck'")),
        with_tags("answer", "SECRETprose"),
        note("**Exercise 8.** SECRETquestion\n\n*Hint.* SECREThint"),
        text("SECRETbetween"),
        with_tags("starter", code("SECRETstarter = 1\nc = None\nteaching.check_answer(8, c)")),
        text("**Exercise 9.** Its replies are a note."),
        answer_cell(9),
        text("**Exercise 12.** The first cell of its solution is a note."),
        answer_cell(12),
        text("**Exercise 13.** All of its solution is a note."),
        note("**Exercise 14.** It has replies, but no solution."),
    ]
    write(folder, "lesson", lesson)
    solutions = [
        code("replies = {}"),
        text("**Solution 6.** PUBLICsolution"),
        note("SECRETinsolution"),
        code("replies[6] = {1: 'PUBLICreply'}"),
        text("**Solution 8.** SECRETsolution [sketch](sketch.txt)"),
        code("SECRETsolutioncode = 1"),
        code("replies[8] = {1: 'SECRETreply'}"),
        note(code("replies[9] = {1: 'SECRETtable'}")),
        note("**Solution 12.** SECRETfirst"),
        code("import key  # SECRETrest\nprint('secret'.upper() + 'result')"),
        code("replies[12] = {1: 'SECRETreplyofsolution'}"),
        note("**Solution 13.** SECRETwhole"),
        code("replies[14] = {1: 'SECRETreplyofexercise'}"),
    ]
    write(folder, "solutions", solutions)

    def printing(source):
        return code(source, execution_count=1, outputs=[new_output("stream", text="9876508")])

    linked = [
        text("PUBLIClinked"),
        note("SECRETlinked"),
        printing("e = None\nteaching.check_answer(11, e)"),
        code("e = 9876509\nteaching.check_answer(10, e)"),
        printing("print(e)"),
    ]
    write(folder / "more", "extra", linked)
    write(folder, "sheet", [text("PUBLICsheet"), *linked[1:], code("1 / 0")])
    write(folder, "exam", [text("# SECRETexam"), code("1 / 0")])
    write(folder, "resit", [text("# SECRETresit")])
    write(folder, "week1", [text("# PUBLICweek"), with_tags("publish", "")])
    write(folder, "week1-Copy1", [with_tags("publish", "# SECRETduplicate")])

    claims = load("claims").cells
    quoted = next(c for c in claims if c.cell_type == "markdown" and "article:" in str(tags(c)))
    note(quoted).source += " SECRETarticle"
    write(folder, "claims", claims)


def marked_words_on_the_site():
    texts = [
        text_of(path.relative_to("site").as_posix()) if path.suffix == ".pdf" else path.read_text()
        for path in Path("site").rglob("*")
        if path.is_file()
    ]
    return set(re.findall(r"(?:SECRET|PUBLIC)[a-z]+|\b987650\d\b", " ".join(texts)))


@pytest.mark.slow
def test_no_file_of_the_site_holds_a_private_word(mine, capsys):
    write_course_with_secrets(mine)
    before = {path: path.read_bytes() for path in mine.rglob("*.ipynb")}
    build_pdf.build(Path("site"), mine)
    assert before == {path: path.read_bytes() for path in mine.rglob("*.ipynb")}

    assert len(list(Path("site").glob("*.pdf"))) == 3
    public = "text question starter comment solution reply linked sheet week"
    assert marked_words_on_the_site() == {f"PUBLIC{word}" for word in public.split()}
    assert not any(b"site-lecturer" in path.read_bytes() for path in Path("site").glob("*.*"))
    for file in ("lesson.ipynb", "handout.pdf"):
        assert "PUBLICstarter = 0" in text_of(file)
    page = markup.from_html(text_of("lesson.html"))
    assert [label.get_text() for label in page("label")] == ["Your answer to Exercise 6: "]
    assert [fold.summary.get_text() for fold in page("details")] == ["Solution 6"]
    assert [Path("site", name).exists() for name in ("week1.html", "sheet.html")] == [True, False]

    said = capsys.readouterr().out
    assert said.count("is published blank") == 12
    assert "has no exercise" not in said
    (left_out,) = re.findall(r"there is no page for (.*); .*`publish`", said)
    assert re.findall(r"([\w-]+)\.ipynb", left_out) == ["exam", "resit", "sheet", "week1-Copy1"]

    in_notes = "title note formula code output caption question hint between starter solution"
    in_notes += " solutioncode insolution first rest result whole"
    assert set(re.findall(r"SECRET(\w+)", lecturers_deck())) == set(in_notes.split())


EXERCISE, SOLUTION = note("**Exercise 8.** SECRETquestion"), text("**Solution 8.** SECRETsolution")
OWN_CHECK = with_tags("answer", code("assert SECRETcheck"))
CHECKED = code("value = 9876501\nteaching.check_answer(8, value)", execution_count=1)
STARTS, UNPAIRED = "starts a section or a slide", "its solution cannot be paired"
CONTRADICTIONS = {
    "section": ([EXERCISE, text("## PUBLICsection"), OWN_CHECK], [], "lesson 2", STARTS),
    "later heading": ([EXERCISE, text("So.\n\n### More"), OWN_CHECK], [], "lesson 2", STARTS),
    "slide": ([EXERCISE, with_type("slide", "So."), OWN_CHECK], [], "lesson 2", STARTS),
    "sub-slide": ([EXERCISE, with_type("subslide", answer_cell(8))], [], "lesson 2", STARTS),
    "another check": ([EXERCISE, answer_cell(9)], [SOLUTION], "lesson 1", UNPAIRED),
    "another label": (
        [EXERCISE],
        [text("**Solution 9.** SECRETsolution"), CHECKED],
        "lesson 1",
        UNPAIRED,
    ),
    "no label": ([EXERCISE], [text("SECRETsolution"), CHECKED], "lesson 1", UNPAIRED),
    "renumbered": (
        [note("**Exercise 9.** SECRETquestion"), answer_cell(9)],
        [SOLUTION, CHECKED],
        "lesson 1",
        UNPAIRED,
    ),
    "shared replies": (
        [EXERCISE],
        [SOLUTION, code("replies[8] = {1: 'SECRETreply'}\nreplies[9] = {}")],
        "solutions 2",
        "both private and public replies; split it",
    ),
}


@pytest.mark.usefixtures("stored_outputs")
@pytest.mark.parametrize("case", CONTRADICTIONS)
def test_marks_that_contradict_each_other_stop_the_build(mine, case, capsys):
    lesson, solutions, place, cause = CONTRADICTIONS[case]
    write(mine, "lesson", [text("PUBLICearlier")])
    build_site.build(Path("site"), mine)
    write(mine, "lesson", lesson)
    write(mine, "solutions", solutions)
    name, number = place.split()
    with pytest.raises(ValueError, match=rf"^{mine}/{name}\.ipynb, cell {number} .*{cause}"):
        build_site.build(Path("site"), mine)
    assert marked_words_on_the_site() == {"PUBLICearlier"}
    assert cause != UNPAIRED or "and solution" not in capsys.readouterr().out


@pytest.mark.usefixtures("stored_outputs")
def test_an_exercise_in_the_notes_may_have_a_heading_that_is_a_note(mine):
    write(mine, "lesson", [EXERCISE, note("## SECRETheading"), OWN_CHECK, text("## PUBLICsection")])
    build_site.build(Path("site"), mine)
    assert marked_words_on_the_site() == {"PUBLICsection"}


def test_the_lecturers_deck_needs_no_file_outside_its_folder(mine):
    (mine / "reading.txt").touch()
    write(mine, "lesson", [new_markdown_cell("[a](reading.txt) [b](lesson.ipynb)"), note("Hello")])
    build_site.build(Path("site"), mine)
    shutil.rmtree("site")
    targets = re.findall(r'(?:href|src)="(?!data:)([^"]+)', lecturers_deck())
    assert {"reading.txt", "lesson.html", "reveal/plugin/notes/notes.js"} < set(targets)
    assert all(Path("site-lecturer", target).is_file() for target in targets)


@pytest.mark.slow
def test_the_handout_prints_what_the_page_shows_at_first(mine, capsys):
    folds = """<details><summary>Aa $x$</summary>

Bb <details open><summary>Cc</summary>Dd</details> <details>Ee</details>

</details>

<details open><summary>Ff</summary>Gg <details><summary>Hh</summary>Ii</details></details>

`<details>Jj`"""
    write(mine, "lesson", [new_markdown_cell(f"**Exercise 6.** What?\n\n{folds}")])
    write(mine, "solutions", [new_markdown_cell(f"**Solution 6.** So.\n\n{folds}")])
    build_pdf.build(Path("site"), mine)
    handout, solutions = (
        "".join(re.findall(r"(?i)\b([A-J])\1\b", text_of(f"{name}.pdf")))
        for name in ("handout", "solutions")
    )
    assert (handout, solutions) == ("AFGHJ", "ABCDEFGHIJ")
    left_out = re.findall(r'(\w+)\.ipynb.* folded text under "(\w+)', capsys.readouterr().out)
    assert left_out == [("lesson", "Aa"), ("lesson", "Hh")]


@pytest.mark.slow
def test_a_summary_is_a_paragraph_of_its_own_on_paper(mine):
    fold = "<details><summary>Aa</summary>Bb</details>"
    write(mine, "lesson", [text(fold), text("Cc")])
    build_pdf.build(Path("site"), mine)
    handout = pypdf.PdfReader("site/handout.pdf").pages[0].extract_text()
    assert handout.splitlines()[:2] == ["Aa", "Cc"]
    assert on_paper(fold) == ["Aa", "Bb"]
