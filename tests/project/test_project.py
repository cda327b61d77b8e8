"""The project as a whole: the direction of imports, the docs and the web site."""

import re
import shlex
import subprocess
import sys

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


def test_site_is_complete_and_loads_nothing_from_outside(tmp_path):
    site = tmp_path / "web site"
    command = [sys.executable, "-m", "tools.build_site"]
    subprocess.run([*command, site], cwd=ROOT, check=True, capture_output=True)
    index = (site / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'<h2><a href="(\w+)\.html"', index) == notebooks.names()
    assert index.count("<img") == len(notebooks.names())
    for page in site.glob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert not re.search(r'src="(https?:)?//|import\(|<link[^>]*"http', text), page.name
        for target in re.findall(r'(?:href|src)="(?!https:|data:|#)([^"?#]+)', text):
            assert (site / target).exists(), (page.name, target)

    refused = subprocess.run([*command, tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert "did not write" in refused.stderr
    assert (site / "index.html").exists()
