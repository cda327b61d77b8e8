"""The page's HTML as a PDF, by pandoc and Typst. What they would garble in silence is an error."""

import json
import re
import shutil
import subprocess
import tempfile
from base64 import b64decode
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import pypandoc
import typst
from bs4 import Tag

from tools.pdf import paper_formulas
from tools.text import markup, mathjax, setting

# The pinned one. pypandoc would take a newer one from the PATH, which prints some things otherwise.
_PANDOC = str(Path(pypandoc.__file__).with_name("files") / "pandoc")
_PREAMBLE = Path(__file__).with_name("print.typ")
_FILTER = _PREAMBLE.with_name("print.lua")
_DATA_URL = re.compile(r"data:\w+/(?P<suffix>\w+).*?;base64,(?P<data>.*)", re.DOTALL)
_PRINTABLE_SUFFIXES = ("png", "jpeg", "jpg", "gif", "webp", "svg", "pdf")
_OR_LEAVE_IT_OUT = "or tag the cell `screen` to leave it out of print"


class Passage(NamedTuple):
    html: str
    place: str  # The notebook and the cell that it comes from.


def pdf(passages: list[Passage], style: str = "lesson", fonts: Sequence[Path] = ()) -> bytes:
    """Typeset the passages in a style of print.typ. An error names its passage."""
    try:
        return _typeset(passages, style, fonts)
    except mathjax.RejectedError as mistake:
        raise ValueError(f"{mistake}, {_OR_LEAVE_IT_OUT}") from None
    except ValueError as error:
        cause = error

    if len(passages) > 1:  # The half with the mistake fails again, and names it.
        middle = len(passages) // 2
        pdf(passages[:middle], style, fonts)
        pdf(passages[middle:], style, fonts)
    raise ValueError(
        f"{passages[0].place} cannot be typeset: it {cause}; change that, {_OR_LEAVE_IT_OUT}"
    )


def _typeset(passages: list[Passage], style: str, fonts: Sequence[Path]) -> bytes:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for number, font in enumerate(fonts):
            shutil.copyfile(font, folder / f"font{number}{font.suffix}")
        document = markup.from_html("\n".join(passage.html for passage in passages))
        _write_pictures(document, folder)
        _adapt_to_paper(document)
        in_formulas = "".join(paper_formulas.place(f, folder) for f in markup.formulas(document))
        body = _pandoc(str(document))
        _check_glyphs(body + in_formulas, folder)
        return _typst(f"#set document(date: none)\n#show: {style}\n{body}", folder)


def _write_pictures(document: markup.Tree, folder: Path) -> None:
    for number, picture in enumerate(document.find_all("img", src=True)):
        address = markup.attribute(picture, "src")
        embedded = _DATA_URL.fullmatch(address)
        if not embedded:
            raise ValueError(f"shows {address[:80]}, which is not a local picture")
        if embedded["suffix"] not in _PRINTABLE_SUFFIXES:
            raise ValueError(f"has a picture of type {embedded['suffix']}, not PNG, JPEG or SVG")
        picture["src"] = name = f"picture{number}.{embedded['suffix']}"
        (folder / name).write_bytes(b64decode(embedded["data"]))
        # Pandoc reads a size only from these attributes.
        style = markup.attribute(picture, "style")
        picture.attrs.update(re.findall(r"(?<![\w-])(width|height)\s*:\s*([\d.]+[a-z%]*)", style))


def _adapt_to_paper(document: markup.Tree) -> None:
    """Give the page's HTML the form that pandoc reads, without what only a screen can do."""
    for hidden in document.find_all(style=re.compile(r"display\s*:\s*none")):
        hidden.extract()
    for link in document.find_all("a"):
        if not re.match(r"\w+:", markup.attribute(link, "href")):
            link.unwrap()  # Of a local link only the words remain.
    for code in document.find_all("code", class_=re.compile(r"[^\w-]")):
        del code["class"]  # Typst takes only a plain word for the name of a language.
    for element in document.find_all():
        element.attrs.pop("id", None)  # Typst would take it for a label, which must be unique.
        if label := element.attrs.pop("data-label", ""):
            element["id"] = label
    for element in document.find_all(["center", "details", "summary"]):
        element.attrs = {"data-typst": "align(center)"} if element.name == "center" else {}
        element.name = "p" if element.name == "summary" else "div"
    for paragraph in filter(_leads_into_next_block, document.find_all("p")):
        sticky = {"data-typst": "block(sticky: true, width: 100%)"}
        paragraph.wrap(document.new_tag("div", attrs=sticky))


def _leads_into_next_block(paragraph: Tag) -> bool:
    """A formula, code or a table continues its sentence, so no page break may part them."""
    following = paragraph.find_next_sibling()
    if following is None:
        return False
    if following.name == "p":
        # A paragraph with a formula of its own could join a whole derivation into one block.
        return _has_displayed_formula(following) and not _has_displayed_formula(paragraph)
    return following.name == "pre" or (following.name == "table" and not following.caption)


def _has_displayed_formula(paragraph: Tag) -> bool:
    return any(map(markup.is_displayed, markup.formulas(paragraph)))


def pandoc_version() -> str:
    return subprocess.check_output([_PANDOC, "--version"], text=True).split()[1]


def _pandoc(html: str) -> str:
    command = [_PANDOC, "--from", "html-auto_identifiers", "--to", "typst"]
    command += [f"--lua-filter={_FILTER}", "--wrap=none", "--fail-if-warnings"]
    result = subprocess.run(command, input=html, capture_output=True, encoding="utf-8")
    if result.returncode:
        raise ValueError(_in_plain_words(result.stderr))
    return result.stdout


def _check_glyphs(body: str, folder: Path) -> None:
    """Only PDF/A refuses a character that no font has, but it cannot embed our figures."""
    letters = " ".join(sorted(filter(str.isprintable, set(body))))
    _typst("#" + json.dumps(letters, ensure_ascii=False), folder, standard="a-2b")


def _typst(body: str, folder: Path, standard: Literal["a-2b"] | None = None) -> bytes:
    main = folder / "main.typ"
    main.write_text(_PREAMBLE.read_text("utf-8") + body, "utf-8")
    try:
        # The system's fonts would make the PDF depend on the machine.
        data, warnings = typst.compile_with_warnings(
            main, font_paths=[folder], ignore_system_fonts=True, pdf_standards=standard or []
        )
    except typst.TypstError as error:
        raise ValueError(_in_plain_words(error.message)) from None
    if warnings:
        raise ValueError(_in_plain_words(warnings[0].message))
    return data


def _in_plain_words(message: str) -> str:
    if missing := re.search(r'the text `?"(.+?)"`? could not be displayed', message):
        remedy = "put a .ttf, .otf or .ttc font for it beside the notebook"
        return f"has the character {missing[1]}, which no font has ({remedy})"
    if re.search("image|SVG|PDF", message):
        return "has a picture that is damaged, or not of the type that its name says"
    return f"has something that the typesetter refuses ({setting.shortened(message)})"
