"""Write the stored notebooks as a web site and slides that need no network: `make html`."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import jinja2
from jupyter_server_mathjax.app import STATIC_ASSETS_PATH
from nbconvert.filters import Highlight2HTML, markdown2html_mistune
from pygments.formatters import HtmlFormatter

from fermipfd._command import exercises, notebooks
from tools import cells

TEMPLATES = Path(__file__).with_name("templates")
MARKER = ".built-by-make-html"
PDFS = {"article.pdf": "the article", "handout.pdf": "the handout"}


def markdown(text: str) -> str:
    html = re.sub(r'<a class="anchor-link".*?</a>', "", markdown2html_mistune(text))
    return re.sub(r'href="(\w+)\.ipynb', r'href="\1.html', html)


def describe(name: str) -> dict[str, object]:
    title, summary = notebooks.heading(notebooks.read(name))
    content = cells.read(name)
    pictures = [output for cell in content for output in cell.outputs if "image/png" in output]
    return {
        "name": name,
        "title": title,
        "summary": summary,
        "cells": content,
        "pictures": pictures,
    }


def slides(lesson: list[cells.Cell]) -> list[list[cells.Cell]]:
    found: list[list[cells.Cell]] = []
    for cell in lesson:
        if cell.slide == "slide":
            found.append([])
        if cell.slide != "skip":
            found[-1].append(cell)
    return found


def render(pdfs: dict[str, str]) -> dict[str, str]:
    """Return the text of each file."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters |= {
        "markdown": markdown,
        "highlight": Highlight2HTML(pygments_lexer="python"),
    }
    templates.globals |= {"replies": exercises.REPLIES, "otherwise": exercises.OTHERWISE}
    pages = [describe(name) for name in notebooks.names()]
    lesson = cells.read("lesson")
    (explorer,) = (cell for cell in lesson if "explorer" in cell.tags)
    page, index, deck = (
        templates.get_template(f"{n}.html.j2") for n in ("page", "contents", "slides")
    )
    return {
        f"{p['name']}.html": page.render(pages=pages, number=i) for i, p in enumerate(pages)
    } | {
        "index.html": index.render(pages=pages, explorer=explorer, pdfs=pdfs),
        "slides.html": deck.render(
            slides=slides(lesson), title=notebooks.heading(notebooks.read("lesson"))[0]
        ),
        "site.js": (TEMPLATES / "site.js").read_text("utf-8"),
        "site.css": HtmlFormatter().get_style_defs(".highlight")
        + (TEMPLATES / "site.css").read_text("utf-8"),
    }


def require_ours(site: Path) -> None:
    if site.exists() and any(site.iterdir()) and not (site / MARKER).exists():
        raise ValueError(f"{site} holds files that this tool did not write; move them")


def build(site: Path) -> None:
    require_ours(site)
    pdfs = {name: words for name, words in PDFS.items() if (site / name).exists()}
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "site")
        # The copy of MathJax comes from a pinned package, so none is committed.
        shutil.copytree(STATIC_ASSETS_PATH, draft / "mathjax")
        (draft / MARKER).touch()
        for name, text in render(pdfs).items():
            (draft / name).write_text(text, "utf-8")
        for file in [*notebooks.FOLDER.glob("*.ipynb"), *(site / name for name in pdfs)]:
            shutil.copy(file, draft)
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(draft, site)
    print(f"open {site / 'index.html'}")


if __name__ == "__main__":
    try:
        build(Path(sys.argv[1]))
    except ValueError as error:
        sys.exit(f"the site was not built: {error}")
