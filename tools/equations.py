"""Numbering labelled equations, once for the site, the slides and the PDFs."""

import itertools
import re

from tools import markup
from tools.cells import Cell
from tools.tex import GROUP, TAG

_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_REFERENCE = re.compile(r"\\(?P<parentheses>eq)?ref\{(?P<label>[^{}]*)\}")
# An environment that carries its own numbers. Others, such as `aligned`, share the formula's.
_NUMBERED_ENVIRONMENT = re.compile(
    r"(?P<begin>\s*\\begin\{(?P<name>(?:align|alignat|gather|eqnarray|equation|multline)\*?)\})"
    r"(?P<body>.*)"
    r"(?P<end>\\end\{(?P=name)\})"
    r"(?P<after>.*)",
    re.DOTALL,
)
# A row runs up to the next \\ that is neither in braces nor in an inner environment.
_ROW_OR_BREAK = re.compile(
    r"(?:\\begin\{(\w+\*?)\}(?:(?!\\begin\{\1\}).)*?\\end\{\1\}"
    rf"|\{{{GROUP}\}}|\\[^\\]|[^\\])+|\\\\",
    re.DOTALL,
)


def number(cells: list[Cell]) -> None:
    r"""Turn each \label into a \tag, and each \eqref and \ref into that number."""
    numbers = _Numbers(cells)
    for step in (numbers.tag_formulas, numbers.resolve_references):
        for cell in cells:
            try:
                for text in cell.texts:
                    step(text)
            except ValueError as error:
                raise ValueError(f"{cell.place} {error}") from None


class _Numbers:
    """The number of each label. Those that a lecturer has set with a tag are not given again."""

    def __init__(self, cells: list[Cell]) -> None:
        formulas = [f for cell in cells for text in cell.texts for f in markup.formulas(text)]
        taken = {tag["text"] for f in formulas for tag in TAG.finditer(markup.tex_of(f))}
        self._free = (n for n in map(str, itertools.count(1)) if n not in taken)
        self._by_label: dict[str, str] = {}

    def tag_formulas(self, text: markup.Tree) -> None:
        for formula in markup.formulas(text):
            tex = markup.tex_of(formula)
            if not markup.is_displayed(formula):
                tex = _LABEL.sub("", tex)
            elif environment := _NUMBERED_ENVIRONMENT.fullmatch(tex):
                tex = self._tagged_environment(environment)
            else:
                tex = self._tagged(tex)
            markup.set_tex(formula, tex)

    def _tagged_environment(self, environment: re.Match[str]) -> str:
        body = environment["body"] + environment["after"]  # A label after it is for its last row.
        if environment["name"].startswith(("equation", "multline")):
            body = self._tagged(body)
        else:
            body = _ROW_OR_BREAK.sub(lambda row: self._tagged(row[0]), body)
        return environment["begin"] + body + environment["end"]

    def _tagged(self, row: str) -> str:
        """Return one equation with its tag at the end, and without its labels."""
        labels, own_tag = _LABEL.findall(row), TAG.search(row)
        if not (labels or own_tag):
            return row
        shown = own_tag["text"] if own_tag else next(self._free)
        for label in labels:
            if self._by_label.setdefault(label, shown) != shown:
                raise ValueError(f"repeats the label {label!r}; rename it")
        tag = own_tag[0] if own_tag else rf"\tag{{{shown}}}"
        bare = TAG.sub("", _LABEL.sub("", row)).rstrip(" ")
        return f"{bare} {tag}"

    def resolve_references(self, text: markup.Tree) -> None:
        for formula in markup.formulas(text):
            markup.set_tex(formula, _REFERENCE.sub(self._shown, markup.tex_of(formula)))
        for words in markup.words(text):
            if _REFERENCE.search(words):
                words.replace_with(_REFERENCE.sub(self._shown, words))

    def _shown(self, reference: re.Match[str]) -> str:
        label = reference["label"]
        if label not in self._by_label:
            raise ValueError(
                rf"has {reference[0]}, but no displayed equation has \label{{{label}}}"
            )
        shown = self._by_label[label]
        return f"({shown})" if reference["parentheses"] else shown
