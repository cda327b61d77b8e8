"""Formulas on a page: MathJax's SVG for the eye, MathML for a screen reader, and TeX to copy."""

import html
import math
import re
from pathlib import Path

from tools.text import mathjax, setting
from tools.text.mathjax import EM, Formula, Group, Piece, Row

_SPAN = re.compile(rf'<span class="tex" {setting.KEY}="(\w+)">\\(.)([^<]*)\\.</span>')
_EX = 442  # The height of MathJax's x, which is scaled to that of the text.
_UNITS = {"ex": _EX, "em": EM}
_WIDE = 8 * EM  # A piece that is wider than this may not fit a phone, and so can scroll.
# A formula shrinks this far before it breaks. Several lines go further, to keep their alignment.
_SCALE_OF_A_LINE, _SCALE_OF_LINES = 0.9, 0.75
# The speaker's window gets a copy of the notes and no style sheet, so each part carries this.
_STYLE = Path(__file__).with_name("formulas.css").read_text("utf-8")
_BREAKING_WIDTH = re.compile(r'data-breaks-below="(\d+)"')
_RULE_FOR_A_WIDTH = """@container (width < {0}ex) {{
  [data-breaks-below="{0}"] > svg {{ display: none; }}
  [data-breaks-below="{0}"] > .broken {{ display: flex; }}
}}
"""


def drawn_in(part: str) -> str:
    """Return a part of a page with its formulas drawn, after the glyphs that they need."""
    drawn = _SPAN.sub(_drawn_span, part)
    if drawn == part:
        return part
    widths = sorted(set(_BREAKING_WIDTH.findall(drawn)))
    style = _STYLE + "".join(map(_RULE_FOR_A_WIDTH.format, widths))
    glyphs = sorted({glyph["name"] for glyph in mathjax.GLYPH.finditer(drawn)})
    outlines = "".join(map(mathjax.outline, glyphs))
    definitions = f"<style>{html.escape(style, quote=False)}</style><defs>{outlines}</defs>"
    return f'<svg style="display: none">{definitions}</svg>{drawn}'


def as_text(part: str) -> str:
    """Return a part of a page with the characters of its formulas, as for a browser's tab."""

    def characters(span: re.Match[str]) -> str:
        try:
            return html.escape(setting.formula_of(span[1]).characters)
        except mathjax.RejectedError:
            return span[3]

    return _SPAN.sub(characters, part)


def _drawn_span(span: re.Match[str]) -> str:
    key, opener, tex = span.groups()
    is_displayed = opener == "["
    dollars = "$$" if is_displayed else "$"
    try:
        formula = setting.formula_of(key)
    except mathjax.RejectedError:
        return f'<code class="rejected">{dollars}{tex}{dollars}</code>'
    source = html.escape(html.unescape(tex))
    mathml = f'<span class="mathml">{formula.mathml}</span>'
    if is_displayed:
        return _displayed(formula, source, mathml)
    first, *others = map(_in_line, formula.pieces)
    pieces = "".join(f'<span class="in-line">{each}</span>' for each in [mathml + first, *others])
    return f'<span class="tex" data-tex="{source}">{pieces}</span>'


def _in_line(piece: Piece) -> str:
    if piece.width <= _WIDE:
        return _svg(piece, _lowered(piece))
    return f'<span class="scrolls" style="{_lowered(piece)}">{_shrinking(piece)}</span>'


def _displayed(formula: Formula, source: str, mathml: str) -> str:
    start = f'<span class="tex displayed scrolls" data-tex="{source}"'
    whole = mathml + "".join(map(_shrinking, formula.pieces))
    lines = [line for row in formula.rows for line in row.lines]
    can_break = len(lines) > 1 or any(isinstance(line, Group) for line in lines)
    if not can_break:
        return f"{start}>{whole}</span>"

    width = sum(piece.width for piece in formula.pieces)
    gap = EM * (len(formula.pieces) - 1)  # Before the numbers.
    scale = _SCALE_OF_LINES if len(lines) > 1 else _SCALE_OF_A_LINE
    start += f' data-breaks-below="{math.ceil((scale * width + gap) / _EX)}"'
    return f'{start} style="--whole: {_length(width + gap)}">{whole}{_broken(formula.rows)}</span>'


def _broken(rows: list[Row]) -> str:
    """Its lengths are in em, so that its font size can shrink it until the widest piece fits."""
    widest = max(
        _widest_piece(row.lines) + (EM + row.number.width if row.number else 0) for row in rows
    )
    sizes = f"--em: {_length(EM)}; --scale: {_SCALE_OF_A_LINE}"
    sizes += f"; --fitting: {100 * EM / max(widest, EM):.3f}cqw"
    return f'<span class="broken" style="{sizes}">{"".join(map(_row, rows))}</span>'


def _widest_piece(parts: list[Group | Piece]) -> float:
    widths = (
        each.width if isinstance(each, Piece) else _widest_piece(each.parts) for each in parts
    )
    return max(widths, default=0)


def _row(row: Row) -> str:
    least = f"min-width: {_length(_widest_piece(row.lines), 'em')}"
    lines = f'<span class="lines" style="{least}">{"".join(map(_part, row.lines))}</span>'
    return f'<span class="row">{lines}{_part(row.number) if row.number else ""}</span>'


def _part(part: Group | Piece) -> str:
    if isinstance(part, Piece):
        return f'<span class="part">{_svg(part, _lowered(part, "em"), "em")}</span>'
    start = f'<span class="group" style="column-gap: {_length(part.gap, "em")}">'
    return f"{start}{''.join(map(_part, part.parts))}</span>"


def _shrinking(piece: Piece) -> str:
    return _svg(piece, f"--width: {_length(piece.width)}")


def _lowered(piece: Piece, unit: str = "ex") -> str:
    return f"vertical-align: {_length(-piece.depth, unit)}"


def _svg(piece: Piece, style: str, unit: str = "ex") -> str:
    width, height = _length(piece.width, unit), _length(piece.ascent + piece.depth, unit)
    size = f'width="{width}" height="{height}" viewBox="{piece.box()}"'
    return f'<svg class="piece" aria-hidden="true" {size} style="{style}">{piece.svg}</svg>'


def _length(length: float, unit: str = "ex") -> str:
    return f"{length / _UNITS[unit]:.3f}{unit}"
