"""Markdown to PDF, by pandoc and Typst. What they would drop or garble in silence is an error."""

import json
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pypandoc
import typst

PREAMBLE = Path(__file__).with_name("templates") / "print.typ"
# As in Jupyter, a backslash outside mathematics is no TeX, and @ cites nothing.
MARKDOWN = "markdown-raw_tex-citations-auto_identifiers+lists_without_preceding_blankline"
_BARS = re.compile(r"(?:\||\\lvert)(.+?)(?:\||\\rvert)")


def pdf(markdown: str, files: dict[str, Path]) -> bytes:
    """Typeset the text, which may use `files` under their keys."""
    tree = json.loads(_pandoc(markdown, "--from", MARKDOWN, "--to", "json"))
    for node in _nodes(tree):
        if node.get("t") == "Math":  # Typst would set loose bars as relations, with wide gaps.
            node["c"][1] = _BARS.sub(r"\\left|\1\\right|", node["c"][1])
        if node.get("t") in ("RawInline", "RawBlock") and node["c"][0] != "typst":
            raise ValueError(f"{node['c'][0]} cannot be typeset: {node['c'][1][:60]}")
        if node.get("t") == "Str" and "$" in node["c"]:
            raise ValueError(f"a formula is not closed, near {node['c']}")
    tree["blocks"] = list(_keep_with_formulas(tree["blocks"]))
    body = _pandoc(json.dumps(tree), "--from", "json", "--to", "typst", "--wrap", "none")
    # Only PDF/A refuses a character that no font has, but it cannot embed our figures.
    letters = json.dumps(" ".join(sorted(filter(str.isprintable, set(body)))), ensure_ascii=False)
    _typst(f"#{letters}", {}, pdf_standards="a-2b")
    return _typst(body, files)


def _keep_with_formulas(blocks: list[dict]) -> Iterator[dict]:
    """A displayed formula continues its sentence, so no page break or figure may part them."""
    for block, following in zip(blocks, [*blocks[1:], {}], strict=True):
        displayed = any(node.get("t") == "DisplayMath" for node in _nodes(following))
        if block["t"] == "Para" and displayed:
            yield {"t": "RawBlock", "c": ["typst", "#block(sticky: true)["]}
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


def _typst(body: str, files: dict[str, Path], **options: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        for name, file in files.items():
            Path(folder, name).write_bytes(file.read_bytes())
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
