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

from tools.markup import GROUP, TOKEN

PREAMBLE = Path(__file__).with_name("templates") / "print.typ"
# As in Jupyter, a backslash outside mathematics is no TeX, and @ cites nothing.
MARKDOWN = (
    "markdown-raw_tex-citations-auto_identifiers-raw_html-native_divs-native_spans"
    "-yaml_metadata_block-implicit_figures+lists_without_preceding_blankline"
)
# TeX that Jupyter shows but pandoc refuses or garbles, and what to write instead.
_REWRITES = {
    rf"\\(rm|bf|it|cal|sf|tt)\b\s*({GROUP})": r"\\math\1{\2}",
    rf"(?:^|(?<=\{{))({GROUP}?)\\over\b({GROUP})": r"\\frac{\1}{\2}",
    r"\\tag\*?\{([^{}]*)\}": r"\\qquad\\text{(\1)}",
    r"\\label\{[^{}]*\}|\\nonumber\b|\\notag\b": "",
    r"\\hbox\b": r"\\mbox",
    r"\\[bB]igg?[lrm]?\s*(?=\\)": "",
}
_MACRO = re.compile(rf"\\(?:re)?newcommand\{{?\\\w+\}}?(?:\[\d\])?\{{{GROUP}\}}")


class Piece(NamedTuple):
    markdown: str
    place: str  # The notebook and the cell that it comes from.


def pdf(pieces: list[Piece], files: dict[str, bytes]) -> bytes:
    """Typeset the pieces, with the pictures and fonts in `files`. An error names its piece."""
    macros: list[str] = []
    return _typeset_or_blame([_for_pandoc(piece, macros) for piece in pieces], files)


def _typeset_or_blame(pieces: list[Piece], files: dict[str, bytes]) -> bytes:
    try:
        return _typeset("\n\n".join(piece.markdown for piece in pieces), files)
    except ValueError as error:
        if len(pieces) == 1:
            raise _error(pieces[0], str(error)) from None
        for half in (pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]):
            _typeset_or_blame(half, files)
        raise


def _error(piece: Piece, cause: str) -> ValueError:
    cause = cause.partition("expecting")[0].strip()  # Pandoc goes on to list its whole grammar.
    remedy = "you can change the cell, or tag it `screen` to leave it out of print"
    return ValueError(f"{piece.place} cannot be typeset: {cause}; {remedy}")


def _for_pandoc(piece: Piece, macros: list[str]) -> Piece:
    """Rewrite what Jupyter accepts and pandoc would misread. `macros` collects definitions."""

    def rewrite(token: re.Match[str]) -> str:
        if token["tag"] or token["comment"]:
            return _as_markdown(token["tag"], piece) if token["tag"] else ""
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

    return Piece(TOKEN.sub(rewrite, piece.markdown), piece.place)


def _as_markdown(tag: str, piece: Piece) -> str:
    if re.match(r"(?i)<br|</?center", tag):
        return "\\\n" if "br" in tag.lower() else ""
    if not (source := re.match(r"""(?i)<img\s[^>]*?\bsrc=["']?([^"'\s>]+)""", tag)):
        raise _error(piece, f"it has the HTML tag {tag[:40]}")
    sizes = re.findall(r"""(?i)[\s"';](width|height)\s*[=:]["'\s]*([\d.]+[a-z%]*)""", tag)
    return f"![]({source[1]}){{{' '.join(f'{key.lower()}={size}' for key, size in sizes)}}}"


def _typeset(markdown: str, files: dict[str, bytes]) -> bytes:
    tree = json.loads(_pandoc(markdown, "--from", MARKDOWN, "--to", "json"))
    files = dict(files)
    for target in (node["c"][2] for node in _nodes(tree) if node.get("t") == "Image"):
        if found := re.fullmatch(r"data:image/(\w+).*?;base64,(.*)", target[0]):
            target[0] = f"embedded{len(files)}.{found[1]}"
            files[target[0]] = b64decode(found[2])
    tree["blocks"] = list(_keep_with_formulas(tree["blocks"]))
    body = _pandoc(json.dumps(tree), "--from", "json", "--to", "typst", "--wrap", "none")
    # Only PDF/A refuses a character that no font has, but it cannot embed our figures.
    letters = json.dumps(" ".join(sorted(filter(str.isprintable, set(body)))), ensure_ascii=False)
    try:
        _typst(f"#{letters}", files, pdf_standards="a-2b")
    except ValueError as error:
        raise ValueError(
            f"{error}; put a .ttf, .otf or .ttc font for it beside the notebook"
        ) from None
    return _typst(f"#set document(date: none)\n{body}", files)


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
            fonts = {"font_paths": [folder], "ignore_system_fonts": True}
            data, warnings = typst.compile_with_warnings(main, **fonts, **options)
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
