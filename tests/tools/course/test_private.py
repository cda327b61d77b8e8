"""What a lecturer keeps from the class is in no file of the site."""

import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from fermipfd._command import notebooks
from tests.notebooks.running import load, tags
from tests.tools.as_a_lecturer import lecturers_deck, text_of, with_type, write
from tools import build_pdf, build_site, lab
from tools.course import answers

CHECK = "teaching.check_answer(6, value)"
IMPORT = "from fermipfd import teaching"


def note(cell):
    return with_type("notes", cell)


def write_course_with_secrets(folder):
    """Each private place has a word that starts with SECRET, or a number that starts with 98765."""
    text, code = new_markdown_cell, new_code_cell
    lab.copy_missing(folder)  # The article needs them.
    (folder / "more").mkdir()
    for name in ("marks.txt", "key.py", "sketch.txt"):
        (folder / name).write_text(f"# SECRETfile{Path(name).stem}")

    lesson = [
        note("# SECRETtitle"),
        text("# Lesson\n\nPUBLICtext [more](more/extra.ipynb)"),
        code(IMPORT),
        note(r"SECRETnote $\text{SECRETformula}$ [marks](marks.txt)"),
        note(code("import key  # SECRETcode\nprint('secret'.upper() + 'output')")),
        text("SECRETcaption", metadata={"tags": ["caption"]}),
        text("**Exercise 6.** PUBLICquestion"),
        code(f"PUBLICstarter = 1\nvalue = 9876501\nprint(value)\n{CHECK}"),
        text("**Exercise 7.** This one has no replies, and so no answer box."),
        code("%matplotlib inline\nb = (9876502\n  * 10**4)\nteaching.check_answer(7, answer=b)"),
        note("**Exercise 8.** SECRETquestion\n\n*Hint.* SECREThint"),
        text("SECRETbetween"),
        code("SECRETstarter = 1\nc = None\nteaching.check_answer(8, c)"),
        text("**Exercise 9.** Its replies are a note."),
        code("d = None\nteaching.check_answer(9, d)"),
    ]
    write(folder, "lesson", lesson)
    solutions = [
        code("replies = {}"),
        text("**Solution 6.** PUBLICsolution"),
        note("SECRETamongsolutions"),
        code("replies[6] = {1: 'PUBLICreply'}"),
        text("**Solution 8.** SECRETsolution [sketch](sketch.txt)"),
        code("SECRETsolutioncode = 1"),
        code("replies[8] = {1: 'SECRETreply'}"),
        note(code("replies[9] = {1: 'SECRETtable'}")),
    ]
    write(folder, "solutions", solutions)

    reply = new_output("stream", text="Read as 9876504.")
    stale = code("e = None\nteaching.check_answer(11, e)", execution_count=1, outputs=[reply])
    linked = [note("SECRETlinked"), code("e = 9876503\nteaching.check_answer(10, e)"), stale]
    write(folder / "more", "extra", linked)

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
    public = ["text", "question", "starter", "solution", "reply"]
    assert marked_words_on_the_site() == {f"PUBLIC{word}" for word in public}
    assert not any(b"site-lecturer" in path.read_bytes() for path in Path("site").glob("*.*"))
    assert "value = None" in text_of("lesson.ipynb")
    assert capsys.readouterr().out.count("holds an answer") == 3

    in_notes = "title note formula code output caption question hint between starter solution"
    assert set(re.findall(r"SECRET(\w+)", lecturers_deck())) == {*in_notes.split(), "solutioncode"}


def test_the_lecturers_deck_needs_no_file_outside_its_folder(mine):
    (mine / "reading.txt").touch()
    write(mine, "lesson", [new_markdown_cell("[a](reading.txt) [b](lesson.ipynb)"), note("Hello")])
    build_site.build(Path("site"), mine)
    shutil.rmtree("site")
    targets = re.findall(r'(?:href|src)="(?!data:)([^"]+)', lecturers_deck())
    assert {"reading.txt", "lesson.html", "reveal/plugin/notes/notes.js"} < set(targets)
    assert all(Path("site-lecturer", target).is_file() for target in targets)


@pytest.mark.parametrize(
    ("typed", "handed_out", "starter"),
    [
        ("value = 7 * 10**4  # Yours.", "value = None  # Yours.", ""),
        ("value=-1/2+3j", "value=None", ""),
        ("value: float = 0x10", "value: float = None", ""),
        ("value = 500,000", "value = None", ""),
        ("value = (1 +  # one\n  2)", "value = (None)", ""),
        ("value = 1 + \\\n  2\r\nx = 1", "value = None\r\nx = 1", "x = 1"),
        ("μ = 'é'; value = 5", "μ = 'é'; value = None", None),
        ("x = value = 5", "x = value = None", None),
        ("value, x = 5, 6", "value, x = None, 6", None),
        ("if x:\n    value = 5", "if x:\n    value = None", None),
        ("%time x\nvalue = (1\n + 2)", "%time x\nvalue = (None)", "%time x"),
        ("def f():\nvalue = 5", "def f():\nvalue = None", "def f():"),
        ("for x in ???:\n    value = 5", "for x in ???:\n    value = None", None),
    ],
)
def test_an_answer_becomes_none(typed, handed_out, starter):
    cell = new_code_cell(f"{typed}\n{CHECK}")
    assert answers.withhold(cell) == ["holds an answer, which is left out; set `value = None`"]
    assert cell.source == f"{handed_out}\n{CHECK}"
    assert answers.starter(cell.source) == (handed_out if starter is None else starter)


NUMBERS = st.one_of(st.integers(), st.floats(allow_nan=False, allow_infinity=False)).map(repr)
OPERATORS = st.sampled_from(["+", "-", "*", "/", "//", "**", "%"])
ARITHMETIC = st.recursive(
    NUMBERS, lambda part: st.tuples(part, OPERATORS, part).map(lambda t: f"({' '.join(t)})")
)


@given(ARITHMETIC, st.sampled_from(["", "é = 'ü'\n", "!ls\n", "x = \n"]))
def test_any_arithmetic_is_an_answer(arithmetic, before):
    cell = new_code_cell(f"{before}value = +{arithmetic}\n{CHECK}")
    answers.withhold(cell)
    assert cell.source == f"{before}value = None\n{CHECK}"


# Whether each gives the check a number.
STARTER_CODE = {
    f"value = abs(-2)\n{CHECK}": True,
    CHECK: True,  # From the cell before.
    "teaching.check_answer(6, 0.5)": True,
    "other = 2 * len('ab')\nteaching.check_answer(77, other)": True,  # It has no replies.
    f"value = None\nvalue = len('ab')\n{CHECK}": True,
    f"def f():\n    value = 0\nvalue = f()\n{CHECK}": False,
    f"x = None\nvalue = 2 * x\n{CHECK}": False,
    f"value = ...\n{CHECK}": False,
    f"text = '''\nvalue = 5\n'''\nvalue = None\n{CHECK}": False,
}


@pytest.mark.slow
def test_other_code_stays_and_gets_a_note_if_it_gives_a_number(mine, capsys):
    cells = [new_markdown_cell("**Exercise 6.** What?"), *map(new_code_cell, STARTER_CODE)]
    write(mine, "lesson", [new_code_cell(IMPORT), *cells])
    write(mine, "solutions", [new_code_cell("replies = {}\nreplies[6] = {1: 'Right.'}")])
    for _ in ("run", "cached"):
        build_site.build(Path("site"), mine)
        said = capsys.readouterr().out
        noted = re.findall(r"cell (\d+) .* gives its check a number", said)
        assert [str(number) in noted for number in range(3, 2 + len(cells))] == [
            *STARTER_CODE.values()
        ]
        assert "holds an answer" not in said
    handed_out = notebooks.Notebook.read(Path("site/lesson.ipynb")).content.cells[2:]
    assert [(cell.source, cell.outputs) for cell in handed_out] == [(s, []) for s in STARTER_CODE]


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
