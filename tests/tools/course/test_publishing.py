"""A build replaces or removes what a build wrote, and no other file."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_markdown_cell

from tests import ROOT
from tests.tools.as_a_lecturer import with_tags, write
from tools import build_pdf, build_site
from tools.course import publishing
from tools.course.publishing import MARKER

SITE, PRIVATE = Path("site"), Path("site-lecturer")
THEIRS = {
    name: name.encode()
    for name in ("CNAME", ".git/HEAD", "homework.ipynb", "reveal/dist/mine.css", "data/deep/a.txt")
}


def create(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def build(folder, text="# Lesson", builder=build_site.build):
    write(folder, "lesson", [new_markdown_cell(text)])
    builder(SITE, folder)


def make_clean():
    for folder in ("fermipfd", "tests", "tools"):
        Path(folder).mkdir(exist_ok=True)
    command = ["make", "-sf", ROOT / "Makefile", "clean", f"PYTHON='{sys.executable}' -B"]
    return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, text=True)


@pytest.mark.parametrize("folder", [SITE, PRIVATE], ids=str)
@pytest.mark.parametrize("were_there_first", [False, True])
def test_the_lecturers_files_stay_and_a_deleted_notebook_goes(mine, folder, were_there_first):
    create(folder, THEIRS if were_there_first else {})
    create(mine, {"data/b.txt": b"", "more/c.txt": b""})
    write(mine, "week1", [with_tags("publish", "[b](data/b.txt) [c](more/c.txt)")])
    build(mine)
    create(folder, THEIRS)
    (folder / "empty").mkdir()
    (mine / "week1.ipynb").unlink()
    build(mine, "# Changed")
    assert contents(folder).items() >= THEIRS.items()
    assert (folder / "empty").is_dir()
    assert b"Changed" in contents(folder)["slides.html"]
    assert not any((folder / name).exists() for name in ("week1.html", "data/b.txt", "more"))

    make_clean()
    assert contents(folder) == THEIRS
    assert [each.exists() for each in (SITE, PRIVATE)].count(True) == 1
    build(mine)
    assert (folder / "slides.html").exists()


@pytest.mark.parametrize("folder", [SITE, PRIVATE], ids=str)
@pytest.mark.parametrize("theirs", ["week1.html", "week1.html/a", "data", "data/b.txt"])
def test_a_name_that_is_taken_stops_the_build_and_changes_nothing(mine, folder, theirs):
    build(mine)
    create(folder, {theirs: b"mine"})
    before = contents(SITE), contents(PRIVATE)
    create(mine, {"data/b.txt": b""})
    write(mine, "week1", [with_tags("publish", "[b](data/b.txt)")])
    with pytest.raises(ValueError, match=rf"^{folder}/{theirs.removesuffix('/a')} is yours"):
        build(mine, "# Changed")
    assert (contents(SITE), contents(PRIVATE)) == before


def test_a_copy_of_the_site_without_its_marker_gets_the_remedy_that_works(mine):
    build(mine)
    create(SITE, {"methods.html": b"mine"})
    write(mine, "methods", [])
    with pytest.raises(ValueError, match=r"methods\.html is yours.*rename it$"):
        build(mine)
    (mine / "methods.ipynb").unlink()

    (SITE / MARKER).unlink()
    with pytest.raises(ValueError, match=f"create the empty file {SITE / MARKER}"):
        build(mine, "# Changed")
    (SITE / MARKER).touch()
    build(mine, "# Changed")
    assert b"Changed" in contents(SITE)["lesson.html"]
    assert contents(SITE)["methods.html"] == b"mine"


def test_the_deck_goes_with_the_lesson(mine, capsys):
    build(mine)
    last_line = capsys.readouterr().out.splitlines()[-1]
    assert str(PRIVATE / "slides.html") in last_line
    assert "not for the class" in last_line
    (mine / "lesson.ipynb").rename(mine / "methods.ipynb")
    build_site.build(SITE, mine)
    assert not PRIVATE.exists()
    assert str(PRIVATE) not in capsys.readouterr().out


def test_git_ignores_both_folders_even_as_links():
    assert {f"/{SITE}", f"/{PRIVATE}"} <= set((ROOT / ".gitignore").read_text().split())


def test_a_link_stays_a_link_and_the_notes_stay_out_of_its_target(mine):
    create(Path("www/course"), THEIRS)
    SITE.symlink_to("www/course")
    for _ in range(2):
        build(mine)
    assert os.listdir("www") == ["course"]
    assert Path("www/course/lesson.html").exists()
    make_clean()
    assert SITE.is_symlink()
    assert contents(Path("www/course")) == THEIRS


def test_the_folders_of_a_build_must_be_apart(mine):
    build(mine)
    shutil.copytree(mine, SITE / "src")
    (SITE / "shortcut").symlink_to(mine.absolute())
    Path("inward").symlink_to(SITE / "src")
    for folder in (SITE, SITE / "src", PRIVATE / "a" / "b", SITE / "shortcut", Path("inward")):
        with pytest.raises(ValueError, match=f"move {folder} to a place outside it"):
            build_site.build(SITE, folder)
    build_site.build(SITE, SITE / ".." / mine)
    shutil.rmtree(PRIVATE)
    PRIVATE.symlink_to(SITE / "reveal")
    with pytest.raises(ValueError, match="leads into site"):
        build(mine)


@pytest.mark.parametrize("then", [build, lambda _: make_clean()], ids=["build", "clean"])
def test_nothing_outside_is_deleted_whatever_the_list_says(mine, then):
    build(mine)
    outside = {"a.txt": b"a", "b/c.txt": b"c"}
    create(Path("outside"), outside)
    (SITE / "shortcut").symlink_to("../outside")
    names = [
        "../outside/a.txt",
        "shortcut/a.txt",
        "shortcut",
        "../outside/b",
        "",
        ".",
        "..",
        MARKER,
    ]
    names += [str(Path("outside/a.txt").absolute()), "./index.html", "\0"]
    record = json.loads((SITE / MARKER).read_bytes())
    (SITE / MARKER).write_text(json.dumps(record | {"files": record["files"] + names}))
    then(mine)
    assert contents(Path("outside")) == outside
    assert (SITE / "shortcut").is_symlink()


def test_a_build_writes_through_no_link(mine):
    build(mine)
    (SITE / "reveal").rename("outside")
    (SITE / "reveal").symlink_to("../outside")
    before = contents(Path("outside"))
    with pytest.raises(ValueError, match="site/reveal is yours"):
        build(mine)
    assert contents(Path("outside")) == before


def test_a_list_opens_as_windows_saves_it_and_a_damaged_one_is_named(mine):
    build(mine)
    text = (SITE / MARKER).read_text()
    (SITE / MARKER).write_text(text, "utf-8-sig", newline="\r\n")
    build(mine)
    (SITE / MARKER).write_text(f"<<<<<<< HEAD\n{text}")
    with pytest.raises(ValueError, match=f"{MARKER} is damaged"):
        build(mine)


@pytest.mark.parametrize(
    ("marker", "index"),
    [("", '<a href="handout.pdf">'), ("5e1f", '<a href="handout.pdf">'), ("5e1f\nhandout.pdf", "")],
    ids=["0.1.0", "0.2.0", "0.3.4"],
)
def test_a_site_without_a_list_is_overwritten_and_the_rest_is_named_once(
    mine, capsys, marker, index
):
    rest = THEIRS | {"week1.html": b"old", "solutions.pdf": b"their own"}
    earlier = {MARKER: marker, "index.html": index, "slides.html": "NOTE", "handout.pdf": "old"}
    create(SITE, rest | {name: text.encode() for name, text in earlier.items()})
    before = contents(SITE)
    assert "no list" in make_clean()
    assert contents(SITE) == before

    build(mine)
    assert contents(SITE).items() >= rest.items()
    assert b"NOTE" not in contents(SITE)["slides.html"]
    assert not (SITE / "handout.pdf").exists()
    pdfs, kept = (line for line in capsys.readouterr().out.splitlines() if "Note" in line)
    assert "the PDFs are out of date" in pdfs
    named = ".git CNAME data homework.ipynb solutions.pdf week1.html reveal/dist/mine.css"
    assert kept.endswith(f": {', '.join(f'site/{name}' for name in named.split())}.")
    build(mine)
    assert "Note" not in capsys.readouterr().out
    assert contents(SITE).items() >= rest.items()


@pytest.mark.slow
def test_only_our_pdfs_go_out_of_date(mine):
    build(mine, builder=build_pdf.build)
    create(SITE, {"article.pdf": b"theirs"})
    build(mine, "# Changed")
    assert [path.name for path in SITE.glob("*.pdf")] == ["article.pdf"]


OLD = publishing.with_marker({"same": b"1", "gone": b"1", "a": b"1", "b/c": b"1", "data/d": b"1"})
NEW = publishing.with_marker({"same": b"2", "new": b"2", "a/c": b"2", "b": b"2", "data/e": b"2"})


def restore_the_old_build():
    for folder in (SITE, PRIVATE):
        shutil.rmtree(folder, ignore_errors=True)
        create(folder, OLD | THEIRS)


def failing_once(function, step, error):
    calls = itertools.count()

    def call(*arguments):
        if next(calls) == step:
            raise error
        return function(*arguments)

    return call


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize(
    ("owner", "name", "steps"),
    [(Path, "write_bytes", 2 * len(NEW)), (os, "rename", 2 * (len(OLD) + len(NEW)))],
)
def test_an_error_at_any_step_leaves_both_folders_whole(
    mine, monkeypatch, owner, name, steps, error
):
    restore_the_old_build()
    for step in range(steps):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, failing_once(getattr(owner, name), step, error))
            with pytest.raises(error):
                publishing.publish({SITE: NEW, PRIVATE: NEW})
        assert contents(SITE) == contents(PRIVATE) == OLD | THEIRS


KILLED_AT_A_STEP = """
import itertools, os, signal, sys
from pathlib import Path
from tools.course import publishing

steps = itertools.count()

def kill_in_time(event, _):
    if event in ("os.rename", "os.remove") and next(steps) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(kill_in_time)
publishing.publish(dict.fromkeys([Path("site"), Path("site-lecturer")], {new}))
"""


@pytest.mark.slow
def test_a_kill_at_any_step_loses_nothing_and_the_next_build_works(mine):
    following = publishing.with_marker({"same": b"3", "b": b"3", "gone": b"3"})
    for step in itertools.count():
        restore_the_old_build()
        command = [sys.executable, "-Sc", KILLED_AT_A_STEP.format(new=NEW), str(step)]
        status = subprocess.call(command, env=os.environ | {"PYTHONPATH": str(ROOT)})
        assert all(contents(each).items() >= THEIRS.items() for each in (SITE, PRIVATE))
        publishing.publish({SITE: following, PRIVATE: following})
        assert contents(SITE) == contents(PRIVATE) == following | THEIRS
        if status == 0:
            break
        assert status == -9
    assert step > 2 * (len(OLD) + len(NEW))


NAMES = st.sets(st.sampled_from(["a", "b/c", "b/d/e", "data/f", "data/deep/g", "ü\n.txt"]))


@given(builds=st.lists(NAMES, max_size=4))
def test_a_folder_holds_the_last_build_and_the_lecturers_files(tmp_path_factory, builds):
    folder = tmp_path_factory.mktemp("site")
    create(folder, THEIRS)
    for number, names in enumerate(builds):
        files = publishing.with_marker(dict.fromkeys(names, bytes([number])))
        publishing.publish({folder: files})
        assert contents(folder) == files | THEIRS
        assert all(any(path.iterdir()) for path in folder.rglob("*") if path.is_dir())
