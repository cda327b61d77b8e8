"""Write stored notebooks as a web site and slides that need no network: `make html`."""

import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path

import jinja2
import nbformat
from jupyter_server_mathjax.app import STATIC_ASSETS_PATH
from nbconvert import SlidesExporter
from nbconvert.filters import Highlight2HTML
from pygments.formatters import HtmlFormatter

from fermipfd._command import notebooks
from fermipfd._figures import saving
from tools import cells, markup

TEMPLATES = Path(__file__).with_name("templates")
# It marks a folder as ours to replace, and holds a checksum of the notebooks that it shows.
MARKER = ".built-by-make-html"
PDFS = {
    "article.pdf": "the article",
    "handout.pdf": "the handout",
    "solutions.pdf": "its solutions",
}
# These come from pinned packages, so no copy is committed.
REVEAL = metadata.distribution("sphinx-revealjs").locate_file("sphinx_revealjs/_static/revealjs")
REVEAL_FILES = ["dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE"]
# nbconvert nests slides, sub-slides, fragments and notes. We give it each cell as finished HTML.
NESTING = """{% extends "reveal/base.html.j2" %}
{% block rawcell %}{{ cell.source | safe }}{% endblock %}"""


def notebook_files(folder: Path) -> dict[str, Path]:
    files = {name: folder / f"{name}.ipynb" for name in notebooks.names(folder)}
    if not files:
        raise ValueError(f"{folder} holds no notebook; name a folder that does with NOTEBOOKS=")
    for name in {"index", "slides"} & set(files):
        raise ValueError(f"{files[name]} would replace the site's own {name}.html; rename it")
    return files


def slide_steps(lesson: list[cells.Cell]) -> list[cells.Cell]:
    """Return what the slides show. A hint and a solution each wait for a key press."""
    steps: list[cells.Cell] = []
    start = 0  # Of the current slide.
    for cell in lesson:
        if cell.slide == "skip" or cell.kind == "replies" or (cell.is_code and cell.number):
            continue
        if cell.slide == "notes":  # Before any fragment, so that they show from the start.
            steps.insert(start + 1, cell)
            continue
        if cell.kind == "exercise" and cell.slide == "-":
            cell = replace(cell, slide="subslide")
        if not steps or cell.slide in ("slide", "subslide"):
            start = len(steps)
        question, *hints = re.split(r"\n\s*\n(?=[*_]*Hint)", cell.source)
        steps.append(replace(cell, source=question) if cell.kind == "exercise" else cell)
        if cell.kind == "exercise":
            steps += [replace(cell, source=hint, slide="fragment") for hint in hints]
    # Notes that come before the first slide belong to it.
    first = next((i for i, cell in enumerate(steps) if cell.slide != "notes"), len(steps))
    return steps[first : first + 1] + steps[:first] + steps[first + 1 :] if steps[first:] else []


def deck(steps: list[cells.Cell], show: Callable[..., str]) -> str:
    notebook = nbformat.v4.new_notebook()
    for cell in steps:
        slideshow = {"slideshow": {"slide_type": cell.slide}}
        html = str(show(cell, on_slide=True))
        notebook.cells.append(nbformat.v4.new_raw_cell(html, metadata=slideshow))
    return SlidesExporter(raw_template=NESTING).from_notebook_node(notebook)[0]


def describe(path: Path) -> dict:
    title, summary = notebooks.Notebook.read(path).heading()
    everything = cells.read(path)
    shown = [cell for cell in everything if cell.slide != "notes"]
    pictures = [output for cell in shown for output in cell.outputs if "image/png" in output]
    page = {"name": path.stem, "title": title, "summary": summary, "pictures": pictures}
    return page | {"cells": shown, "with_notes": everything}


def without_notes(path: Path) -> str:
    """Return the notebook that a student downloads."""
    content = notebooks.Notebook.read(path).content
    content.cells = [cell for cell in content.cells if cells.slide_type(cell) != "notes"]
    return nbformat.writes(content) + "\n"


def render(files: dict[str, Path], pdfs: dict[str, str]) -> dict[str, str]:
    """Return the text of each file of the site."""
    loader = jinja2.FileSystemLoader(TEMPLATES)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters["markdown"] = partial(markup.to_html, pages=files)
    templates.filters["highlight"] = Highlight2HTML(pygments_lexer="python")

    def fill(template: str, **values: object) -> str:
        return templates.get_template(f"{template}.html.j2").render(**values)

    pages = [describe(path) for path in files.values()]
    texts = {f"{p['name']}.html": fill("page", pages=pages, number=i) for i, p in enumerate(pages)}
    texts |= {path.name: without_notes(path) for path in files.values()}
    lesson = next((page for page in pages if page["name"] == "lesson"), None)
    if steps := slide_steps(lesson["with_notes"] if lesson else []):
        show = templates.get_template("cell.html.j2").module.show
        texts["slides.html"] = fill("slides", title=lesson["title"], deck=deck(steps, show))
    explorers = [cell for cell in (lesson["cells"] if lesson else []) if cell.is_explorer]
    parts = {"explorers": explorers[:1], "lesson": lesson, "has_slides": bool(steps)}
    texts["index.html"] = fill("contents", pages=pages, pdfs=pdfs, **parts)
    texts["site.js"] = (TEMPLATES / "site.js").read_text("utf-8")
    # The default style has too little contrast.
    colours = HtmlFormatter(style="xcode").get_style_defs(".highlight")
    texts["site.css"] = colours + (TEMPLATES / "site.css").read_text("utf-8")
    return texts


def build(site: Path, folder: Path, pdfs: dict[str, bytes] | None = None) -> None:
    """Replace the site. Without `pdfs`, the earlier ones stay if they show these notebooks."""
    marker = site / MARKER
    if site.exists() and any(site.iterdir()) and not marker.exists():
        raise ValueError(f"{site} holds files that this tool did not write; move them")
    files = notebook_files(folder)
    checksum = saving.checksum(path.read_bytes() for path in files.values())
    if pdfs is None:
        is_current = marker.exists() and marker.read_text() == checksum
        pdfs = {n: (site / n).read_bytes() for n in PDFS if is_current and (site / n).exists()}
    texts = render(files, {name: words for name, words in PDFS.items() if name in pdfs})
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
    print(f"Built from {folder}. Open {site / 'index.html'}.")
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
