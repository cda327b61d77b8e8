"""Finding the formulas in Markdown before its blocks are read, as JupyterLab does."""

import re
from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

from tools.text import tables

_TOKEN = re.compile(
    # Code and comments hold no formula.
    r"^[ \t>]*+(?P<fence>```++(?=[^`\n]*$)|~~~++)(?s:.*?)(?:^[ \t>]*+(?P=fence)[`~]*[ \t]*$|\Z)"
    r"|(?<!`)(?P<ticks>`++).*?(?<!`)(?P=ticks)(?!`)"
    r"|<(?P<tag>code|pre|script|style)\b(?s:(?!<(?P=tag)).)*?</(?P=tag)>"
    r"|<!--(?s:(?!<!--).)*?-->"
    r"|(?P<blank>\n(?=[ \t>]*\n))"
    r"|\\(?:begin|end)\{[a-zA-Z]*\*?\}|\\\\[][()]|\\.|[${}]",
    re.MULTILINE,
)
_CLOSERS = {"$": "$", "$$": "$$", "\\\\(": "\\\\)", "\\\\[": "\\\\]"}
_LINE_START = re.compile(r"^(?P<quotes>(?:[ \t]*>)*)[ \t]*(?:[-+*] +|\d+[.)] +)?", re.MULTILINE)


class FoundFormula(NamedTuple):
    start: int
    end: int
    tex: str
    is_displayed: bool


def find(markdown: str) -> list[FoundFormula]:
    """Return the formulas in their order. A delimiter without a partner stays text."""
    delimiters = _Delimiters(markdown)
    lines = list(_LINE_START.finditer(markdown))
    unquoted = markdown.replace(">", " ")
    in_tables = {i for table in tables.TABLE.finditer(unquoted) for i in range(*table.span())}
    formulas: list[FoundFormula] = []
    position = 0
    for start, opener in delimiters.openers:
        if start < position:
            continue
        if markdown.startswith("$$", start):
            opener = "$$"
        position = start + len(opener)
        line = lines[bisect_left(lines, start + 1, key=re.Match.start) - 1]
        is_displayed = opener not in ("$", "\\\\(")
        # JupyterLab ends every formula at a blank line, but lecturers put them into this kind.
        end = delimiters.end_of(start, opener, is_displayed and line.end() == start)
        if end is None:
            continue
        width = len(opener) if opener in _CLOSERS else 0  # An environment keeps its ends.
        tex = markdown[start + width : end - width]
        if opener == "$" and _is_price(tex, markdown[end : end + 1], start in in_tables):
            continue
        if depth := line["quotes"].count(">"):
            tex = re.sub(rf"\n(?:[ \t]*>){{1,{depth}}}", "\n", tex)
        formulas.append(FoundFormula(start, end, tex, is_displayed))
        position = end
    return formulas


def _is_price(between: str, following: str, is_in_table: bool) -> bool:
    """Whether two dollar signs stand for money in two cells or lines, as in "$5 | $6"."""
    bars = between.count("|") if is_in_table else 0
    if bars and ("\n" in between or re.fullmatch(r" *\| *[\d.,]+ ?", between)):  # Or "5$ | 6$".
        return True
    if not between[0].isdigit():
        return False
    if following.isdigit() and "\\" not in between:
        return bars > 0 or "\n" in between
    return bars % 2 == 1 and between.rstrip().endswith("|")


class _Delimiters:
    """An index of a text's delimiters, so that no opener has to search the text for its closer."""

    def __init__(self, markdown: str) -> None:
        tokens = list(_TOKEN.finditer(markdown))
        self._blank_lines = [token.start() for token in tokens if token["blank"]]
        self._partners = _partners(tokens)
        self._group: dict[int, int] = {}  # For a token, where the braces around it open.
        self._places: dict[tuple[str, int | None], list[int]] = defaultdict(list)
        self.openers: list[tuple[int, str]] = []

        groups = [-1]
        for token in tokens:
            text, start = token[0], token.start()
            if start == self._partners.get(groups[-1]):
                groups.pop()
            elif text == "{" and start in self._partners:
                groups.append(start)
            self._group[start] = groups[-1]
            for closer in {text, "$$"} if markdown.startswith("$$", start) else {text}:
                self._places[closer, groups[-1]].append(start)
                self._places[closer, None].append(start)
            is_escaped = text == "$" and markdown[start - 1 : start] == "\\"
            if (text in _CLOSERS or text.startswith(r"\begin")) and not is_escaped:
                self.openers.append((start, text))

    def end_of(self, start: int, opener: str, passes_blank_lines: bool) -> int | None:
        """Return the end of the formula that opens here, if it has one."""
        blank_line = None if passes_blank_lines else _first_from(start, self._blank_lines)
        if opener in _CLOSERS:
            closer = _CLOSERS[opener]
            # A closer inside braces, as in \text{if $x$}, counts only if there is no other.
            lists = [self._places[closer, group] for group in (self._group[start], None)]
            candidates = [_first_from(start + len(opener), places) for places in lists]
        else:
            closer = opener.replace("begin", "end", 1)
            candidates = [self._partners.get(start)]
        for place in candidates:
            if place is not None and (blank_line is None or place < blank_line):
                return place + len(closer)
        return None


def _partners(tokens: list[re.Match[str]]) -> dict[int, int]:
    r"""Return the place of the } for that of each {, and of the \end for each \begin."""
    partners = {}
    unclosed: dict[str, list[int]] = defaultdict(list)  # By the token that would close them.
    for token in tokens:
        text = token[0]
        if token["blank"]:
            unclosed["}"].clear()
        elif text == "{" or text.startswith(r"\begin"):
            unclosed["}" if text == "{" else text.replace("begin", "end", 1)].append(token.start())
        elif unclosed[text]:
            partners[unclosed[text].pop()] = token.start()
    return partners


def _first_from(start: int, places: list[int]) -> int | None:
    index = bisect_left(places, start)
    return places[index] if index < len(places) else None
