"""The stored notebooks as the site, the slides and the PDFs read them."""

import re
from dataclasses import dataclass, field
from typing import Any

from fermipfd._command import notebooks


@dataclass
class Cell:
    is_code: bool
    source: str
    tags: list[str]
    slide: str
    outputs: list[dict[str, Any]]  # Each maps media types to text.
    caption: str = ""
    solution: list["Cell"] = field(default_factory=list)

    @property
    def figure(self) -> str:
        """The name under which the cell saves a figure, if it does."""
        found = re.search(r'save_figure\(\s*\w+,\s*"(\w+)"', self.source)
        return found[1] if found else ""

    @property
    def exercise(self) -> int:
        return int(re.search(r"check_answer\((\d+)", self.source)[1])


def read(name: str) -> list[Cell]:
    """Return the cells, with each caption joined to its figure and each solution to its answer."""
    cells: list[Cell] = []
    for raw in notebooks.read(name)["cells"]:
        is_code, tags = raw["cell_type"] == "code", notebooks.tags(raw)
        if raw["cell_type"] == "raw" or (is_code and raw["execution_count"] is None):
            raise ValueError(f"{name} has a cell that is raw or has not been run; run `make`")
        if "caption" in tags:
            cells[-1].caption = notebooks.source(raw)
            continue
        slide = raw["metadata"].get("slideshow", {}).get("slide_type", "-")
        outputs = list(map(_media, raw.get("outputs", [])))
        cells.append(Cell(is_code, notebooks.source(raw), tags, slide, outputs))
    answers = [cell for cell in cells if "answer" in cell.tags]
    solutions = [cell for cell in read("solutions") if "solution" in cell.tags] if answers else []
    for answer, text, code in zip(answers, solutions[::2], solutions[1::2], strict=True):
        answer.solution = [text, code]
    return cells


def _media(output: dict[str, Any]) -> dict[str, Any]:
    if output["output_type"] == "error":
        raise ValueError(f"a notebook holds an error, {output['ename']}; run `make`")
    data = output.get("data") or {"stream": output["text"]}
    alt = output.get("metadata", {}).get("image/png", {}).get("alt", "")
    return {kind: "".join(text) for kind, text in data.items()} | {"alt": alt}
