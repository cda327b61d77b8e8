"""Formulas on paper: MathJax's SVG as files, and the calls of print.typ that place them."""

import html
import json
import re
import unicodedata
from pathlib import Path
from string import ascii_letters, ascii_uppercase

from bs4 import Tag

from fermipfd._figures import saving
from tools.text import markup, mathjax, setting
from tools.text.mathjax import EM, Piece

# Typst cuts off what lies outside a picture, as the ink of \llap does. See `margin` in print.typ.
_MARGIN = 20 * EM
# What fits on a page in type of 5 pt. Any smaller would be hard to read.
_WIDEST, _TALLEST = 93 * EM, 143 * EM
_TEXT_FONT = "font-family=\"'New Computer Modern', 'New Computer Modern Math'\""
_MATH_FONT = 'font-family="New Computer Modern Math"'
# MathJax's glyphs, by font and code, that have the same shape in Typst's fonts.
_SAME_SIGNS = "+−±×·⋅∗=<>≤≥≈∼≡∝()[]{}|∥/,.;:!?%&°∞∇←→⇒⇔∈⊂∩∪⊗⊕⊥⟨⟩†-–—ˉ¯ˆ¨"  # In the font N.
_SAME_LETTER = re.compile(r"MJX-TEX-((I|B|BI|D|F|SS|M)-1D\w+|(I|D|F)-21[0-2]\w)")
_CALLIGRAPHIC = dict(zip(ascii_uppercase, "𝒜ℬ𝒞𝒟ℰℱ𝒢ℋℐ𝒥𝒦ℒℳ𝒩𝒪𝒫𝒬ℛ𝒮𝒯𝒰𝒱𝒲𝒳𝒴𝒵", strict=True))


def place(span: Tag, folder: Path) -> str:
    """Replace a formula by pictures, which are written to the folder. Return its characters."""
    formula = setting.formula_of(markup.attribute(span, setting.KEY))
    for piece in formula.pieces:
        if piece.width > _WIDEST or piece.ascent + piece.depth > _TALLEST:
            size = "wider" if piece.width > _WIDEST else "taller"
            quoted = setting.shortened(markup.tex_of(span))
            raise ValueError(f"has ${quoted}$, which is {size} than the page unless you split it")
    function = "displayed" if markup.is_displayed(span) else "in-line"
    call = f"{function}({', '.join(_written(piece, folder) for piece in formula.pieces)})"
    if span.find_parent(markup.HEADINGS):
        call = f"bookmarked({call}, {json.dumps(formula.characters, ensure_ascii=False)})"
    span.clear()
    span.attrs = {"data-typst": call}
    return formula.characters


def _written(piece: Piece, folder: Path) -> str:
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{piece.box(_MARGIN)}" {_TEXT_FONT}>'
        f'<g fill="currentColor" stroke="currentColor" stroke-width="0">'
        f"{mathjax.GLYPH.sub(_searchable, piece.svg)}</g></svg>"
    )
    name = f"{saving.checksum([svg])}.svg"
    (folder / name).write_text(svg, "utf-8")
    sizes = {"width": piece.width, "ascent": piece.ascent, "depth": piece.depth}
    in_em = ", ".join(f"{key}: {value / EM:.4f}" for key, value in sizes.items())
    return f"(file: {json.dumps(name)}, {in_em})"


def _searchable(glyph: re.Match[str]) -> str:
    """An outline cannot be searched, and looks bold on a screen. So we use a font where we can."""
    name, character = glyph["name"], chr(int(glyph["code"], 16))
    outline, look = "", _MATH_FONT
    if "-C-" in name and character in _CALLIGRAPHIC:
        character = _CALLIGRAPHIC[character]
    elif name.endswith("-V-210F") or ("-MI-" in name and character in ascii_letters):
        character = character.replace("ℏ", "ħ")  # That is \hbar. The font's ℏ is \hslash.
        look = 'font-style="italic"'
    elif not _has_the_same_shape(name, character):
        outline = mathjax.outline(name)
        look += ' fill-opacity="0.004"'  # Typst would leave out a text that is wholly transparent.
    start = f'<text transform="scale(1,-1)" font-size="{EM}" stroke="none" {look}>'
    return f"<g{glyph['place']}>{outline}{start}{html.escape(character)}</text></g>"


def _has_the_same_shape(name: str, character: str) -> bool:
    is_common = unicodedata.category(character) in ("Lu", "Ll", "Nd") or character in _SAME_SIGNS
    return ("-N-" in name and is_common) or bool(_SAME_LETTER.fullmatch(name))
