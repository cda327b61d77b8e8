"""Reading a folder of notebooks, once for the site and the PDFs, so that they cannot disagree."""

from dataclasses import dataclass
from pathlib import Path

from fermipfd._command import notebooks
from tools.course import cells, equations, exercises, imports, links, runs
from tools.course.cells import Pages, note
from tools.text import markup, mathjax, setting

PDFS = {"article": "the article", "handout": "the handout", "solutions": "its solutions"}
_OWN_PAGES = ("index", "slides")


@dataclass
class Course:
    folder: Path
    notebooks: dict[str, notebooks.Notebook]  # By name, with the outputs of their present code.
    pages: Pages
    linked_files: set[str]  # These and the modules are named relative to the folder.
    modules: dict[str, list[str]]  # By the name of the notebook that imports them.
    mistakes: list[str]  # A line for each formula that MathJax rejects.


def read(folder: Path) -> Course:
    current = {name: runs.with_current_outputs(path) for name, path in _published(folder).items()}
    pages = {name: cells.read(notebook) for name, notebook in current.items()}
    _note_what_only_the_lesson_gets(pages, folder)

    readers: dict[str, mathjax.Reader] = {}
    mistakes = []
    for names in _groups(pages):
        group = [cell for name in names for cell in pages[name]]
        reader = mathjax.Reader(equations.number(group))
        readers |= dict.fromkeys(names, reader)
        for cell in group:
            for text in cell.texts:
                mistakes += setting.set_formulas(text, reader, cell.place)
    paired = exercises.pair_all(pages, folder)  # First, since it decides which cells are notes.
    built = [f"{name}.html" for name in (*_OWN_PAGES, *pages)] + [f"{name}.pdf" for name in PDFS]
    linked_files = links.resolve(pages, folder, built)
    imported = {name: imports.imported_by(page, folder) for name, page in pages.items()}
    for name, page in paired.items():
        for cell in page:
            mistakes += _set_replies(cell, readers[name])
    return Course(folder, current, paired, linked_files, imported, mistakes)


def _set_replies(answer: cells.Cell, reader: mathjax.Reader) -> list[str]:
    """A reply is plain text, apart from its formulas. Return the mistakes in those."""
    if not answer.replies:
        return []
    mistakes = []
    by_range = [reply for *_, reply in answer.replies["ranges"]]
    for reply in [*by_range, answer.replies["complex"], answer.replies["otherwise"]]:
        text = markup.parse_formulas_only(reply)
        if markup.formulas(text):
            mistakes += setting.set_formulas(text, reader, answer.place)
            answer.replies_with_formulas[reply] = text
    return mistakes


def _published(folder: Path) -> dict[str, Path]:
    """Return the notebooks that have the project's names, and those that are tagged `publish`."""
    paths, left_out, ours = {}, [], notebooks.members()
    for name in notebooks.names(folder):
        path = folder / f"{name}.ipynb"
        is_named = not notebooks.AUTOMATIC_NAME.search(name)  # A duplicate inherits the tag.
        if not (name in ours or (is_named and notebooks.Notebook.read(path).has_tag("publish"))):
            left_out.append(str(path))
        elif name in _OWN_PAGES:
            raise ValueError(f"{path} would replace the site's own {name}.html; rename it")
        else:
            paths[name] = path
    if left_out:
        remedy = "a page needs a cell with the tag `publish`, in a notebook that you have named"
        note(f"there is no page for {', '.join(left_out)}; {remedy}")
    if not paths:
        raise ValueError(f"{folder} holds no notebook to publish; NOTEBOOKS= names the folder")
    return paths


def _note_what_only_the_lesson_gets(pages: Pages, folder: Path) -> None:
    if "lesson" not in pages:
        note(f"there are no slides and no handout, because {folder} has no lesson.ipynb")
        return
    for name, page in pages.items():
        has_slide_types = any(cell.slide != "-" for cell in page)
        if has_slide_types and name not in ("lesson", "solutions"):
            note(f"{folder / name}.ipynb gets no slides and no handout; only lesson.ipynb does")


def _groups(pages: Pages) -> list[list[str]]:
    """Return the notebooks that share macros and labels. The solutions continue the lesson."""
    together: list[str] = [name for name in ("lesson", "solutions") if name in pages]
    return [together, *([name] for name in pages if name not in together)]
