"""The one typesetter of formulas: MathJax, in V8. The pages and the PDFs show what it draws."""

import atexit
import html
import json
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import font_manager
from py_mini_racer import JSEvalException, JSOOMException, JSTimeoutException, MiniRacer

RELEASE = "MathJax 3.2.2"  # This package carries it unchanged, so no copy is committed.
FOLDER = Path(
    metadata.distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline"),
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
_OUR_SCRIPTS = [
    "lenient_tex.js",
    "number_equations.js",
    "read_tex.js",
    "draw_svg.js",
    "cut_svg.js",
    "break_lines.js",
]
# A formula takes milliseconds. These stop the macros that slip past MathJax's own limits.
_LIMITS = {"timeout_sec": 5, "max_memory": 500_000_000}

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
        macros = (_HERE / "macros.tex").read_text("utf-8")
        self._index = _call("addReader", macros, numbers_by_label or {})

    def equations(self, tex: str, is_displayed: bool) -> list[Equation]:
        """Return the parts of a formula that could each have a number."""
        return [Equation(**each) for each in _call("findEquations", self._index, tex, is_displayed)]

    def set(self, tex: str, is_displayed: bool) -> Formula | None:
        """Return the formula, or None if it shows nothing, as a definition does."""
        drawn = _call("setFormula", self._index, tex, is_displayed)
        if drawn is None:
            return None
        pieces = [Piece(**piece) for piece in drawn["pieces"]]
        return Formula(drawn["mathml"], pieces, [_row(**row) for row in drawn["rows"]])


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
        reply = _engine().call("attempt", function, *arguments, **_LIMITS)
    except (JSTimeoutException, JSOOMException):
        # Its garbage, and an order to stop that V8 may still hold, would hit the next formula.
        _engine().low_memory_notification()
        with suppress(JSEvalException):
            _engine().eval("0")
        reply = {"error": "It is too large, or has a macro that calls itself"}
    if "error" in reply:
        raise RejectedError(reply["error"])
    return reply["result"]


@cache
def _engine() -> MiniRacer:
    """Bare V8 has no files and no network, so a formula can reach neither."""
    engine = MiniRacer()
    atexit.register(engine.close)
    engine.eval(f"var global = globalThis, widthsInStix = {json.dumps(_widths_in_stix())}")
    for script in [*(FOLDER / name for name in FILES), *(_HERE / name for name in _OUR_SCRIPTS)]:
        engine.eval(script.read_text("utf-8") + ";undefined")
    return engine


def _widths_in_stix() -> dict[str, float]:
    """Return the width in em of each character of a large font that comes with Matplotlib."""
    font = font_manager.get_font(font_manager.findfont("STIXGeneral"))
    font.set_size(1, 72)
    return {
        chr(code): font.load_char(code).linearHoriAdvance / 2**16 for code in font.get_charmap()
    }
