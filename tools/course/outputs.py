"""What a code cell shows, in the forms that a page and a PDF choose from."""

import re
from base64 import b64decode
from dataclasses import dataclass
from typing import Any

from fermipfd._command import notebooks
from tools.text import markup, pictures

_REMEDY = "run all cells in Jupyter and save"
# As in <matplotlib.legend.Legend at 0x7f3a>, the value of a plot's last line.
_BARE_OBJECT = re.compile(r"\[?<.* at 0x[0-9a-f]+>\]?", re.DOTALL | re.IGNORECASE)


@dataclass
class Output:
    """A page shows the first of these forms that is set. A PDF does too, but passes over `html`."""

    picture: str = ""  # A data URL.
    html: str = ""
    text: markup.Tree | None = None  # From Markdown or LaTeX.
    source: str = ""  # Of the text.
    plain: str = ""
    alt: str = ""  # Of the picture.


def read(stored: Any) -> list[Output]:
    """Return the outputs of a code cell as nbformat has it."""
    if stored.execution_count is None:
        raise ValueError(f"has not been run; {_REMEDY}")
    errors = [each.ename for each in stored.outputs if each.output_type == "error"]
    if errors and notebooks.MAY_FAIL not in notebooks.tags(stored):
        raise ValueError(f"ended in a {errors[0]}; correct it, then {_REMEDY}")
    outputs = [_as_output(each) for each in stored.outputs]
    if any(output.picture for output in outputs):
        return [output for output in outputs if not _is_bare_object(output)]
    return outputs


def _as_output(stored: Any) -> Output:
    if stored.output_type == "error":
        return Output(plain=f"{stored.ename}: {stored.evalue}")
    if stored.output_type == "stream":
        return Output(plain=stored.text)
    data = stored.data
    markdown = data.get("text/markdown") or data.get("text/latex")
    return Output(
        picture=_picture(data),
        html=data.get("text/html", ""),
        text=markup.parse(markdown) if markdown else None,
        source=markdown or "",
        plain=data.get("text/plain", ""),
        alt=stored.get("metadata", {}).get("image/png", {}).get("alt", ""),
    )


def _picture(data: dict[str, str]) -> str:
    for media_type in ("image/png", "image/jpeg", "image/gif"):
        if media_type in data:
            return pictures.data_url(media_type, b64decode(data[media_type]))
    if "image/svg+xml" in data:
        return pictures.data_url("image/svg+xml", data["image/svg+xml"].encode())
    return ""


def _is_bare_object(output: Output) -> bool:
    is_plain = not (output.picture or output.html or output.text)
    return is_plain and bool(_BARE_OBJECT.fullmatch(output.plain))
