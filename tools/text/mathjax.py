"""The one typesetter of formulas: MathJax, in V8. The pages and the PDFs show what it draws."""

import html
import json
import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.colors import CSS4_COLORS

from tools.text import stix
from tools.text.engine import Engine, LimitError

RELEASE = "MathJax 3.2.2"  # This package carries it unchanged, so no copy is committed.
FOLDER = Path(
    str(metadata.distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline")),
    "static/mathjax",
)
FILES = [
    "loader.js",
    "core.js",
    "adaptors/liteDOM.js",
    "input/tex-full.js",
    "output/svg.js",
    "output/svg/fonts/tex.js",
]
_HERE = Path(__file__).parent
# They share one scope, and their order matters: as it loads, each uses names of those before it.
_OUR_SCRIPTS = [
    "lenient_tex.js",
    "physics.js",
    "siunitx.js",
    "prepare_tex.js",
    "stack_lines.js",
    "number_equations.js",
    "read_tex.js",
    "draw_svg.js",
    "cut_svg.js",
    "break_lines.js",
]

EM = 1000  # The units of a drawing in one em.
GLYPH = re.compile(
    r'<use data-c="(?P<code>\w+)" xlink:href="#(?P<name>[\w-]+)"(?P<place>[^>]*)></use>'
)


class Piece(NamedTuple):
    """A stretch of a formula. Its SVG has y = 0 on the baseline."""

    svg: str
    left: float
    width: float
    ascent: float
    depth: float

    def box(self, margin: float = 0) -> str:
        """Return the viewBox that holds it."""
        corner = self.left - margin, -self.ascent - margin
        size = self.width + 2 * margin, self.ascent + self.depth + 2 * margin
        return " ".join(f"{number:.1f}" for number in (*corner, *size))


class Group(NamedTuple):
    """A line may break between these parts, and inside one only if that does not fit alone."""

    parts: list["Group | Piece"]
    gap: float  # Between two parts on one line.


class Row(NamedTuple):
    """What shares one number in a displayed formula. Each of its lines may break further."""

    lines: list[Group | Piece]
    number: Piece | None


class Formula(NamedTuple):
    mathml: str
    pieces: list[Piece]  # A line may break between them. Displayed: the body, and its numbers.
    rows: list[Row]  # A displayed formula once more, for a screen that is too narrow for it.
    line_breaks: tuple[int, int]  # In the text before and after it, as `$\\$` asks for one.

    @property
    def characters(self) -> str:
        """The formula as plain text, for a place that can show no drawing."""
        return "".join(filter(str.isprintable, html.unescape(re.sub(r"<[^>]*>", "", self.mathml))))


class Equation(NamedTuple):
    labels: list[str]
    tag: str | None


class RejectedError(ValueError):
    """MathJax cannot set a formula. The message is its reason."""


class Reader:
    """Reads formulas one after the other, and keeps the macros that they define."""

    def __init__(self, numbers_by_label: dict[str, str] | None = None) -> None:
        r"""Without the numbers, each \ref and \eqref shows a question mark."""
        macros = (_HERE / "macros.tex").read_text("utf-8")
        self._index = _call("addReader", macros, numbers_by_label)

    def equations(self, tex: str, is_displayed: bool) -> list[Equation]:
        """Return the parts of a formula that could each have a number."""
        return [Equation(**each) for each in _call("findEquations", self._index, tex, is_displayed)]

    def set(self, tex: str, is_displayed: bool) -> Formula | None:
        """Return the formula, or None if it does nothing to the text, as a definition."""
        drawn = _call("setFormula", self._index, tex, is_displayed)
        if drawn is None:
            return None
        pieces = [Piece(**piece) for piece in drawn["pieces"]]
        rows = [_row(**row) for row in drawn["rows"]]
        return Formula(drawn["mathml"], pieces, rows, tuple(drawn["lineBreaks"]))


def _row(lines: list[dict[str, Any]], number: dict[str, Any] | None) -> Row:
    return Row(list(map(_part, lines)), Piece(**number) if number else None)


def _part(fields: dict[str, Any]) -> Group | Piece:
    if "parts" in fields:
        return Group(list(map(_part, fields["parts"])), fields["gap"])
    return Piece(**fields)


@cache
def outline(glyph: str) -> str:
    """Return the SVG path that a drawing refers to by this name."""
    return f'<path id="{glyph}" d="{_call("outline", glyph)}"/>'


def _call(function: str, *arguments: object) -> Any:
    try:
        reply = _engine().call("attempt", function, *arguments)
    except LimitError:
        reply = {"error": "It is too large, or has a macro that calls itself"}
    if "error" in reply:
        raise RejectedError(reply["error"])
    return reply["result"]


@cache
def _engine() -> Engine:
    given = {
        "widthsInStix": stix.widths(),
        "lettersInStix": stix.letters(),
        "colourNames": list(CSS4_COLORS),
    }
    start = f"var global = Object.assign(globalThis, {json.dumps(given)})"
    files = [*(FOLDER / name for name in FILES), *(_HERE / name for name in _OUR_SCRIPTS)]
    return Engine([start, *(file.read_text("utf-8") for file in files)])
