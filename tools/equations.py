"""Numbering labelled equations, once for the site, the slides and the PDFs."""

import itertools
import re

from tools.cells import Cell
from tools.markup import GROUP, TOKEN

_LABEL, _TAG = re.compile(r"\\label\{([^{}]*)\}"), re.compile(r"\\tag\*?\{([^{}]*)\}")
# An environment that may hold numbers, and a row of it up to a \\ that is not nested.
_NUMBERED = re.compile(
    r"(?s)(\s*\\begin\{(?:align|gather|eqnarray|equation|multline)\w*\*?\})(.*)(\\end\{.*)"
)
_ROW = re.compile(
    rf"(?s)(?:\\begin\{{(\w+\*?)\}}.*?\\end\{{\1\}}|\{{{GROUP}\}}|\\[^\\]|[^\\])+|\\\\"
)


def number(cells: list[Cell]) -> None:
    r"""Turn each \label into a \tag, and each \eqref and \ref into that number."""
    texts, numbers = [cell for cell in cells if not cell.is_code], {}
    taken = {tag for cell in texts for tag in _TAG.findall(cell.source)}
    free = (n for n in map(str, itertools.count(1)) if n not in taken)

    def tag(row: str) -> str:
        if not (labels := _LABEL.findall(row)):
            return row
        shown = own[1] if (own := _TAG.search(row)) else next(free)
        for label in labels:
            if numbers.setdefault(label, shown) != shown:
                raise ValueError(f"repeats the label {label!r}; rename it")
        return rf"{_TAG.sub('', _LABEL.sub('', row)).rstrip()} \tag{{{shown}}}"

    def tag_rows(token: re.Match[str]) -> str:
        formula = token["display"] or token["bracketed"] or token["environment"] or ""
        if parts := _NUMBERED.fullmatch(formula):
            body = _ROW.sub(lambda row: tag(row[0]), parts[2])
            return token[0].replace(formula, parts[1] + body + parts[3])
        return token[0].replace(formula, tag(formula))

    def reference(found: re.Match[str]) -> str:
        if found[2] not in numbers:
            raise ValueError(rf"has {found[0]}, but no displayed equation has \label{{{found[2]}}}")
        return f"({numbers[found[2]]})" if found[1] else numbers[found[2]]

    def resolve(token: re.Match[str]) -> str:
        if token["ticks"] or token["comment"]:
            return token[0]
        text = re.sub(r"\\(eq)?ref\{([^{}]*)\}", reference, token[0])
        return f"${text}$" if token["reference"] else text  # A bare (1) could start a list.

    for rewrite, cell in itertools.product((tag_rows, resolve), texts):
        try:
            cell.source = TOKEN.sub(rewrite, cell.source)
        except ValueError as error:
            raise ValueError(f"{cell.place} {error}") from None
