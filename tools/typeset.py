"""Markdown to PDF, by pandoc and Typst. What they would garble in silence is an error."""

import json
import re
import subprocess
import tempfile
from base64 import b64decode
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pypandoc
import typst

from tools import markup

PREAMBLE = Path(__file__).with_name("templates") / "print.typ"
# As in Jupyter, a backslash outside mathematics is no TeX, and @ cites nothing.
MARKDOWN = (
    "markdown-raw_tex-citations-auto_identifiers-raw_html-native_divs-native_spans"
    "-yaml_metadata_block-implicit_figures+lists_without_preceding_blankline"
)
# Code, an escaped character, a formula as Jupyter finds it, or a tag. The first to start wins.
_TOKEN = re.compile(
    r"(?P<ticks>`+).*?(?P=ticks)"
    r"|\$\$(?P<display>.+?)\$\$"
    r"|(?P<environment>\\begin\{(?P<name>[a-z]+\*?)\}.*?\\end\{(?P=name)\})"
    r"|\\\\\[(?P<bracketed>.+?)\\\\\]|\\\\\((?P<parenthesised>.+?)\\\\\)"
    r"|\\."
    r"|\$(?P<inline>(?:\\.|(?!\n\n)[^$\\`])+)\$"
    rf"|(?P<comment>{markup.COMMENT.pattern})|(?P<tag>(?i:{markup.HARMLESS_TAG.pattern}))|\$",
    re.DOTALL,
)
_GROUP = r"(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*"  # Text with balanced braces, two deep.
# TeX that Jupyter shows but pandoc refuses or garbles, and what to write instead.
_REWRITES = {
    rf"\\(rm|bf|it|cal|sf|tt)\b\s*({_GROUP})": r"\\math\1{\2}",
    rf"(?:^|(?<=\{{))({_GROUP}?)\\over\b({_GROUP})": r"\\frac{\1}{\2}",
    r"\\tag\{([^{}]*)\}": r"\\qquad\\text{(\1)}",
    r"\\label\{[^{}]*\}|\\nonumber\b|\\notag\b": "",
    r"\\hbox\b": r"\\mbox",
    r"\\[bB]igg?[lrm]?\s*(?=\\)": "",
}
_MACRO = re.compile(rf"\\(?:re)?newcommand\{{?\\\w+\}}?(?:\[\d\])?\{{{_GROUP}\}}")


class Piece(NamedTuple):
    markdown: str
    place: str  # The notebook and the cell that it comes from.


def pdf(pieces: list[Piece], pictures: dict[str, bytes]) -> bytes:
    """Typeset the pieces, which may use `pictures` by their keys. An error names its piece."""
    macros: list[str] = []
    return _typeset_or_blame([_for_pandoc(piece, macros) for piece in pieces], pictures)


def _typeset_or_blame(pieces: list[Piece], pictures: dict[str, bytes]) -> bytes:
    try:
        return _typeset("\n\n".join(piece.markdown for piece in pieces), pictures)
    except ValueError as error:
        if len(pieces) == 1:
            raise _error(pieces[0], str(error)) from None
        for half in (pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]):
            _typeset_or_blame(half, pictures)
        raise


def _error(piece: Piece, cause: str) -> ValueError:
    cause = cause.partition("expecting")[0].strip()  # Pandoc goes on to list its whole grammar.
    remedy = "change that, or tag the cell `screen` to leave it out of print"
    return ValueError(f"{piece.place} cannot be typeset: {cause}; {remedy}")


def _for_pandoc(piece: Piece, macros: list[str]) -> Piece:
    """Rewrite what Jupyter accepts and pandoc would misread. `macros` collects definitions."""

    def rewrite(token: re.Match[str]) -> str:
        if token["tag"] and not token["tag"].lower().startswith("<br"):
            raise _error(piece, f"it has the HTML tag {token['tag'][:40]}")
        if token["tag"] or token["comment"]:
            return "\\\n" if token["tag"] else ""
        inline = token["inline"] or token["parenthesised"]
        formula = inline or token["display"] or token["bracketed"] or token["environment"]
        if not formula:
            return r"\$" if token[0] == "$" else token[0]
        macros.extend(_MACRO.findall(formula))  # Pandoc needs them again in each formula.
        formula = _MACRO.sub("", formula)
        for pattern, replacement in _REWRITES.items():
            formula = re.sub(pattern, replacement, formula)
        dollars = "$" if inline else "$$"
        return dollars + "".join(macros) + formula.strip() + dollars if formula.strip() else ""

    return Piece(_TOKEN.sub(rewrite, piece.markdown), piece.place)


def _typeset(markdown: str, pictures: dict[str, bytes]) -> bytes:
    tree = json.loads(_pandoc(markdown, "--from", MARKDOWN, "--to", "json"))
    pictures = dict(pictures)
    for target in (node["c"][2] for node in _nodes(tree) if node.get("t") == "Image"):
        if found := re.fullmatch(r"data:image/(\w+).*?;base64,(.*)", target[0]):
            target[0] = f"embedded{len(pictures)}.{found[1]}"
            pictures[target[0]] = b64decode(found[2])
    tree["blocks"] = list(_keep_with_formulas(tree["blocks"]))
    body = _pandoc(json.dumps(tree), "--from", "json", "--to", "typst", "--wrap", "none")
    # Only PDF/A refuses a character that no font has, but it cannot embed our figures.
    letters = json.dumps(" ".join(sorted(filter(str.isprintable, set(body)))), ensure_ascii=False)
    _typst(f"#{letters}", {}, pdf_standards="a-2b")
    return _typst(f"#set document(date: none)\n{body}", pictures)


def _keep_with_formulas(blocks: list[dict]) -> Iterator[dict]:
    """A formula or code continues its sentence, so no page break or figure may part them."""
    for block, following in zip(blocks, [*blocks[1:], {}], strict=True):
        displayed = any(node.get("t") == "DisplayMath" for node in _nodes(following))
        if block["t"] == "Para" and (displayed or following.get("t") == "CodeBlock"):
            yield {"t": "RawBlock", "c": ["typst", "#block(sticky: true, width: 100%)["]}
            yield from (block, {"t": "RawBlock", "c": ["typst", "]"]})
        else:
            yield block


def _pandoc(text: str, *options: str) -> str:
    # Wide columns keep pandoc from forcing equal widths on a table.
    command = [pypandoc.get_pandoc_path(), "--fail-if-warnings", "--columns", "9999", *options]
    result = subprocess.run(command, input=text, capture_output=True, encoding="utf-8")
    if result.returncode:
        raise ValueError(result.stderr.strip())
    return result.stdout


def _typst(body: str, files: dict[str, bytes], **options: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        main = Path(folder, "main.typ")
        main.write_text(PREAMBLE.read_text("utf-8") + body, "utf-8")
        try:
            data, warnings = typst.compile_with_warnings(main, ignore_system_fonts=True, **options)
        except typst.TypstError as error:
            raise ValueError(error.message) from None
    if warnings:
        raise ValueError(warnings[0].message)
    return data


def _nodes(tree: object) -> Iterator[dict]:
    if isinstance(tree, dict):
        yield tree
        tree = list(tree.values())
    for child in tree if isinstance(tree, list) else ():
        yield from _nodes(child)
