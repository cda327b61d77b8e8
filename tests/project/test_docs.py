"""The README and the docs."""

import re
import shlex
import shutil
from contextlib import nullcontext

import pytest

import fermipfd as fp
from fermipfd._command import cli
from tests import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_interface_page_names_everything_public():
    text = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    assert [name for name in fp.__all__ if f"`{name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_commands_in_the_docs(page, monkeypatch, tmp_path):
    """The Python examples run as doctests. Here `figures` stops where papermill would start."""
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    makefile = (ROOT / "Makefile").read_text()
    for target in re.findall(r"(?:`|^)make ([a-z]+)", text, re.MULTILINE):
        assert f"\n{target}:" in makefile

    class StartedError(Exception):
        pass

    def start(*arguments, **options):
        raise StartedError

    monkeypatch.setattr("papermill.execute_notebook", start)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "notebooks", "my_notebooks")
    for command in re.findall(r"^ *(?:\.venv/bin/)?fermipfd ([^\[\n]*)$", text, re.MULTILINE):
        with pytest.raises(StartedError) if command.startswith("figures") else nullcontext():
            assert cli.main(shlex.split(command, comments=True)) == 0, command
