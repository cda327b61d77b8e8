"""What MathJax's fonts lack, from a large font that comes with Matplotlib."""

import re
import unicodedata
from pathlib import Path

import matplotlib
from fontTools.pens.svgPathPen import SVGPathPen
from fontTools.ttLib import TTFont
from matplotlib import font_manager

_FILE = Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf")
_EM = 1000  # The font's units in one em, which are also those of MathJax's outlines.
# The alphabets for which MathJax has commands, but not all glyphs, by their names in Unicode.
_INCOMPLETE = re.compile(r"(MATHEMATICAL )?(SCRIPT SMALL|BOLD SCRIPT|SANS-SERIF BOLD) ")

# As MathJax holds a glyph: its height, depth and width in em, and its outline.
Glyph = tuple[float, float, float, dict[str, str]]


def widths() -> dict[str, float]:
    """Return the width in em of each character."""
    font = font_manager.get_font(_FILE)
    font.set_size(1, 72)
    return {
        chr(code): font.load_char(code).linearHoriAdvance / 2**16 for code in font.get_charmap()
    }


def letters() -> dict[int, Glyph]:
    """Return the glyphs of those alphabets. We cannot count on a reader's fonts to have them."""
    found = {}
    with TTFont(_FILE) as font:
        glyphs = font.getGlyphSet()
        for code, name in (font.getBestCmap() or {}).items():
            if _INCOMPLETE.match(unicodedata.name(chr(code), "")):
                outline, box = SVGPathPen(glyphs), font["glyf"][name]
                glyphs[name].draw(outline)
                width = max(box.xMax, glyphs[name].width)  # A slanted letter leans over its end.
                path = outline.getCommands().removeprefix("M").removesuffix("Z")
                found[code] = box.yMax / _EM, -box.yMin / _EM, width / _EM, {"p": path}
    return found
