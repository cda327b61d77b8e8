"""Embedding the pictures of a text, so that the site and the PDFs need no other file."""

import mimetypes
from base64 import b64encode
from pathlib import Path
from urllib.parse import unquote

from tools.text import markup

Attachments = dict[str, dict[str, str]]  # Base64 text, by file name and media type.


def data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{b64encode(data).decode()}"


def embed(text: markup.Tree, attachments: Attachments, folder: Path) -> None:
    """Replace the name of each attached or local picture by its data."""
    for picture in text.find_all("img", src=True):
        address = markup.attribute(picture, "src")
        if not address.startswith(("http:", "https:", "data:")):
            picture["src"] = _load(address, attachments, folder)


def _load(address: str, attachments: Attachments, folder: Path) -> str:
    name = unquote(address)
    # The classic notebook stores an attachment under its percent-encoded name, JupyterLab does not.
    by_name = {unquote(stored): data for stored, data in attachments.items()} | attachments
    if attached := by_name.get(name.removeprefix("attachment:")):
        media_type, encoded = next(iter(attached.items()))
        return f"data:{media_type};base64,{''.join(encoded.split())}"
    if not (folder / name).is_file():
        raise ValueError(f"shows {name}, which is missing; put it in {folder}")
    media_type = mimetypes.guess_type(name)[0] or ""
    if not media_type.startswith("image/"):
        raise ValueError(f"shows {name}, which a page cannot; save it as PNG, JPEG or SVG")
    return data_url(media_type, (folder / name).read_bytes())
