"""Typeset the handout, its solutions and the article from the notebooks: `make pdf`."""

from functools import partial

from fermipfd._figures import saving
from tools import build_site
from tools.course import reading
from tools.course.cells import Cell, Pages, note
from tools.course.publishing import Files
from tools.pdf import article, printing, typeset
from tools.pdf.printing import Printer
from tools.pdf.typeset import Passage
from tools.text import markup

_FIGURE_SCALE = 0.75
_TAGS_LEFT_OUT = {"screen", "setup", "checks", "parameters"}
_FONT_SUFFIXES = (".ttf", ".otf", ".ttc")


def pdfs(material: reading.Course) -> Files:
    printer = Printer(material.folder, _FIGURE_SCALE)
    fonts = [file for file in material.folder.rglob("*") if file.suffix.lower() in _FONT_SUFFIXES]
    documents = {
        "handout.pdf": ("lesson", _handout(material.pages, printer)),
        "solutions.pdf": ("lesson", _solutions(material.pages, printer)),
        "article.pdf": ("article", _article(material)),
    }
    return {
        name: typeset.pdf(passages, style, fonts)
        for name, (style, passages) in documents.items()
        if passages
    }


def _handout(pages: Pages, printer: Printer) -> list[Passage]:
    """An exercise, its starter code and the room for its answer stay on one page."""
    groups: list[list[Cell]] = []
    for cell in _printed(pages.get("lesson", [])):
        if cell.kind == "answer" and groups and groups[-1][0].kind == "exercise":
            groups[-1].append(cell)
        elif cell.kind != "solution":
            groups.append([cell])

    passages = []
    for group in groups:
        text = "".join(_starter_or_whole(cell, printer) for cell in group)
        if group[0].kind == "exercise":
            text = printing.call("exercise", text)
        passages.append(Passage(text, group[0].place))
    return passages


def _solutions(pages: Pages, printer: Printer) -> list[Passage]:
    lesson = pages.get("lesson", [])
    if not any(cell.kind == "solution" and cell.slide != "notes" for cell in lesson):
        return []
    cells = [cell for cell in _printed(pages["solutions"]) if not cell.lacks_exercise]
    return [Passage(printer.cell(cell), cell.place) for cell in cells]


def _printed(cells: list[Cell]) -> list[Cell]:
    """Return the cells that no tag or slide type keeps off the paper."""
    printed = []
    for cell in cells:
        if _TAGS_LEFT_OUT & set(cell.tags) or cell.slide == "notes" or cell.kind == "replies":
            continue
        if cell.is_explorer:
            note(f"{cell.place} is not printed, as its sliders need a screen; tag it `screen`")
            continue
        printed.append(cell)
    return printed


def _starter_or_whole(cell: Cell, printer: Printer) -> str:
    if cell.kind != "answer":
        return _folded(printer.cell(cell), cell.place)
    return printing.code(cell.starter, "python") if cell.starter else ""


def _folded(html: str, place: str) -> str:
    """Return what the page shows at first, which of a closed <details> is the summary."""
    if "<details" not in html:
        return html
    tree = markup.from_html(html)
    for details in tree.select("details:not([open]):not(details:not([open]) *)"):
        summary = details.find("summary", recursive=False)
        details.replace_with(summary or "")
        title = f' under "{" ".join(summary.get_text().split())}"' if summary else ""
        note(f"{place} has folded text{title}, which the handout leaves out; <details open> prints")
    return str(tree)


def _article(material: reading.Course) -> list[Passage]:
    try:
        return article.passages(material)
    except article.MissingPartError as missing:
        if "claims" not in material.pages:
            note(f"the article is left out, because {material.folder} has no claims.ipynb")
            return []
        # As for the copies from an earlier release.
        note(f"the article is set from the project's notebooks, because {missing}")
        return article.passages(reading.read(saving.NOTEBOOKS))


build = partial(build_site.build, typeset=pdfs)

if __name__ == "__main__":
    build_site.main(build)
