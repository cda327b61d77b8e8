"""Write notebooks as a web site and slides that need no network: `make html`."""

import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import metadata
from itertools import groupby
from pathlib import Path

import jinja2
import nbformat
from jupyter_server_mathjax.app import STATIC_ASSETS_PATH
from nbconvert.filters import Highlight2HTML
from pygments.formatters import HtmlFormatter

from fermipfd._command import notebooks
from fermipfd._figures import saving
from fermipfd.teaching._answers import CALL
from tools import cells, equations, exercises, markup, runs
from tools.cells import Pages

TEMPLATES = Path(__file__).with_name("templates")
# It marks a folder as ours to replace, and holds a checksum of the notebooks that it shows.
MARKER = ".built-by-make-html"
PDFS = {"article": "the article", "handout": "the handout", "solutions": "its solutions"}
# These come from pinned packages, so no copy is committed.
REVEAL = metadata.distribution("sphinx-revealjs").locate_file("sphinx_revealjs/_static/revealjs")
REVEAL_FILES = ["dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE"]
# In any language a hint is a paragraph that starts in italics.
_BEFORE_HINT = re.compile(r"\n\s*\n(?=[*_]*Hint|[*_]\w[^*_\n]*[*_])")

Originals = dict[str, notebooks.Notebook]


def read(folder: Path) -> tuple[Originals, Pages]:
    """Do all that the site and the PDFs share, so that they cannot disagree."""
    originals = {}
    for name in notebooks.names(folder):
        path = folder / f"{name}.ipynb"
        if name in ("index", "slides"):
            raise ValueError(f"{path} would replace the site's own {name}.html; rename it")
        if notebooks.AUTOMATIC_NAME.search(name):
            print(f"Note: {path} is left out; to publish it, give it a name of your own.")
        else:
            originals[name] = runs.with_current_outputs(path)
    if not originals:
        raise ValueError(f"{folder} holds no notebook; name a folder that does with NOTEBOOKS=")
    pages = {name: cells.read(notebook) for name, notebook in originals.items()}
    # The solutions may refer to the lesson's equations.
    for _, group in groupby(pages, lambda name: name.replace("solutions", "lesson")):
        equations.number([cell for name in group for cell in pages[name]])
    pages = {name: cells.with_captions(page) for name, page in pages.items()}
    return originals, exercises.pair_all(pages, folder)


def slides(lesson: list[cells.Cell]) -> list[list[cells.Cell]]:
    """Return the cells of each slide. A hint and a solution each wait for a key press."""
    deck: list[list[cells.Cell]] = [[]]
    for cell in lesson:
        is_check = cell.kind == "replies" or (cell.kind == "answer" and CALL.search(cell.source))
        if cell.slide == "skip" or is_check:
            continue
        is_start = cell.kind == "exercise" or (cell.kind == "text" and re.match("#+ ", cell.source))
        if cell.slide in ("slide", "subslide") or (cell.slide == "-" and is_start):
            # Notes that come before the first slide belong to it.
            deck += [[]] if any(each.slide != "notes" for each in deck[-1]) else []
        text, *hints = _BEFORE_HINT.split(cell.source) if cell.kind == "exercise" else [cell.source]
        deck[-1] += [replace(cell, source=text)]
        deck[-1] += [replace(cell, source=hint, slide="fragment") for hint in hints]
    return deck if any(cell.slide != "notes" for cell in deck[0]) else []


def describe(notebook: notebooks.Notebook, page: list[cells.Cell]) -> dict:
    title, summary = notebook.heading()
    title = re.sub(r"</?(h1|a)\b[^>]*>", "", markup.to_html(f"# {title}", [])).strip()
    shown = [cell for cell in page if cell.slide != "notes"]
    pictures = [output for cell in shown for output in cell.outputs if "image/png" in output]
    heading = {"name": notebook.name, "title": title, "summary": summary}
    return heading | {"cells": shown, "pictures": pictures}


def without_notes(notebook: notebooks.Notebook) -> str:
    """Return the notebook that a student downloads."""
    kept = [cell for cell in notebook.content.cells if cells.slide_type(cell) != "notes"]
    return nbformat.writes(nbformat.from_dict(notebook.content | {"cells": kept})) + "\n"


def render(originals: Originals, files: Pages, pdfs: dict[str, str]) -> dict[str, str]:
    """Return the text of each file of the site."""
    loader = jinja2.FileSystemLoader(TEMPLATES)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters["markdown"] = partial(markup.to_html, pages=files)
    templates.filters["plain"] = lambda html: re.sub(r"<[^>]*>|\\[()]", "", html)
    templates.filters["highlight"] = Highlight2HTML(pygments_lexer="python")

    def fill(template: str, **values: object) -> str:
        return templates.get_template(f"{template}.html.j2").render(**values)

    pages = [describe(originals[name], page) for name, page in files.items()]
    texts = {f"{p['name']}.html": fill("page", pages=pages, number=i) for i, p in enumerate(pages)}
    texts |= {f"{name}.ipynb": without_notes(notebook) for name, notebook in originals.items()}
    lesson = next((page for page in pages if page["name"] == "lesson"), None)
    if deck := slides(files.get("lesson", [])):
        texts["slides.html"] = fill("slides", title=lesson["title"], deck=deck)
    explorers = [cell for cell in (lesson["cells"] if lesson else []) if cell.is_explorer]
    parts = {"explorers": explorers[:1], "lesson": lesson, "has_slides": bool(deck)}
    texts["index.html"] = fill("contents", pages=pages, pdfs=pdfs, **parts)
    texts["site.js"] = (TEMPLATES / "site.js").read_text("utf-8")
    # The default style has too little contrast.
    colours = HtmlFormatter(style="xcode").get_style_defs(".highlight")
    texts["site.css"] = colours + (TEMPLATES / "site.css").read_text("utf-8")
    return texts


def build(site: Path, folder: Path, typeset: Callable[..., dict] | None = None) -> None:
    """Replace the site. Unless we `typeset` new PDFs, those that show these notebooks stay."""
    marker = site / MARKER
    if site.exists() and any(site.iterdir()) and not marker.exists():
        raise ValueError(f"{site} holds files that this tool did not write; move them")
    originals, files = read(folder)
    checksum = saving.checksum([repr(files)])
    if typeset:
        pdfs = typeset(files, folder)
    else:
        is_current = marker.exists() and marker.read_text() == checksum
        pdfs = {file.name: file.read_bytes() for file in site.glob("*.pdf") if is_current}
    texts = render(originals, files, {n: words for n, words in PDFS.items() if f"{n}.pdf" in pdfs})
    contents = pdfs | {name: text.encode() for name, text in (texts | {MARKER: checksum}).items()}
    contents |= {f"reveal/{name}": Path(REVEAL, name).read_bytes() for name in REVEAL_FILES}
    site.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=site.parent, prefix=".site-") as temporary:
        draft = Path(temporary, "new")
        shutil.copytree(STATIC_ASSETS_PATH, draft / "mathjax")
        saving.write_together({draft / name: data for name, data in contents.items()})
        if site.exists():
            site.rename(Path(temporary, "old"))
        draft.rename(site)
    print(f"Built from {folder}. Open", ", ".join(str(site / n) for n in ["index.html", *pdfs]))
    if Path("my_notebooks").is_dir() and not folder.samefile("my_notebooks"):
        print("To build your own copies instead, add NOTEBOOKS=my_notebooks.")


def main(builder: Callable[[Path, Path], None]) -> None:
    """Call a builder with the arguments SITE [FOLDER], and report a mistake in one line."""
    site, folder = Path(sys.argv[1]), Path(*sys.argv[2:] or [saving.NOTEBOOKS])
    try:
        builder(site, folder)
    except (ValueError, OSError) as error:
        sys.exit(" ".join(f"Nothing was built: {error}".split()))


if __name__ == "__main__":
    main(build)
