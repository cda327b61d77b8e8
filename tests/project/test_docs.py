"""The README and the docs."""

import re
import shlex

import pytest

import fermipfd as fp
from fermipfd._command import cli, notebooks
from tests import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_interface_page_names_everything_public():
    text = (ROOT / "docs" / "interface.md").read_text(encoding="utf-8")
    assert [name for name in fp.__all__ if f"`{name}" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_commands_in_the_docs(page, monkeypatch):
    """The Python examples run as doctests. Here `figures` stops short of starting the kernels."""
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    makefile = (ROOT / "Makefile").read_text()
    for target in re.findall(r"(?:`|^)make ([a-z]+)", text, re.MULTILINE):
        assert f"\n{target}:" in makefile

    def check_only(names, given, *folders):
        taken = [notebooks.checked_parameters(notebooks.read(name), given) for name in names]
        assert set().union(*taken) == set(given)

    monkeypatch.setattr("fermipfd._command.runner.run", check_only)
    for command in re.findall(r"^(?:\$ )?(?:\.venv/bin/)?fermipfd ([^\[\n]*)$", text, re.MULTILINE):
        assert cli.main(shlex.split(command, comments=True)) == 0, command
