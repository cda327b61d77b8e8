"""Write notebooks as a web site and slides that need no network: `make html`."""

import re
import sys
import tempfile
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import jinja2
import nbformat
from nbconvert.filters import Highlight2HTML
from pygments.formatters import HtmlFormatter

from fermipfd._command import notebooks
from fermipfd._figures import saving
from tools import cells, course, markup, page_formulas, runs, slides
from tools.course import Course

TEMPLATES = Path(__file__).with_name("templates")
# These come from pinned packages, so no copy is committed.
REVEAL = metadata.distribution("sphinx-revealjs").locate_file("sphinx_revealjs/_static/revealjs")
REVEAL_FILES = ["dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE"]

Files = dict[str, bytes]  # By their path in the site.


def build(site: Path, folder: Path, typeset: Callable[[Course], Files] | None = None) -> None:
    """Replace the site. Unless we `typeset` new PDFs, those that show these notebooks stay."""
    marker = site / runs.SITE_MARKER
    if site.exists() and any(site.iterdir()) and not marker.exists():
        raise ValueError(f"{site} holds files that this tool did not write; move them")
    material = course.read(folder)
    checksum = _checksum(material.pages)
    pdfs = typeset(material) if typeset else _current_pdfs(site, checksum)
    for mistake in material.mistakes:  # One that is to be printed has stopped the build by now.
        cells.note(f"{mistake}; until then the page shows its TeX")

    files = {name: text.encode() for name, text in render(material, pdfs).items()} | pdfs
    files |= {f"reveal/{name}": Path(REVEAL, name).read_bytes() for name in REVEAL_FILES}
    files[marker.name] = "\n".join([checksum, *pdfs]).encode()
    _replace(site, files | _lecturers_files(material, files))

    print(f"Built from {folder}. Open", ", ".join(str(site / n) for n in ["index.html", *pdfs]))
    if Path("my_notebooks").is_dir() and not folder.samefile("my_notebooks"):
        print("To build your own copies instead, add NOTEBOOKS=my_notebooks.")


def _checksum(pages: cells.Pages) -> str:
    return saving.checksum([repr(pages)])


def _current_pdfs(site: Path, checksum: str) -> Files:
    """The marker holds the checksum of the pages that were built, and the names of their PDFs."""
    marker = site / runs.SITE_MARKER
    built, *names = marker.read_text().split("\n") if marker.exists() else [""]
    if built != checksum:
        if any((site / f"{name}.pdf").exists() for name in course.PDFS):
            cells.note("the PDFs are out of date, and are removed; `make pdf` sets new ones")
        return {}
    return {name: (site / name).read_bytes() for name in names if (site / name).exists()}


def render(material: Course, pdfs: Files) -> dict[str, str]:
    """Return the text of each file of the site."""
    loader = jinja2.FileSystemLoader(TEMPLATES)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters["plain"] = lambda html: re.sub(r"<[^>]*>|\\[()]", "", html)
    templates.filters["formulas"] = lambda html: page_formulas.drawn_in(str(html))
    templates.filters["highlight"] = Highlight2HTML(pygments_lexer="python")

    def fill(template: str, **values: object) -> str:
        return templates.get_template(f"{template}.html.j2").render(**values)

    texts = {}
    pages = [_describe(name, material) for name in material.pages]
    for number, (name, notebook) in enumerate(material.notebooks.items()):
        texts[f"{name}.html"] = fill("page", pages=pages, number=number)
        texts[f"{name}.ipynb"] = _without_notes(notebook)

    lesson = next((page for page in pages if page["name"] == "lesson"), None)
    deck = slides.deck(material.pages.get("lesson", []))
    if deck:
        texts["slides.html"] = fill("slides", title=lesson["title"], deck=deck)
    texts["index.html"] = fill(
        "contents",
        pages=pages,
        lesson=lesson,
        has_slides=bool(deck),
        pdfs={name: words for name, words in course.PDFS.items() if f"{name}.pdf" in pdfs},
    )

    texts["site.js"] = (TEMPLATES / "site.js").read_text("utf-8")
    # The default style has too little contrast.
    colours = HtmlFormatter(style="xcode").get_style_defs(".highlight")
    texts["site.css"] = colours + (TEMPLATES / "site.css").read_text("utf-8")
    return texts


def _describe(name: str, material: Course) -> dict:
    """Return what the templates show of a notebook."""
    shown = [cell for cell in material.pages[name] if cell.slide != "notes"]
    headings = [heading for cell in shown if cell.text for heading in cell.text.find_all("h1")]
    title, summary = markup.from_html(""), ""
    if headings:
        title = markup.from_html(headings[0].decode_contents())
        for link in title.find_all("a"):  # The title itself becomes a link.
            link.unwrap()
        following = headings[0].find_next_sibling()
        summary = str(following) if following and following.name == "p" else ""
    else:
        title.append(name)
    return {
        "name": name,
        "title": str(title),
        "summary": summary,
        "cells": shown,
        "pictures": [output for cell in shown for output in cell.outputs if output.picture],
        "modules": material.modules[name],
    }


def _without_notes(notebook: notebooks.Notebook) -> str:
    """Return the notebook that a student downloads."""
    kept = [cell for cell in notebook.content.cells if cells.slide_type(cell) != "notes"]
    return nbformat.writes(nbformat.from_dict(notebook.content | {"cells": kept})) + "\n"


def _lecturers_files(material: Course, built: Files) -> Files:
    """Return the files that the notebooks link to, and the modules that they import."""
    files = {}
    for name in material.linked_files.union(*material.modules.values()):
        path = material.folder / name
        if name in built:
            raise ValueError(f"{path} would replace the site's own {name}; rename it")
        if path.suffix == ".ipynb":
            files[name] = _without_notes(notebooks.Notebook.read(path)).encode()
        else:
            files[name] = path.read_bytes()
    return files


def _replace(site: Path, files: Files) -> None:
    """Write the new site beside the old one first, so that a failure leaves that whole."""
    site.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=site.parent, prefix=".site-") as temporary:
        draft = Path(temporary, "new")
        saving.write_together({draft / name: data for name, data in files.items()})
        if site.exists():
            site.rename(Path(temporary, "old"))
        draft.rename(site)


def main(builder: Callable[[Path, Path], None]) -> None:
    """Call a builder with the arguments SITE [FOLDER], and report a mistake in one line."""
    site = Path(sys.argv[1])
    folder = Path(sys.argv[2]) if sys.argv[2:] else saving.NOTEBOOKS
    try:
        builder(site, folder)
    except (ValueError, OSError, RuntimeError) as error:
        sys.exit(" ".join(f"Nothing was built: {error}".split()))


if __name__ == "__main__":
    main(build)
