"""Imports run one way, and the folders say which."""

import ast
import sys
from graphlib import TopologicalSorter

from tests import ROOT

PACKAGE = ROOT / "fermipfd"
FOLDERS = ["_core", "_expansions", "_applications", "_figures", "teaching", "_command"]
# The other folders of tools/ that each may import.
STAGES = {"text": [], "course": ["text"], "web": ["text", "course"], "pdf": ["text", "course"]}
ENTRY_POINTS = {"environment", "lab", "build_site", "build_pdf", "clean"}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py")}
TOOLS = {module_name(path): path for path in (ROOT / "tools").rglob("*.py")}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path.name}: a relative import hides the folder"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES | TOOLS else node.module for name in names)


def layer(module):
    """The package itself gathers the first three folders, and `plotting` the first five."""
    name = module.partition(".")[2].partition(".")[0]
    public = {"": 2.5, "parameters": 2.5, "plotting": 4.5, "__main__": 5}
    return public[name] if name in public else FOLDERS.index(name)


def test_imports_only_go_down():
    graph = {}
    for module, path in MODULES.items():
        imported = set(imports(path))
        graph[module] = imported & set(MODULES)
        assert all(layer(name) <= layer(module) for name in graph[module]), module
        libraries = {name.split(".")[0] for name in imported - graph[module]}
        if layer(module) < FOLDERS.index("_figures"):
            assert libraries - sys.stdlib_module_names <= {"numpy", "scipy"}, module
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)  # Raises on a cycle.


def stage(module):
    return module.split(".")[1]


def test_the_imports_of_the_tools_only_go_down():
    assert set(map(stage, TOOLS)) == set(STAGES) | ENTRY_POINTS
    graph = {module: set(imports(path)) & set(TOOLS) for module, path in TOOLS.items()}
    for module, imported in graph.items():
        if stage(module) in STAGES:
            assert set(map(stage, imported)) <= {stage(module), *STAGES[stage(module)]}, module
    assert set(TopologicalSorter(graph).static_order()) == set(TOOLS)  # Raises on a cycle.
