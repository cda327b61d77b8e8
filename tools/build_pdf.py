"""Typeset the article, the handout and its solutions from the notebooks: `make pdf`."""

import re
from base64 import b64decode
from dataclasses import replace
from functools import partial
from pathlib import Path

import jinja2

import fermipfd
from fermipfd._figures import saving
from tools import build_site, cells, runs, typeset

# Of a figure's own size. All figures of a document are scaled alike, so their type is of one size.
ARTICLE_SCALE, HANDOUT_SCALE = 0.86, 0.75
# The tags of cells that are not printed.
LEFT_OUT = {"screen", "setup", "checks", "parameters"}
FONT_SUFFIXES = (".ttf", ".otf", ".ttc")
# The lesson may be in any language, and its figures have no numbers on the site either.
LESSON_SETTINGS = "#set text(hyphenate: false)\n#set figure(numbering: none)"


class MissingPartError(LookupError):
    """The notebooks lack something that the article quotes."""


def typst(code: str) -> str:
    return f"```{{=typst}}\n{code}\n```"


def prose(text: str) -> str:
    """On paper a link to another notebook is just its words."""
    return re.sub(r"\[([^]]*)\]\([^):]+\.ipynb[^)]*\)", r"\1", text)


class Printer:
    """Turns cells into Markdown for pandoc, and collects the fonts and pictures that they need."""

    def __init__(self, folder: Path) -> None:
        fonts = [file for file in folder.rglob("*") if file.suffix.lower() in FONT_SUFFIXES]
        self.files = {f"font{i}{file.suffix}": file.read_bytes() for i, file in enumerate(fonts)}
        # A stored picture has a sharper twin, if `save_figure` wrote these very bytes with a PDF.
        places = [saving.REFERENCE.parent, saving.SCRATCH, folder / saving.SCRATCH]
        places += runs.CACHE.glob("*/figures")
        pngs = {pdf.with_suffix(".png"): pdf for place in places for pdf in place.glob("*.pdf")}
        self._twins = {png.read_bytes(): pdf for png, pdf in pngs.items() if png.exists()}

    def figure(self, cell: cells.Cell, png: str, scale: float, placement: str = "none") -> str:
        data = b64decode(png)
        twin = self._twins.get(data)
        name = f"{len(self.files)}.{'pdf' if twin else 'png'}"
        self.files[name] = twin.read_bytes() if twin else data
        image = f'scale({scale:.0%}, reflow: true, box(width: 7in, image("{name}")))'
        if not cell.caption:
            return typst(f"#align(center, {image})")
        start = typst(f"#figure({image}, kind: std.image, placement: {placement}, caption: [")
        label = f" <{cell.figure}>" if cell.figure else ""
        return "\n\n".join([start, prose(cell.caption), typst(f"]){label}")])

    def outputs(self, cell: cells.Cell, printed: str = "````\n{}\n````") -> str:
        """`printed` is the format for plain text."""
        parts = []
        for output in cell.outputs:
            plain = output.get("stream", output.get("text/plain", "<>")).rstrip()
            if "image/png" in output:
                parts.append(self.figure(cell, output["image/png"], HANDOUT_SCALE))
            elif markdown := output.get("text/markdown") or output.get("text/latex"):
                parts.append(markdown)
            elif "stream" in output or not plain.startswith("<"):  # As in <Some object>.
                parts.append(printed.format(plain))
            else:
                raise ValueError(f"{cell.place} has an output only for screens; tag it `screen`")
        return "\n\n".join(parts)

    def listing(self, cell: cells.Cell) -> str:
        if not cell.is_code:
            return prose(cell.source)
        code = "" if "drawing" in cell.tags else f"````python\n{cell.source}\n````\n\n"
        return code + self.outputs(cell)


def article(pages: cells.Pages, printer: Printer) -> list[typeset.Piece]:
    def part(name: str, tag: str) -> str:
        tagged = [cell for cell in pages.get(name, []) if f"article:{tag}" in cell.tags]
        texts = [printer.outputs(c, "{}") if c.is_code else prose(c.source) for c in tagged]
        if not (texts and all(texts)):
            raise MissingPartError(f"{name}.ipynb has no text tagged article:{tag}")
        # The frame has its own headings.
        return "\n\n".join(re.sub(r"\A#+ .*\n+", "", text) for text in texts)

    def figure(name: str, saved: str) -> str:
        for cell in pages.get(name, []):
            if cell.figure == saved and cell.caption and "image/png" in cell.outputs[-1]:
                return printer.figure(cell, cell.outputs[-1]["image/png"], ARTICLE_SCALE, "auto")
        raise MissingPartError(f"{name}.ipynb has no figure {saved} with a caption")

    def see(saved: str) -> str:
        return f"`#ref(<{saved}>);`{{=typst}}"

    paragraphs = (build_site.TEMPLATES / "article.md.j2").read_text("utf-8").splitlines()
    frame = jinja2.Template("\n\n".join(paragraphs))
    text = frame.render(part=part, figure=figure, see=see, version=fermipfd.__version__)
    return [typeset.Piece(text, "a cell tagged for the article")]


def handout(lesson: list[cells.Cell], printer: Printer) -> list[typeset.Piece]:
    pieces = []
    for cell in lesson:
        is_left_out = LEFT_OUT & set(cell.tags) or cell.is_explorer
        if is_left_out or cell.slide == "notes" or cell.kind in ("answer", "solution", "replies"):
            continue
        text = printer.listing(cell)
        if cell.kind == "exercise":
            text = "\n\n".join([typst("#exercise["), text, typst("]")])
        pieces.append(typeset.Piece(text, cell.place))
    return pieces


def solutions(pages: cells.Pages, printer: Printer) -> list[typeset.Piece]:
    parts = [part for cell in pages.get("lesson", []) for part in cell.parts]
    titles = [c for c in pages.get("solutions", [])[:1] if parts and re.match("# ", c.source)]
    shown = [replace(c, source=c.source.partition("\n")[0]) for c in titles if not c.label] + parts
    return [typeset.Piece(printer.listing(c), c.place) for c in shown if not LEFT_OUT & set(c.tags)]


def pdfs(pages: cells.Pages, folder: Path) -> dict[str, bytes]:
    printer, lesson = Printer(folder), pages.get("lesson", [])
    texts = {"handout": handout(lesson, printer), "solutions": solutions(pages, printer)}
    settings = typeset.Piece(typst(LESSON_SETTINGS), "the settings")
    texts = {name: [settings, *pieces] for name, pieces in texts.items() if pieces}
    try:
        texts["article"] = article(pages, printer)
    except MissingPartError as missing:
        if "claims" in pages:  # As in a copy from an earlier release.
            texts["article"] = article(build_site.read(saving.NOTEBOOKS)[1], printer)
        outcome = "set from the project's notebooks" if "article" in texts else "left out"
        print(f"Note: the article is {outcome}, because {missing}.")
    return {f"{name}.pdf": typeset.pdf(pieces, printer.files) for name, pieces in texts.items()}


build = partial(build_site.build, typeset=pdfs)

if __name__ == "__main__":
    build_site.main(build)
