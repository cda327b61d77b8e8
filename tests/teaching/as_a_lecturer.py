"""Editing a copy of the lesson, and reading what was built from it."""

import re
from pathlib import Path

import nbformat
import pypdf
from nbformat.v4 import new_code_cell, new_markdown_cell
from PIL import Image

from tests.notebooks.running import load, tags


def write(folder, name, cells):
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / f"{name}.ipynb")


def text_of(file):
    if file.endswith(".pdf"):
        pages = pypdf.PdfReader(f"site/{file}").pages
        return " ".join(" ".join(page.extract_text() for page in pages).split())
    return Path("site", file).read_text("utf-8")


def without_section(cells, number):
    headings = [i for i, cell in enumerate(cells) if cell.source.startswith("## ")]
    return cells[: headings[number - 1]] + cells[headings[number] :]


def replaced(cells, words):
    for cell in cells:
        for old, new in words.items():
            cell.source = re.sub(old, new, cell.source)
    return cells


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
