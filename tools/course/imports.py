"""The modules of a lecturer's folder that a notebook imports. A student needs them to run it."""

import ast
from contextlib import suppress
from pathlib import Path

from tools.course import links
from tools.course.cells import Cell, note


def imported_by(cells: list[Cell], folder: Path) -> list[str]:
    """Return the files that the cells import, directly or through one another.

    Students do not get a speaker's note, and so do not need what it imports.
    """
    files: set[str] = set()
    for cell in (cell for cell in cells if cell.is_code and cell.slide != "notes"):
        pending = _imported_names(cell.source)
        while pending:
            for file in _files_of(pending.pop(), folder):
                name = links.inside(folder, file.relative_to(folder).as_posix())
                if name is None:
                    note(f"{cell.place} imports {file}, which leads out of the folder; copy it in")
                elif name not in files:
                    files.add(name)
                    pending |= _imported_names(file.read_text("utf-8-sig", errors="replace"))
    return sorted(files)


def _files_of(module: str, folder: Path) -> list[Path]:
    """Return the one file of a module, or all Python files of a package."""
    return [*folder.glob(f"{module}.py"), *folder.glob(f"{module}/**/*.py")]


def _imported_names(code: str) -> set[str]:
    """Return the top-level modules, as "a" for `import a.b`."""
    names = []
    for node in (node for tree in _syntax_trees(code) for node in ast.walk(tree)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level == 0 and node.module:
            names.append(node.module)
    return {name.partition(".")[0] for name in names}


def _syntax_trees(code: str) -> list[ast.Module]:
    """A cell with IPython's magics, or with gaps for a student, is read line by line."""
    with suppress(SyntaxError):
        return [ast.parse(code)]
    trees = []
    for line in code.splitlines():
        with suppress(SyntaxError):
            trees.append(ast.parse(line.strip().replace("import (", "import _  # (")))
    return trees
