"""Editing a copy of the lesson, and reading what was built from it."""

import io
import re
import unicodedata
from pathlib import Path

import nbformat
import pypdf
from nbformat.v4 import new_code_cell, new_markdown_cell
from PIL import Image

from tests.notebooks.running import load, tags
from tools.pdf import typeset
from tools.text import markup, mathjax, setting


def write(folder, name, cells):
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / f"{name}.ipynb")


def text_of(file):
    if file.endswith(".pdf"):
        pages = pypdf.PdfReader(f"site/{file}").pages
        return " ".join(" ".join(page.extract_text() for page in pages).split())
    return Path("site", file).read_text("utf-8")


def lecturers_deck():
    return Path("site-lecturer/slides.html").read_text("utf-8")


def with_type(kind, cell):
    """Give a slide type to a cell, or to the Markdown cell of this text."""
    cell = new_markdown_cell(cell) if isinstance(cell, str) else cell
    cell.metadata["slideshow"] = {"slide_type": kind}
    return cell


def with_tags(tags, cell):
    """Give these tags, separated by spaces, to a cell or to the Markdown cell of this text."""
    cell = new_markdown_cell(cell) if isinstance(cell, str) else cell
    cell.metadata["tags"] = tags.split()
    return cell


def pdf_of(*sources, fonts=()):
    reader, passages = mathjax.Reader(), []
    for number, text in enumerate(map(markup.parse, sources), 1):
        setting.set_formulas(text, reader, f"cell {number}")
        passages.append(typeset.Passage(str(text), f"cell {number}"))
    return typeset.pdf(passages, fonts=fonts)


def on_paper(*sources, form="NFKC"):
    """Return the lines of the PDF that these cells make."""
    pages = [page.extract_text() for page in pypdf.PdfReader(io.BytesIO(pdf_of(*sources))).pages]
    without_page_numbers = [page.rstrip("0123456789") for page in pages]
    return unicodedata.normalize(form, "\n".join(without_page_numbers)).splitlines()


def drawn(svg):
    """Return the characters that a drawing shows."""
    parts = markup.from_html(svg)(["use", "text"])
    return "".join(part.get_text() or chr(int(part["data-c"], 16)) for part in parts)


def squeezed(lines):
    return re.sub(r"\s", "", "".join(lines))


def without_section(cells, number):
    headings = [i for i, cell in enumerate(cells) if cell.source.startswith("## ")]
    return cells[: headings[number - 1]] + cells[headings[number] :]


def replaced(cells, words):
    for cell in cells:
        for old, new in words.items():
            cell.source = re.sub(old, new, cell.source)
    return cells


# Each formula, and its characters on paper.
PHYSICISTS_TEX = {
    r"a \otimes b \odot c \cap d": "a⊗b⊙c∩d",
    r"\ket{0}\bra{1} \braket{a|b} \ketbra{c}{d} \set{e}": "|0⟩⟨1|⟨a|b⟩|c⟩⟨d|{e}",
    r"\Bra{a} H \Ket{b} \Braket{c|d}": "⟨a|H|b⟩⟨c|d⟩",
    r"\large x {\small y} \normalsize z": "xyz",
    r"\require{cancel} \cancel{x}": "x",
    r"\textcolor{red}{x} {\color{blue} y} \color[rgb]{1,0,0} z \bbox[yellow]{w}": "xyzw",
    r"\begin{matrix} a \cr b \cr \end{matrix}": "ab",
    r"a \bmod b \LaTeX": "amodbLATEX",
    "a\\ ": "a",
    r"a = b \\[2pt] c = d": "a=bc=d",
    r"\left( \rm eV \right) \left. x \right|_0 \left\{ y \right.": "(eV)x|0{y",
    r"\left( 1 \over 2 \right)": "(12)",
    r"a \hspace{5mm} b \kern-1pt c \! d \; e \vphantom{f}": "abcde",
    r"\text{if \(x\) or $y$, 5\% \bf more} \& 20\degree": "ifxory,5%more&20°",
    r"\text{a_b & 5%} \boxed{x_1}": "a_b&5%x1",
    r"\text{times.circle} \big\langle a \big|": "times.circle⟨a∣",
    r"\unicode{x3b1} \newcommand{half}{1/2} \half": "α1/2",
}

NEW_SECTION = r"""## 8. Die Breite der Stufe

Nach \eqref{steigung} und $\eqref{fern}$ gilt:

\begin{equation}\label{steigung} f'(0) = -\frac14 \end{equation}

\begin{align} f(x) &\approx e^{-x} \label{fern} \\ f(-x) &= 1 - f(x) \label{spiegel} \end{align}

$$a = b$$

$$c = d$$"""


def write_german_copy(folder):
    """Translated, with a parameter that was never run, a section, equations and pictures."""
    words = {"Exercise": "Aufgabe", r"\*\*Solution": "**Lösung", r"\*Hint": "*Hinweis"}
    words |= {"kT = 0.025  #": "kT = 0.1  #", "^# Lesson.*": "# Die Funktion $f(x)$"}
    lesson = [c for c in load("lesson").cells if "screen" not in tags(c)]
    Image.new("RGB", (1500, 2400), "steelblue").save(folder / "bild.png")
    added = [
        NEW_SECTION,
        '## Bilder\n\n<center><img src="bild.png" width="200" alt="klein"></center>',
        "## Groß\n\n![groß](bild.png)",
        '## Zu breit\n\n<img src="bild.png" style="width: 3000px" alt="breit">',
        "**Aufgabe 6.** Was ist $f(0)$?",
    ]
    lesson = replaced(lesson, words) + [new_markdown_cell(text) for text in added]
    write(folder, "lesson", [*lesson, new_code_cell("wert = None\nteaching.check_answer(6, wert)")])
    solutions = replaced(load("solutions").cells, words | {"^# Solutions.*": "# Lösungen"})
    solutions += [new_markdown_cell(r"**Lösung 6.** Setze $x = 0$ in Gl. \ref{spiegel}.")]
    write(folder, "solutions", [*solutions, new_code_cell('replies[6] = {0.5: "Richtig."}')])
