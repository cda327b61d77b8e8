"""Write the stored notebooks as a web site that needs no network: `make html`."""

import html
import re
import shutil
import sys
import tempfile
from pathlib import Path

import jinja2
import nbformat
from jupyter_server_mathjax.app import STATIC_ASSETS_PATH
from nbconvert import HTMLExporter

from fermipfd._command import notebooks

TEMPLATES = Path(__file__).with_name("templates")
MARKER = ".built-by-make-html"
# The copy of MathJax comes from a pinned package, so none is committed.
MATHJAX = "mathjax/MathJax.js?config=TeX-AMS-MML_HTMLorMML-full,Safe"


def describe(name: str) -> dict[str, str]:
    """Take a notebook's title and summary from its first cell, and its first figure."""
    notebook = notebooks.read(name)
    cells, (title, summary) = notebook["cells"], notebooks.heading(notebook)
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    pictures = ["".join(data["image/png"]) for data in outputs if "image/png" in data]
    thumbnail = pictures[0] if pictures else ""
    return {"name": name, "title": title, "summary": summary, "thumbnail": thumbnail}


def render(page: dict[str, str], neighbours: dict[str, dict[str, str]]) -> str:
    notebook = nbformat.read(notebooks.FOLDER / f"{page['name']}.ipynb", as_version=4)
    notebook.metadata["title"] = page["title"]
    exporter = HTMLExporter(template_file=str(TEMPLATES / "page.html.j2"), mathjax_url=MATHJAX)
    text, _ = exporter.from_notebook_node(notebook, {"neighbours": neighbours})
    description = html.escape(f"A figure of: {page['title']}")
    text = text.replace("No description has been provided for this image", description)
    return re.sub(r'href="(\w+)\.ipynb', r'href="\1.html', text)


def build(site: Path) -> None:
    if site.exists() and any(site.iterdir()) and not (site / MARKER).exists():
        sys.exit(f"{site} holds files that this tool did not write; move them or choose another")
    pages = [describe(name) for name in notebooks.names()]
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "site")
        shutil.copytree(STATIC_ASSETS_PATH, draft / "mathjax")
        (draft / MARKER).touch()
        for i, page in enumerate(pages):
            steps = {"Previous": i - 1, "Next": i + 1}
            neighbours = {word: pages[j] for word, j in steps.items() if 0 <= j < len(pages)}
            (draft / f"{page['name']}.html").write_text(render(page, neighbours), "utf-8")
        index = jinja2.Template(
            (TEMPLATES / "contents.html.j2").read_text("utf-8"), autoescape=True
        )
        (draft / "index.html").write_text(index.render(pages=pages), "utf-8")
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(draft, site)
    print(f"open {site / 'index.html'}")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
