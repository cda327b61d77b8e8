"""Rewriting the TeX that Jupyter shows into TeX that pandoc carries to Typst unharmed.

Where pandoc has no form for what we need, formulas.lua completes what is begun here.
"""

import re
from collections import deque
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path

from tools import expansion
from tools.expansion import Node, skip_spaces, take, take_optional

Pending = deque[Node]

_MACROS = expansion.macros_in(
    Path(__file__).with_name("templates").joinpath("print.tex").read_text("utf-8")
)
_ROW_BREAK = "\\\\"
_NOTHING = r"\text{}"  # Typst refuses an argument that is empty.
# What ends the scope of a switch such as \rm, besides a closing brace.
_SEPARATORS = ("&", _ROW_BREAK, r"\middle")
_CLOSERS = (r"\right", r"\end")
_FONTS = {
    rf"\{name}": rf"\math{name}" for name in ("rm", "bf", "it", "cal", "sf", "tt", "scr", "frak")
}
_FONTS |= {r"\mit": r"\mathit"}
_INFIXES = {r"\over": r"\frac", r"\choose": r"\binom", r"\atop": r"\substack"}
_TEXT_COMMANDS = (r"\text", r"\textrm", r"\textbf", r"\textit", r"\textsf", r"\texttt")
_TEXT_ACCENTS = tuple("\\" + mark for mark in "\"'`^~=.cvuH")
_TEXT_LETTERS = (r"\ss", r"\o", r"\O", r"\aa", r"\ae", r"\AE")
# Pandoc would drop the space after an escaped sign.
_TEXT_SIGNS = {_ROW_BREAK: " ", r"\%": "%", r"\&": "&", r"\#": "#", r"\_": "_"}
_LITERALS = {'"': r'\text{"}', "`": r"\text{`}", "%": r"\%", r"\&": r"\text{&}"}

# Lengths in TeX's mu, 18 to the em, for type of 10 pt.
_UNITS = {
    "mu": 1,
    "em": 18,
    "ex": 7.7,
    "pt": 1.8,
    "px": 1.35,
    "pc": 21.6,
    "mm": 5.1,
    "cm": 51,
    "in": 130,
}
_LENGTH = re.compile(rf" ?([-+]?(?:\d+[.,]?\d*|[.,]\d+)) ?({'|'.join(_UNITS)})")
_SPACES = {r"\!": -3, r"\;": 5, r"\enspace": 9, r"\qquad": 36}
_LOOKAHEAD = 20  # Tokens; enough for any length.

_DELIMITERS = {".": "", "<": r"\langle", ">": r"\rangle", r"\lt": r"\langle", r"\gt": r"\rangle"}
_DELIMITERS |= dict.fromkeys([r"\|", r"\Vert", r"\lVert", r"\rVert"], "‖")
_DELIMITERS |= dict.fromkeys([r"\vert", r"\lvert", r"\rvert"], "|")
_BIG_DELIMITERS = {*"()[]|", r"\{", r"\}", r"\langle", r"\rangle"}  # Those that pandoc enlarges.
_PAIRS_THAT_GROW = [("(", ")"), ("[", "]")]
_MATRICES = {
    **dict.fromkeys(["matrix", "smallmatrix", "array", "subarray"], ("", "")),
    **dict.fromkeys(["cases", "dcases"], (r"\{", "")),
    "vmatrix": ("|", "|"),
    "Vmatrix": ("‖", "‖"),
    "rcases": ("", r"\}"),
}
_PANDOCS_ENVIRONMENTS = re.compile(
    r"[pbB]matrix|(fl)?align(ed)?(at)?|gather(ed)?|split|multline|eqnarray"
)


def for_pandoc(tex: str) -> str:
    """Return the rewritten formula, or raise a ValueError that says what it "has"."""
    try:
        return _group(expansion.expanded(tex, _MACROS))
    except RecursionError:
        raise ValueError("has too many parts nested in one another") from None


def _group(nodes: Iterable[Node]) -> str:
    pending = deque(nodes)
    tex = _lines(_cells(pending))
    if pending:
        raise ValueError(rf"has a {pending[0]} that nothing opens")
    return tex if tex.strip() else _NOTHING


def _cells(pending: Pending) -> list[str]:
    r"""Read up to a \right or an \end. Return the cells, and the separators between them."""
    cells = [_cell(pending)]
    while pending and pending[0] in _SEPARATORS:
        separator = str(pending.popleft())
        if separator == _ROW_BREAK and re.match(rf"\[{_LENGTH.pattern}", _ahead(pending)):
            take_optional(pending)
        elif separator == r"\middle":
            sign = _delimiter(pending)
            separator = r"\middle|" if sign == "|" else sign
        cells += [separator, _cell(pending)]
    while cells[-2:-1] == [_ROW_BREAK] and not cells[-1].strip():
        del cells[-2:]
    return cells


def _lines(cells: list[str]) -> str:
    """Pandoc breaks and aligns lines only inside an environment."""
    if _ROW_BREAK in cells or "&" in cells:
        return _wrapped("aligned" if "&" in cells else "gathered", cells)
    return " ".join(cells)


def _wrapped(name: str, cells: list[str], columns: str = "") -> str:
    return rf"\begin{{{name}}}{columns} {' '.join(cells)} \end{{{name}}}"


def _cell(pending: Pending) -> str:
    runs: list[tuple[str, list[str]]] = [("", [])]  # Each with its font.
    infix = numerator = ""
    while pending and pending[0] not in _SEPARATORS + _CLOSERS:
        node = pending.popleft()
        font, atoms = runs[-1]
        if isinstance(node, list):
            base = _NOTHING if _needs_a_base(atoms[-2:], node, _ahead(pending)[:1]) else ""
            atoms.append(f"{{{_group(node)}}}{base}")
        elif node in _FONTS:
            if "".join(atoms[-2:]).rstrip().endswith(("^", "_")):  # As in x_\rm{eff}.
                atoms.append(f"{{{_FONTS[node]}{{{_group(take(pending))}}}}}")
            runs.append((_FONTS[node], []))
        elif node in _INFIXES:
            if infix:
                raise ValueError(f"has a second {node} in one pair of braces")
            infix, numerator, runs = _INFIXES[node], _in_fonts(runs), [(font, [])]
        else:
            atoms.append(_atom(node, pending))
    return _stacked(infix, numerator, _in_fonts(runs)) if infix else _in_fonts(runs)


def _needs_a_base(before: list[str], group: list[Node], following: str) -> bool:
    """Typst would read {x^a}^2 as x^{a^2}, and give the prime of {x_a}' to the a."""
    clashing = {"^": "^", "_": "_", "'": "^_"}.get(following, "")
    if not any(script in group for script in clashing):
        return False
    return not re.search(r"(\\[a-zA-Z]+|[]}^_]) ?$", "".join(before))  # Unless it is an argument.


def _in_fonts(runs: list[tuple[str, list[str]]]) -> str:
    texts = [(font, "".join(atoms)) for font, atoms in runs]
    return "".join(f"{font}{{{tex}}}" if font and tex.strip() else tex for font, tex in texts)


def _stacked(command: str, above: str, below: str) -> str:
    if command == r"\substack":
        return f"{{{_wrapped('Vmatrix', [above, _ROW_BREAK, below])}}}"
    # Pandoc would write a simple fraction as a/b, and Typst then gives an exponent to b alone.
    above, below = (part if part.strip() else _NOTHING for part in (above, below))
    return f"{{{command}{{{above}}}{{{below}{_space(0)}}}}}"


def _atom(token: str, pending: Pending) -> str:
    """Rewrite a token, with the arguments that we need to see."""
    if token in _TEXT_COMMANDS:
        return f"{{{_text(token, take(pending))}}}"
    if token in _SPACES:
        return _space(_SPACES[token])
    if token in _READERS:
        return _READERS[token](pending)
    if re.fullmatch(r"\\[bB]igg?[lrm]?", token):
        sign = _delimiter(pending)
        return f"{token.rstrip('lrm') if sign in _BIG_DELIMITERS else ''}{sign} "
    runs_on = token.startswith("\\") and _ahead(pending)[:1].isalpha()
    return _LITERALS.get(token, token) + " " * runs_on


def _text(command: str, nodes: list[Node]) -> str:
    """Pandoc takes few commands inside a text, so the others are set beside it."""
    parts, words, pending = [], "", deque(nodes)
    while pending:
        node = pending.popleft()
        if isinstance(node, list):
            beside = _text(command, node)
        elif node in ("$", r"\("):
            closer = node.replace("(", ")")
            length = pending.index(closer) if closer in pending else len(pending)
            beside = _group([pending.popleft() for _ in range(length)])
            take(pending)
        elif node in _FONTS:
            switched = node.replace("\\", r"\text")
            beside = _text(switched if switched in _TEXT_COMMANDS else command, [*pending])
            pending.clear()
        elif node in _TEXT_ACCENTS:
            words += f"{node}{{{_flat(take(pending))}}}"
            continue
        elif node not in _TEXT_LETTERS and (re.match(r"\\[a-zA-Z]", node) or node in _SPACES):
            beside = _atom(node, pending)
        else:
            words += _TEXT_SIGNS.get(node, node) + " " * (node in _TEXT_LETTERS)
            continue
        parts += [f"{command}{{{words}}}" if words else "", beside]
        words = ""
    return "".join(parts) + (f"{command}{{{words}}}" if words or not parts else "")


def _flat(nodes: Iterable[Node]) -> str:
    return "".join(node if isinstance(node, str) else f"{{{_flat(node)}}}" for node in nodes)


def _ahead(pending: Pending) -> str:
    """Return the next few tokens, without taking them."""
    return "".join(node if isinstance(node, str) else "{}" for node in islice(pending, _LOOKAHEAD))


def _skip_star(pending: Pending) -> bool:
    is_starred = bool(pending) and pending[0] == "*"
    if is_starred:
        pending.popleft()
    return is_starred


def _length(pending: Pending) -> float:
    _skip_star(pending)
    skip_spaces(pending)
    source = deque(take(pending)) if pending and isinstance(pending[0], list) else pending
    length = _LENGTH.match(_ahead(source))
    if not length:
        raise ValueError("has a length without a number or a unit")
    for _ in length[0]:
        source.popleft()
    return float(length[1].replace(",", ".")) * _UNITS[length[2]]


def _space(mu: float) -> str:
    """Pandoc rounds a space down to whole ems. So we give it mu, and formulas.lua divides."""
    return rf"\hspace{{{round(mu)}em}}"


def _delimiter(pending: Pending) -> str:
    sign = _flat(take(pending)).strip()
    return _DELIMITERS.get(sign, sign)


def _closed_by(closer: str, opener: str, pending: Pending) -> list[str]:
    cells = _cells(pending)
    if not pending or pending.popleft() != closer:
        raise ValueError(f"has a {opener} without its {closer}")
    return cells


def _left_and_right(pending: Pending) -> str:
    left = _delimiter(pending)
    body = _lines(_closed_by(r"\right", r"\left", pending))
    # Typst would break the delimiters' own line at each row.
    body = re.sub(r"(\\begin|\\end)\{(align|aligned|gathered|split)\}", r"\1{Vmatrix}", body)
    return _fenced(left, body, _delimiter(pending))


def _fenced(left: str, body: str, right: str) -> str:
    if (left, right) in _PAIRS_THAT_GROW:
        return rf"\left{left} {body} \right{right} "
    # Any other pair grows only inside this one, which formulas.lua takes away again.
    return rf"\left( \text{{⦃}} {left} {body} {right} \text{{⦄}} \right] "


def _environment(pending: Pending) -> str:
    name = _flat(take(pending))
    kind = name.removesuffix("*")
    if re.match(r" ?\[[tbclr]\]", _ahead(pending)):
        take_optional(pending)
    columns = f"{{{_flat(take(pending))}}}" if re.search("^(sub)?array|^align(ed)?at", kind) else ""
    cells = _closed_by(r"\end", rf"\begin{{{name}}}", pending)
    take(pending)
    if kind in ("equation", "displaymath"):
        return _lines(cells)
    if kind in _MATRICES:
        # Typst knows no such matrix, so formulas.lua can read it as one without delimiters.
        left, right = _MATRICES[kind]
        matrix = _wrapped("Vmatrix", cells)
        return _fenced(left, matrix, right) if left or right else matrix
    if not _PANDOCS_ENVIRONMENTS.fullmatch(kind):
        raise ValueError(f"has the unknown environment {name[:30]}")
    return _wrapped(kind, cells, columns)


def _tag(pending: Pending) -> str:
    words = take(pending) if _skip_star(pending) else ["(", *take(pending), ")"]
    return _space(_SPACES[r"\qquad"]) + _text(r"\text", words)


def _unicode(pending: Pending) -> str:
    take_optional(pending)
    code = re.fullmatch(r"0?x([\da-fA-F]{1,5})|(\d{1,6})", _flat(take(pending)).strip())
    if not code:
        raise ValueError(r"has a \unicode without a character's number")
    return f"{{{chr(int(code[1], 16) if code[1] else int(code[2]))}}}"


def _fraction(pending: Pending) -> str:
    return _stacked(r"\frac", _group(take(pending)), _group(take(pending)))


def _negation(pending: Pending) -> str:
    """Pandoc strikes out a relation as it stands, and anything else only in braces."""
    while pending and pending[0] in (" ", r"\!"):
        pending.popleft()
    if pending and pending[0] in (r"\partial", r"\nabla", r"\exists"):
        pending[0] = [pending[0]]
    return r"\not "


def _horizontal_space(pending: Pending) -> str:
    return _space(_length(pending))


def _vertical_shift(pending: Pending) -> str:
    _length(pending)
    return ""


_READERS: dict[str, Callable[[Pending], str]] = {
    r"\left": _left_and_right,
    r"\begin": _environment,
    r"\not": _negation,
    r"\tag": _tag,
    r"\unicode": _unicode,
    **dict.fromkeys([r"\frac", r"\dfrac", r"\tfrac"], _fraction),
    **dict.fromkeys(
        [r"\hspace", r"\mspace", r"\hskip", r"\mskip", r"\kern", r"\mkern"], _horizontal_space
    ),
    **dict.fromkeys([r"\vspace", r"\raise", r"\lower"], _vertical_shift),
}
