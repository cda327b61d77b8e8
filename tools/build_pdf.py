"""Typeset the article and the handout from the stored notebooks: `make pdf`."""

import re
import sys
from functools import cache
from pathlib import Path

import jinja2

import fermipfd
from fermipfd._command import notebooks
from fermipfd._command.files import write_together
from tools import build_site, cells, typeset

read = cache(cells.read)


def typst(code: str) -> str:
    return f"```{{=typst}}\n{code}\n```"


def prose(text: str) -> str:
    """On paper a link to another notebook is just its words."""
    return re.sub(r"\[([^]]*)\]\(\w+\.ipynb\)", r"\1", text)


def figure(cell: cells.Cell, scale: float, placement: str = "none") -> str:
    if not cell.caption:
        raise ValueError(f"the figure {cell.figure} has no caption")
    # All figures are scaled alike, so their type is of one size.
    image = f'scale({scale:.0%}, reflow: true, box(width: 7in, image("{cell.figure}.pdf")))'
    start = typst(f"#figure({image}, kind: image, placement: {placement}, caption: [")
    return "\n\n".join([start, prose(cell.caption), typst(f"]) <{cell.figure}>")])


def printed(cell: cells.Cell, stream: str) -> str:
    """Return a cell's text or outputs. `stream` is the format for what it prints."""
    if not cell.is_code:
        return prose(cell.source)
    parts = []
    for output in cell.outputs:
        if "text/markdown" not in output and "stream" not in output:
            raise ValueError(f"an output cannot be typeset: {output['text/plain']}")
        parts.append(output.get("text/markdown") or stream.format(output["stream"].rstrip()))
    return "\n\n".join(parts)


def article() -> str:
    def part(name: str, tag: str) -> str:
        texts = [printed(cell, "{}") for cell in read(name) if f"article:{tag}" in cell.tags]
        if not (texts and all(texts)):
            raise ValueError(f"{name} has no text tagged article:{tag}")
        # The frame has its own headings.
        return "\n\n".join(re.sub(r"\A#+ .*\n+", "", text) for text in texts)

    def named_figure(name: str, saved: str) -> str:
        found = [cell for cell in read(name) if cell.figure == saved]
        if not found:
            raise ValueError(f"{name} saves no figure {saved}")
        return figure(found[0], 0.86, "auto")

    def see(saved: str) -> str:
        return f"`#ref(<{saved}>);`{{=typst}}"

    frame = jinja2.Template((build_site.TEMPLATES / "article.md.j2").read_text("utf-8"))
    return frame.render(part=part, figure=named_figure, see=see, version=fermipfd.__version__)


def handout() -> str:
    def listing(cell: cells.Cell) -> str:
        code = f"```python\n{cell.source}\n```\n\n" if cell.is_code else ""
        return code + printed(cell, "```\n{}\n```")

    parts, solutions = [typst('#set document(title: "Lesson", date: none)')], []
    for cell in read("lesson"):
        if cell.solution:
            parts.append(typst("#room-for-answer"))
            solutions += map(listing, cell.solution)
        elif cell.figure:
            parts.append(figure(cell, 0.75))
        elif "exercise" in cell.tags:
            parts += [typst("#block(sticky: true, breakable: false)["), listing(cell), typst("]")]
        elif not {"screen", "setup", "checks"} & set(cell.tags):
            parts.append(listing(cell))
    return "\n\n".join([*parts, typst("#pagebreak()"), "## Solutions", *solutions])


def build(site: Path) -> None:
    build_site.require_ours(site)
    figures = {file.name: file for file in notebooks.REFERENCE.glob("*.pdf")}
    texts = {"article.pdf": article(), "handout.pdf": handout()}
    files = {site / name: typeset.pdf(text, figures) for name, text in texts.items()}
    write_together({site / build_site.MARKER: b""} | files)
    print("wrote", *files)
    build_site.build(site)


if __name__ == "__main__":
    try:
        build(Path(sys.argv[1]))
    except ValueError as error:
        sys.exit(f"the PDFs were not built: {error}")
