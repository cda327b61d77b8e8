"""A build shows the outputs of the code that it shows, or says that it could not."""

import json
import re
from pathlib import Path

import nbformat
import pypdf
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from fermipfd._command import jobs
from fermipfd._command.cli import main
from tests.notebooks.running import load
from tests.releases import RELEASES, unpack
from tests.tools.as_a_lecturer import text_of, with_tags, with_type, write
from tools import build_pdf, build_site, lab
from tools.course import runs

pytestmark = pytest.mark.slow


@pytest.fixture
def no_kernel(monkeypatch):
    monkeypatch.setattr(jobs, "run_together", lambda *_: pytest.fail("a notebook was run"))


def printing(source, text):
    return new_code_cell(source, execution_count=1, outputs=[new_output("stream", text=text)])


def shown(path):
    cells = runs.with_current_outputs(path).content.cells
    return "".join(output.text for cell in cells for output in cell.get("outputs", []))


def test_a_notebook_is_run_once_for_each_change_of_its_code_or_any_file(mine, capsys):
    path, data = mine / "lesson.ipynb", mine / "data" / "deep" / "dos.txt"
    cells = [
        new_markdown_cell("# One"),
        with_tags("answer starter", new_code_cell("import glob\n1 / 0")),
        printing("print(open(glob.glob('*/*/*.txt')[0]).read())", "stale"),
        new_code_cell("import time; print(time.time(), file=open('written.log', 'w'), flush=True)"),
    ]
    data.parent.mkdir(parents=True)
    (mine / "circle").symlink_to(mine.absolute())
    for text, value, count in [("# One", "1", 1), ("# Two", "1", 0), ("# Two", "2", 1)]:
        cells[0].source = text
        write(mine, "lesson", cells)
        write(mine, "other", [with_tags("publish", text)])
        data.write_text(value)
        before = path.read_bytes()
        build_site.build(mine / "site", mine)
        assert f'"output">{value}\n' in (mine / "site" / "lesson.html").read_text("utf-8")
        assert capsys.readouterr().out.count("running") == count
        assert path.read_bytes() == before


def test_a_run_of_the_command_does_not_hide_a_later_change_of_data(mine):
    path = mine / "lesson.ipynb"
    write(mine, "lesson", [new_code_cell("print(open('x.txt').read())")])
    (mine / "x.txt").write_text("1")
    assert main(["figures", str(path), "--in-place"]) == 0
    (mine / "x.txt").write_text("2")
    assert shown(path) == "2\n"


def test_renumbering_the_lesson_runs_changed_solutions_again(mine):
    check = "from fermipfd import teaching\nvalue = 1\nteaching.check_answer({}, value)"
    replies = new_code_cell('replies = {}\nreplies[6] = {1: "Right."}')
    write(mine, "solutions", [new_code_cell(check.format(6)), replies])
    for number, reply in [(6, "Right."), (7, "not checked")]:
        write(mine, "lesson", [new_code_cell(check.format(number))])
        assert reply in shown(mine / "solutions.ipynb")


@pytest.mark.parametrize("mistake", ["mu = 1.5", "import numpy.no_such_part"])
def test_a_failing_cell_stops_the_build_and_the_earlier_site_stays(mine, mistake):
    write(mine, "lesson", [new_markdown_cell("# Earlier")])
    build_site.build(Path("site"), mine)
    cells = load("lesson").cells[:5]
    cells[3].source += f"\n{mistake}"
    write(mine, "lesson", cells)
    with pytest.raises(RuntimeError, match=r"lesson\.ipynb, cell [45] .*(got 1\.5|no_such_part)"):
        build_site.build(Path("site"), mine)
    assert "Earlier" in text_of("lesson.html")


def test_an_expected_error_and_a_plot_with_a_legend_are_shown(mine, capsys):
    plot = "import matplotlib.pyplot as plt\nplt.plot([1], label='a')\nplt.legend()"
    cells = [new_code_cell("1 / 0", metadata={"tags": ["raises-exception"]}), new_code_cell(plot)]
    write(mine, "lesson", cells)
    build_pdf.build(Path("site"), mine)
    assert "cell" not in capsys.readouterr().out
    for file in ("lesson.html", "slides.html", "handout.pdf"):
        assert "ZeroDivisionError: division by zero" in text_of(file)
        assert "Legend at" not in text_of(file)
    assert len(pypdf.PdfReader("site/handout.pdf").pages[0].images) == 1

    write(mine, "lesson", [*cells, new_code_cell("unknown")])
    with pytest.raises(RuntimeError, match=r"cell 3 \(`unknown`\) failed.*NameError"):
        build_site.build(Path("site"), mine)


@pytest.mark.usefixtures("no_kernel")
def test_a_notebook_for_another_kernel_keeps_its_outputs(mine, capsys):
    kernel = {"kernelspec": {"name": "julia", "display_name": "Julia", "language": "julia"}}
    notebook = nbformat.v4.new_notebook(cells=[printing("println(42)", "42")], metadata=kernel)
    nbformat.write(notebook, mine / "julia.ipynb")
    assert shown(mine / "julia.ipynb") == "42"
    assert "no kernel for julia" in capsys.readouterr().out


def test_a_notebook_that_cannot_run_here_says_so_everywhere(mine, capsys):
    cells = [new_markdown_cell("# Title"), printing("import on_my_cluster", "42")]
    write(mine, "lesson", cells)
    build_pdf.build(Path("site"), mine)
    note = capsys.readouterr().out.splitlines()[1]
    assert all(words in note for words in ("stored outputs", "cell 2", "on_my_cluster"))
    for file in ("lesson.html", "slides.html", "handout.pdf"):
        assert "42" in text_of(file)
        assert "could not be run again" in text_of(file)


@pytest.mark.usefixtures("no_kernel")
def test_unchanged_code_and_the_benchmark_are_not_run(mine, capsys):
    lab.copy_missing(mine)
    cells = load("lesson").cells
    for cell in cells:
        cell.update({"outputs": [], "execution_count": None} if "outputs" in cell else {})
    write(mine, "lesson", [*cells, new_markdown_cell("More text."), new_code_cell("")])
    write(mine, "lesson-Copy1", [new_code_cell("1 / 0")])
    write(mine, "benchmark", [printing("time_everything()", "9 minutes")])
    build_site.build(Path("site"), mine)
    assert "N = 35: n = 0.68787" in text_of("lesson.html")
    assert "N = 35: n = 0.68787" in text_of("lesson.ipynb")
    notes = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Note")]
    assert len(notes) == 2
    assert "does not run the benchmark" in notes[1]
    assert "no page for my_notebooks/lesson-Copy1.ipynb;" in notes[0]


@pytest.mark.usefixtures("no_kernel")
def test_our_lesson_with_answers_typed_in_needs_no_run(mine, capsys):
    cells = load("lesson").cells
    typed = ["-1", "10 / (2 * np.pi**2 * 1e-6)", "248\n", "0.1", "7  # Seven.\n"]
    answer_cells = [cell for cell in cells if "check_answer" in cell.source]
    for cell, answer in zip(answer_cells, typed, strict=True):
        cell.source = "working = 9876501\n" + cell.source.replace("None", answer)
    answer_cells[1].source = "pairs = 5e5\nteaching.check_answer(answer=pairs, exercise=2)"
    write(mine, "lesson", cells)
    build_site.build(Path("site"), mine)
    assert capsys.readouterr().out.count("is published blank") == 5
    assert "N = 35: n = 0.68787" in text_of("lesson.html")
    assert text_of("lesson.html").count("<form") == 5
    assert "9876501" not in text_of("lesson.ipynb")


def test_only_starter_code_may_fail(mine):
    answer = new_code_cell("from fermipfd import teaching\nx = None\nteaching.check_answer(1, x)")
    write(mine, "lesson", [answer])
    with pytest.raises(RuntimeError, match=r"cell 1 .* failed.*'teaching' is not defined"):
        build_site.build(Path("site"), mine)
    answer.source = f"1 / 0\n{answer.source}"
    write(mine, "lesson", [with_tags("starter", answer)])
    build_site.build(Path("site"), mine)
    assert "ZeroDivisionError" not in text_of("lesson.html") + text_of("lesson.ipynb")


def test_stored_outputs_stand_in_only_up_to_an_answer(mine):
    cells = [
        printing("import on_my_cluster", "BEFORE"),
        printing("x = None\ncheck_answer(1, x)", "REPLY"),
        printing("print(x)", "AFTERBLANK"),
        printing("y = 47\ncheck_answer(2, y)", "REPLY"),
        printing("print(y)", "AFTERANSWER"),
        with_type("notes", printing("print(y)", "NOTE")),
        with_tags("caption", "CAPTION"),
    ]
    write(mine, "lesson", cells)
    build_site.build(Path("site"), mine)
    for file in ("lesson.html", "slides.html", "lesson.ipynb"):
        words = re.findall(r"BEFORE|REPLY|AFTER\w+|NOTE|CAPTION", text_of(file))
        assert words == ["BEFORE", "AFTERBLANK"]


@pytest.mark.usefixtures("no_kernel")
@pytest.mark.parametrize("release", RELEASES)
def test_the_copies_of_each_release_build_without_a_run(mine, release):
    unpack(release, "notebooks", mine)
    (mine / "data.txt").write_text("No copy of ours reads this.")
    build_pdf.build(Path("site"), mine)
    for path in mine.glob("*.ipynb"):
        last = json.loads(path.read_bytes())["cells"][-1]["source"]
        assert json.loads(text_of(path.name))["cells"][-1]["source"] == last
    has_solutions = release != "b5687d4"  # That lesson folds them into its own text.
    assert text_of("lesson.html").count("<form") == 5 * has_solutions
    assert len(list(Path("site").glob("*.pdf"))) == 2 + has_solutions
    assert "The derivative of the denominator" not in text_of("handout.pdf")
