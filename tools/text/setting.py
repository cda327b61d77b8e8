"""Setting the formulas of a text, once for the page and the paper.

An SVG would be slow to carry through every copy of a tree, so a formula's span holds only its key.
"""

from bs4 import Tag

from fermipfd._figures import saving
from tools.text import markup
from tools.text.mathjax import Formula, Reader, RejectedError

KEY = "data-formula"  # The attribute that holds it.
_QUOTED_LENGTH = 40  # The most that a message quotes of a formula.
_CAUSE_LENGTH = 70

# Each formula or mistake by its checksum, so that equal texts give equal trees in every build.
_results: dict[str, Formula | str] = {}


def set_formulas(text: markup.Tree, reader: Reader, place: str) -> list[str]:
    """Give each formula its key, and remove those that only define macros. Return the mistakes."""
    mistakes = []
    for span in markup.formulas(text):
        tex = markup.tex_of(span)
        try:
            formula = reader.set(tex, markup.is_displayed(span))
        except RejectedError as error:
            mistakes.append(f"{place}: {_described(tex, str(error))}")
            _keep(mistakes[-1], span)
            continue
        if formula:
            before, after = formula.line_breaks
            span.insert_before(markup.from_html("<br>" * before))
            span.insert_after(markup.from_html("<br>" * after))
        if formula and formula.pieces:
            _keep(formula, span)
        else:
            span.extract()
    return mistakes


def _keep(result: Formula | str, span: Tag) -> None:
    key = saving.checksum([repr(result)])
    _results[key] = result
    span.string = span.get_text()  # This and the new attributes undo what raw HTML has added.
    span.attrs = {"class": "tex", KEY: key}


def formula_of(key: str) -> Formula:
    """Return a formula that was set, or raise the mistake that names its cell."""
    result = _results[key]
    if isinstance(result, str):
        raise RejectedError(result)
    return result


def shortened(text: str, length: int = _QUOTED_LENGTH) -> str:
    line = " ".join(text.split())
    return line[:length] + " ..." * (len(line) > length)


def _described(tex: str, cause: str) -> str:
    is_unknown = cause.startswith("Undefined control sequence")
    remedy = r"correct it, or define it with \newcommand" if is_unknown else "correct it"
    cause = shortened(cause, _CAUSE_LENGTH)
    return f"MathJax rejects the formula ${shortened(tex)}$ ({cause}); {remedy}"
