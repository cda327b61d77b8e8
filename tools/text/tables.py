"""The parser's rule for tables. With its own, one row of the wrong length undoes a whole table."""

import re

import mistune

_ROW = r"[^\n|]*+\|[^\n]*+"
_OTHER_BLOCK = r" {0,3}(?:#+ |>|[*+] |- (?!\|))"
TABLE = re.compile(
    rf"^(?P<table_head>{_ROW})\n"
    r"(?P<table_rule>[ \t:-]*+\|[ \t:|-]*+)(?:\n|\Z)"
    rf"(?P<table_rows>(?:(?!{_OTHER_BLOCK}){_ROW}(?:\n|\Z))*+)",
    re.MULTILINE,
)
_BAR = re.compile(r"\\.|\|")
_BAR_OUTSIDE_CODE = re.compile(r"`[^`]*`|\\.|\|")
_ALIGNMENTS = {(True, True): "center", (True, False): "left", (False, True): "right"}


def install(parser: mistune.Markdown) -> None:
    """Replace the parser's two rules by ours, which also holds in lists and quotes."""
    block = parser.block
    block.rules.remove("nptable")
    block.register("table", TABLE.pattern, _parse)
    block.list_rules.append("table")
    block.block_quote_rules.append("table")


def _parse(_: mistune.BlockParser, table: re.Match[str], state: mistune.BlockState) -> int | None:
    rule = _cells(table["table_rule"], _BAR)
    is_rule = all(re.fullmatch("(:?-+:?)?", cell) for cell in rule)
    if not is_rule or len(rule) != len(_cells(table["table_head"], _BAR)):
        return None
    aligns = [_ALIGNMENTS.get((cell.startswith(":"), cell.endswith(":"))) for cell in rule]

    def tokens(row: str, head: bool) -> list[dict[str, object]]:
        return [
            {"type": "table_cell", "text": text, "attrs": {"align": align, "head": head}}
            for text, align in zip(_fitted(row, len(aligns)), aligns, strict=True)
        ]

    rows = filter(None, table["table_rows"].split("\n"))
    head = {"type": "table_head", "children": tokens(table["table_head"], head=True)}
    body = [{"type": "table_row", "children": tokens(row, head=False)} for row in rows]
    children = [head, {"type": "table_body", "children": body}]
    state.append_token({"type": "table", "children": children})
    return table.end()


def _fitted(row: str, columns: int) -> list[str]:
    """Fill up a short row. What a long one has too much stays in its last cell, so none is lost."""
    cells = _cells(row, _BAR)
    if len(cells) > columns:
        cells = _cells(row, _BAR_OUTSIDE_CODE)
    cells += [""] * (columns - len(cells))
    return [*cells[: columns - 1], " | ".join(filter(None, cells[columns - 1 :]))]


def _cells(row: str, pattern: re.Pattern[str]) -> list[str]:
    row = row.strip()
    bars = [found.start() for found in pattern.finditer(row) if found[0] == "|"]
    ends = zip([-1, *bars], [*bars, len(row)], strict=True)
    cells = [row[left + 1 : right] for left, right in ends]
    first, last = int(not cells[0]), len(cells) - int(not cells[-1])  # The outer bars are optional.
    return [cell.strip().replace(r"\|", "|") for cell in cells[first:last]] or [""]
