"""The project as a whole: the direction of imports, the docs and the web site."""

import ast
import re
import shlex
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import fermipfd as fp
from fermipfd import _cli, _notebooks

from .figure_data import ROOT

FLOORS = [
    "_checks _distributions _series _pole_expansion",
    "_matsubara _matsubara_measure _paper _pfd _pfd_roots _pade _minimax",
    "_selection _matrices _density _leads _wire _integrator _transport __init__",
    "_files parameters plotting _notebooks _runner _pole_table _cli __main__",
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_imports_only_go_down():
    floor = {name: i for i, names in enumerate(FLOORS) for name in names.split()}
    graph = {}
    for path in (ROOT / "fermipfd").glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
        graph[path.stem] = {n.module or a.name for n in imports if n.level for a in n.names}
        assert all(floor[name] <= floor[path.stem] for name in graph[path.stem]), path.name
        outside = [n.module for n in imports if not n.level]
        outside += [a.name for n in nodes if isinstance(n, ast.Import) for a in n.names]
        libraries = {name.split(".")[0] for name in outside} - sys.stdlib_module_names
        assert floor[path.stem] == 3 or libraries <= {"numpy", "scipy"}, path.name
    assert set(TopologicalSorter(graph).static_order()) == set(floor)  # Raises on a cycle.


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
        taken = [_notebooks.checked_parameters(_notebooks.read(name), given) for name in names]
        assert set().union(*taken) == set(given)

    monkeypatch.setattr("fermipfd._runner.run", check_only)
    for command in re.findall(r"^(?:\$ )?(?:\.venv/bin/)?fermipfd ([^\[\n]*)$", text, re.MULTILINE):
        assert _cli.main(shlex.split(command, comments=True)) == 0, command


def test_site_is_complete_and_loads_nothing_from_outside(tmp_path):
    site = tmp_path / "web site"
    command = [sys.executable, "-m", "tools.build_site"]
    subprocess.run([*command, site], cwd=ROOT, check=True, capture_output=True)
    index = (site / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'<h2><a href="(\w+)\.html"', index) == _notebooks.names()
    assert index.count("<img") == len(_notebooks.names())
    for page in site.glob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert not re.search(r'src="(https?:)?//|import\(|<link[^>]*"http', text), page.name
        for target in re.findall(r'(?:href|src)="(?!https:|data:|#)([^"?#]+)', text):
            assert (site / target).exists(), (page.name, target)

    refused = subprocess.run([*command, tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert "did not write" in refused.stderr
    assert (site / "index.html").exists()
