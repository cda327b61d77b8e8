"""Formulas on a page: MathJax's SVG for the eye, and its MathML for a screen reader."""

import re

from tools.text import mathjax, setting
from tools.text.mathjax import EM, Piece

_SPAN = re.compile(rf'<span class="tex" {setting.KEY}="(\w+)">\\(.)([^<]*)\\.</span>')
_EX = 442  # The height of MathJax's x, which is scaled to that of the text.
_WIDE = 8 * EM  # A piece that is wider than this may not fit a phone, and so can scroll.
# The speaker's window gets a copy of the notes and no style sheet, so each part carries this.
_STYLE = """
.tex { direction: ltr; unicode-bidi: isolate; }
.tex .piece { overflow: visible; fill: currentColor; stroke: currentColor; stroke-width: 0; }
.tex text { font-family: "Times New Roman", "STIX Two Text", "Liberation Serif", serif; }
.tex > span { white-space: nowrap; }  /* Or a comma after it could start the next line. */
.tex a { fill: #0064a0; }
.displayed { display: flex; align-items: center; margin: 0.5em 0; padding: 0.2em 0; }
.displayed > svg { flex: none; margin: 0 auto; }
.displayed > svg + svg { margin: 0 0 0 1em; }
.mathml { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
"""


def drawn_in(part: str) -> str:
    """Return a part of a page with its formulas drawn, after the glyphs that they need."""
    drawn = _SPAN.sub(_drawn_span, part)
    if drawn == part:
        return part
    glyphs = sorted({glyph["name"] for glyph in mathjax.GLYPH.finditer(drawn)})
    outlines = "".join(map(mathjax.outline, glyphs))
    return f'<svg style="display: none"><style>{_STYLE}</style><defs>{outlines}</defs></svg>{drawn}'


def _drawn_span(span: re.Match[str]) -> str:
    key, opener, tex = span.groups()
    is_displayed = opener == "["
    try:
        formula = setting.formula_of(key)
    except mathjax.RejectedError:
        dollars = "$$" if is_displayed else "$"
        return f'<code class="rejected">{dollars}{tex}{dollars}</code>'
    kind, draw = ("tex displayed scrolls", _svg) if is_displayed else ("tex", _in_line)
    pieces = "".join(map(draw, formula.pieces))
    return f'<span class="{kind}"><span class="mathml">{formula.mathml}</span>{pieces}</span>'


def _in_line(piece: Piece) -> str:
    lowered = f' style="vertical-align: {-piece.depth / _EX:.3f}ex"'
    scrolling = f'<span class="scrolls"{lowered}>{_svg(piece)}</span>'
    return f"<span>{scrolling if piece.width > _WIDE else _svg(piece, lowered)}</span>"


def _svg(piece: Piece, style: str = "") -> str:
    size = f'width="{piece.width / _EX:.3f}ex" height="{(piece.ascent + piece.depth) / _EX:.3f}ex"'
    start = f'<svg class="piece" aria-hidden="true" {size} viewBox="{piece.box()}"{style}>'
    return f"{start}{piece.svg}</svg>"
