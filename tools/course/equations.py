"""Numbering labelled equations, once for the site, the slides and the PDFs."""

import html
import itertools
import re
from collections.abc import Iterator
from functools import partial

from tools.course.cells import Cell
from tools.text import markup, mathjax
from tools.text.mathjax import Equation

_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_REFERENCE = re.compile(r"\\(?P<parentheses>eq)?ref\s*\{(?P<label>[^{}]*)\}")
_PLAIN_NUMBER = re.compile(r"[\w. ]*")


def number(cells: list[Cell]) -> dict[str, str]:
    r"""Return the number of each \label, and put it in for each \eqref and \ref in the text."""
    equations = list(_equations(cells)) if any(map(_has_label, cells)) else []
    taken = {equation.tag for _, equation in equations}
    free = (number for number in map(str, itertools.count(1)) if number not in taken)
    numbers: dict[str, str] = {}
    for cell, (labels, tag) in equations:
        if not labels:
            continue
        shown = tag or next(free)
        for label in labels:
            if numbers.setdefault(label, shown) != shown:
                raise ValueError(f"{cell.place} repeats the label {label!r}; rename it")

    for cell in cells:
        referring = [text for text in cell.texts if text.find(string=_REFERENCE)]
        for run in [run for text in referring for run in markup.words(text)]:
            if _REFERENCE.search(run):
                shown = _REFERENCE.sub(partial(_shown, numbers, cell), markup.to_html(run))
                run.replace_with(markup.from_html(shown))
    return numbers


def _has_label(cell: Cell) -> bool:
    return any(r"\label" in text.get_text() for text in cell.texts)


def _equations(cells: list[Cell]) -> Iterator[tuple[Cell, Equation]]:
    """Yield the displayed equations. The other formulas are read for their macros."""
    reader = mathjax.Reader()
    for cell in cells:
        for formula in (formula for text in cell.texts for formula in markup.formulas(text)):
            tex, is_displayed = markup.tex_of(formula), markup.is_displayed(formula)
            try:
                found = reader.equations(tex, is_displayed)
            except mathjax.RejectedError:  # It is reported later, and keeps its numbers.
                found = [Equation([label], None) for label in _LABEL.findall(tex)]
            if is_displayed:
                yield from ((cell, equation) for equation in found)


def _shown(numbers: dict[str, str], cell: Cell, reference: re.Match[str]) -> str:
    """Return HTML. A number that holds TeX is left to MathJax."""
    label = html.unescape(reference["label"])
    if label not in numbers:
        raise ValueError(
            rf"{cell.place} has {reference[0]}, but no displayed equation has \label{{{label}}}"
        )
    if not _PLAIN_NUMBER.fullmatch(numbers[label]):
        return markup.as_span(html.unescape(reference[0]), is_displayed=False)
    return f"({numbers[label]})" if reference["parentheses"] else numbers[label]
