"""Links to local files: where they lead on the site, and which files it needs for them."""

import os
from collections.abc import Collection
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from tools.course.cells import Cell, Pages, note
from tools.text import markup

_REMOTE_SCHEMES = ("http", "https", "ftp", "mailto", "tel")


def inside(folder: Path, name: str) -> str | None:
    """Return the plain form of a file's name, if that file lies in the folder or below it."""
    root = folder.resolve()
    plain = Path(os.path.normpath(root / name))
    # A symbolic link could lead out again.
    if plain.is_relative_to(root) and plain.is_file() and plain.resolve().is_relative_to(root):
        return plain.relative_to(root).as_posix()
    return None


def resolve(pages: Pages, folder: Path, built: Collection[str]) -> set[str]:
    """Point each local link at the site, and return the files that must be copied there.

    `built` names the files that the build itself writes. Of any other link only the words remain.
    """
    page_of = {f"{name}.ipynb": f"{name}.html" for name in pages}
    files, in_notes = set(), []
    for cells in pages.values():
        anchors = _anchors(cells)
        for cell in cells:
            lost = []
            for link in (link for text in cell.texts for link in text.find_all("a", href=True)):
                address = markup.attribute(link, "href")
                target = urlsplit(address)
                if target.scheme in _REMOTE_SCHEMES:
                    continue
                path, anchor = unquote(target.path), unquote(target.fragment)
                is_relative = not (target.scheme or target.netloc)
                file = inside(folder, path) if is_relative else None
                if file:
                    on_site = quote(page_of.get(file, file))
                    link["href"] = target._replace(path=on_site).geturl()
                    if file not in page_of and cell.slide == "notes":
                        in_notes.append((cell, link, file))
                    elif file not in page_of:
                        files.add(file)
                elif not (is_relative and (path in built if path else anchor in anchors)):
                    lost.append(unquote(address))
                    link.unwrap()
            if lost:
                targets = ", ".join(lost)
                note(
                    f"{cell.place} loses its link to {targets}; that is not in this folder or page"
                )
    for cell, link, file in in_notes:
        if file not in files:
            note(f"{cell.place} is a speaker's note, so {file} stays off the site")
            link.unwrap()
    return files


def _anchors(cells: list[Cell]) -> set[str]:
    tags = [tag for cell in cells for text in cell.texts for tag in text.find_all()]
    return {""} | {markup.attribute(tag, key) for tag in tags for key in ("id", "name")}
