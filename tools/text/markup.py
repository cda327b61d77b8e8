"""The one reader of a notebook's Markdown. The page, the slides and the PDFs all use its result.

That result is a tree of HTML. Text stays text in it, apart from formulas and harmless tags.
"""

import html
import re
from urllib.parse import unquote

import mistune
from bs4 import BeautifulSoup, Tag
from bs4.element import NavigableString, PageElement
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath, MathBlockParser

from tools.text import tables
from tools.text.formulas import FoundFormula
from tools.text.formulas import find as find_formulas

Tree = BeautifulSoup
HEADINGS = ["h1", "h2", "h3", "h4", "h5", "h6"]

_HARMLESS_TAGS = [
    *HEADINGS,
    *["a", "b", "cite", "code", "del", "em", "font", "i", "kbd", "mark", "s", "small", "span"],
    *["strong", "sub", "sup", "tt", "u", "br", "hr", "img", "figure", "figcaption"],
    *["blockquote", "center", "details", "div", "p", "pre", "summary"],
    *["dd", "dl", "dt", "li", "ol", "ul", "caption", "table", "tbody", "td", "th", "thead", "tr"],
]
# An attribute that runs no script, with or without a value.
_ATTRIBUTE = r"""\s+(?!on)[\w-]+(?:\s*=\s*(?:"[^"<]*"|'[^'<]*'|[^\s"'<>]+))?"""
_HARMLESS_TAG = rf"(?i:</?(?:{'|'.join(_HARMLESS_TAGS)})(?:{_ATTRIBUTE})*\s*/?>)"
_PART_OF_RAW_HTML = re.compile(rf"(?P<comment>(?s:<!--.*?-->))|(?P<tag>{_HARMLESS_TAG})|<")
# While the Markdown is read, a number between two noncharacters stands in for each formula.
_MARK = "\ufdd0"
_STAND_IN = re.compile(rf"{_MARK}(\d+){_MARK}")
_ENTITY = re.compile(r"&(?:lt|gt|amp|nbsp|#\d+);")  # As a formula inside raw HTML may have.
_ESCAPED_BRACKET = re.compile(r"(?<!\\)\\(?=[][()])")
_BRACKETED = re.compile(r"\\(?P<opener>[([])(?P<inside>(?:(?!\\[][()]).)*)\\[])]", re.DOTALL)
# What no citation has, such as \[1\] or \[Smith 2009\].
_SIGN_OF_TEX = re.compile(r"[\\_^=+<>{]|^\s*[a-zA-Z]\s*$")


class _Renderer(IPythonRenderer):
    def inline_html(self, raw: str) -> str:
        return _PART_OF_RAW_HTML.sub(_made_harmless, raw)

    def block_html(self, raw: str) -> str:
        return self.inline_html(raw) + "\n"

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """Leave attachments to `pictures.embed`, which treats all pictures alike."""
        return super(IPythonRenderer, self).image(text, url, title)


def _made_harmless(part: re.Match[str]) -> str:
    return "" if part["comment"] else part["tag"] or "&lt;"


def parse(markdown: str) -> Tree:
    """Read Markdown as Jupyter does. Each heading gets the anchor that it has there."""
    markdown = re.sub(r"\r\n?", "\n", markdown).replace(_MARK, "\N{REPLACEMENT CHARACTER}")
    found = find_formulas(markdown)
    while True:
        rendered = _render(_with_stand_ins(markdown, found))
        # One that lands in indented code or in an address was no formula, and goes back.
        runs = [run for run in words(from_html(rendered)) if not _is_address(run)]
        shown = _STAND_IN.findall(" ".join(runs))
        if len(set(shown)) == len(found):
            break
        found = [found[number] for number in sorted(set(map(int, shown)))]

    tree = _with_formulas(rendered, found)
    for heading in tree.find_all(HEADINGS, id=False):
        heading["id"] = heading.get_text().strip().replace(" ", "-")
    return tree


def bracketed_tex(markdown: str) -> str | None:
    r"""Return how a formula starts that stands in \[...\] or \(...\), as LaTeX has it.

    Markdown takes these for escaped brackets, and so leaves no backslash to know them by.
    """
    visible = _ESCAPED_BRACKET.sub("&#92;", markdown)
    if visible == markdown:
        return None
    for found in _BRACKETED.finditer(" ".join(words(parse(visible)))):
        if found["opener"] == "(" or _SIGN_OF_TEX.search(found["inside"]):
            return found[0][:2]
    return None


def parse_formulas_only(plain: str) -> Tree:
    """Read a text in which everything but its formulas stands for itself."""
    plain = plain.replace(_MARK, "\N{REPLACEMENT CHARACTER}")
    found = find_formulas(plain)
    return _with_formulas(html.escape(_with_stand_ins(plain, found)), found)


def _with_formulas(rendered: str, found: list[FoundFormula]) -> Tree:
    spans = [as_span(formula.tex, formula.is_displayed) for formula in found]
    return from_html(_STAND_IN.sub(lambda number: spans[int(number[1])], rendered))


def _with_stand_ins(markdown: str, found: list[FoundFormula]) -> str:
    parts, position = [], 0
    for number, formula in enumerate(found):
        parts += [markdown[position : formula.start], f"{_MARK}{number}{_MARK}"]
        position = formula.end
    return "".join(parts) + markdown[position:]


def _render(markdown: str) -> str:
    """Run nbconvert's parser without its rules for formulas."""
    block = MathBlockParser()
    block.rules.remove("multiline_math")
    renderer = _Renderer(escape=False, exclude_anchor_links=True)
    parser = MarkdownWithMath(renderer, block, mistune.InlineParser())
    tables.install(parser)
    return parser.render(markdown)


def _is_address(text: NavigableString) -> bool:
    return text.parent is not None and unquote(attribute(text.parent, "href")) == text


def as_span(tex: str, is_displayed: bool) -> str:
    """Only the spans of class "tex" are set, so any other dollar sign is left alone."""
    tex = html.escape(_ENTITY.sub(lambda name: html.unescape(name[0]), tex), quote=False)
    delimited = rf"\[{tex}\]" if is_displayed else rf"\({tex}\)"
    return f'<span class="tex">{delimited}</span>'


def from_html(text: str) -> Tree:
    return BeautifulSoup(text, "html.parser")


def to_html(element: PageElement) -> str:
    """Unlike `str`, this also escapes a run of text that stands outside any tag."""
    return element.decode() if isinstance(element, Tag) else html.escape(str(element), quote=False)


def attribute(tag: Tag, name: str) -> str:
    """Return an attribute as one text, which is empty if the tag does not have it."""
    return " ".join(tag.get_attribute_list(name))


def blocks(tree: Tree) -> list[Tag]:
    """Return the paragraphs, headings, tables and so on at the top level."""
    return tree.find_all(recursive=False)


def heading_level(tree: Tree) -> int | None:
    """Return 1 for a text that starts with "# ", 2 for "## ", and None if not with a heading."""
    first = next(iter(blocks(tree)), None)
    return int(first.name[1]) if first and first.name in HEADINGS else None


def words(tree: Tree) -> list[NavigableString]:
    """Return the runs of text that are neither code nor formula."""
    return [
        text
        for text in tree.find_all(string=True)
        if not text.find_parent(["code", "pre"]) and not text.find_parent(class_="tex")
    ]


def formulas(tree: Tag) -> list[Tag]:
    return tree.find_all("span", class_="tex")


def is_displayed(formula: Tag) -> bool:
    return formula.get_text().startswith(r"\[")


def tex_of(formula: Tag) -> str:
    return formula.get_text()[2:-2]
