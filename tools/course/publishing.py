"""The folders that a build writes. It replaces or removes its own files there, and no others.

`make clean` has no environment, so this uses the standard library alone.
"""

from __future__ import annotations

import json
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

MARKER = ".built-by-make-html"  # It lists the files that the last build wrote.
_DRAFTS = f"{MARKER}.tmp"  # Inside the folder, since that may lie on a disk of its own.
# Up to release 0.3.4 the marker held at most a checksum and the names of the PDFs.
_MARKER_WITHOUT_LIST = re.compile(r"[\w.\s]*")
_EARLIER_PDFS = ("article.pdf", "handout.pdf", "solutions.pdf")

Files = dict[str, bytes]  # By their path in the folder.


class Record(NamedTuple):
    """What the marker says of the last build."""

    files: list[str] | None  # None for a site that has no list.
    pdfs: list[str]  # Those of the files that were typeset.
    checksum: str  # Of the pages that they show.


def lecturers_folder(site: Path) -> Path:
    """Return the place of the deck with the notes. It is beside a link, and not its target."""
    named = site if site.name not in ("", "..") else site.resolve()
    return named.with_name(f"{named.name}-lecturer")


def read_record(folder: Path) -> Record:
    marker = folder / MARKER
    if not marker.exists():
        return Record([], [], "")
    text = marker.read_text("utf-8-sig", errors="replace")
    if _MARKER_WITHOUT_LIST.fullmatch(text):
        index = folder / "index.html"  # Before 0.3.0 only its links named the PDFs.
        text += index.read_text("utf-8", errors="replace") if index.is_file() else ""
        return Record(None, [name for name in _EARLIER_PDFS if name in text], "")
    try:
        stored = json.loads(text)
        files, pdfs = (list(map(str, stored[key])) for key in ("files", "pdfs"))
        return Record(files, pdfs, stored["checksum"])
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{marker} is damaged; restore it, or make it an empty file") from None


def with_marker(files: Files, pdfs: Iterable[str] = (), checksum: str = "") -> Files:
    record = Record(sorted(files), list(pdfs), checksum)
    return files | {MARKER: f"{json.dumps(record._asdict(), indent=1)}\n".encode()}


def plain_files(folder: Path, names: Iterable[str]) -> list[str]:
    """Return the names of files that lie in the folder, and are reached through no link."""
    root = folder.resolve()
    paths = {name: root / name for name in names}
    return [
        name
        for name, path in paths.items()
        if path.is_file() and path.resolve() == path and root in path.parents
    ]


def publish(contents: Mapping[Path, Files]) -> None:
    """Put these files in place of the last build's, in all folders or, after an error, in none.

    The old marker leaves after its files, and the new one comes before its own. So wherever the
    process is killed, the marker lists each file of ours that is there, and none of the lecturer's.
    """
    with ExitStack() as cleanup, ExitStack() as undo:
        for folder, files in contents.items():
            cleanup.callback(_remove_drafts, folder)
            _write_drafts(folder, files)
        for folder, files in contents.items():
            has_marker = (folder / MARKER).exists()
            for name in [*_replaceable(folder, files), *plain_files(folder, [MARKER])]:
                _move(folder / name, folder / _DRAFTS / "old" / name, undo)
            for name in files:
                _check_is_free(folder, name, has_marker)
            for name in sorted(files, key=lambda name: name != MARKER):
                _move(folder / _DRAFTS / "new" / name, folder / name, undo)
        undo.pop_all()


def other_files(folder: Path, names: Collection[str]) -> Iterator[Path]:
    """Yield what a folder holds besides these files. A subfolder with none of them counts once."""
    ours = {folder / name for name in names}
    subfolders = {folder / parent for name in names for parent in Path(name).parents}
    for subfolder in sorted(subfolders):
        yield from sorted(set(subfolder.iterdir()) - ours - subfolders)


def _replaceable(folder: Path, new: Files) -> list[str]:
    """Without a list, we take the PDFs and what this build writes for the last build's files."""
    record = read_record(folder)
    names = {*record.pdfs, *new} if record.files is None else set(record.files)
    return plain_files(folder, sorted({Path(name).as_posix() for name in names} - {MARKER}))


def _write_drafts(folder: Path, files: Files) -> None:
    shutil.rmtree(folder / _DRAFTS, ignore_errors=True)  # A build that was killed leaves it.
    (folder / _DRAFTS).mkdir(parents=True)
    for name, data in files.items():
        draft = folder / _DRAFTS / "new" / name
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)


def _remove_drafts(folder: Path) -> None:
    shutil.rmtree(folder / _DRAFTS, ignore_errors=True)
    if not folder.is_symlink():
        with suppress(OSError):  # It goes only if it is empty.
            folder.rmdir()


def _check_is_free(folder: Path, name: str, has_marker: bool) -> None:
    """Ask the file system, which may not tell capital letters from small ones."""
    path = folder
    for part in Path(name).parts:
        path /= part
        is_subfolder = path != folder / name and path.is_dir()
        if path.is_symlink() or (path.exists() and not is_subfolder):
            problem = f"{path} is yours, but the build needs that name; move or rename it"
            if_ours = f". If a build wrote it, create the empty file {folder / MARKER} instead"
            raise ValueError(problem if has_marker else problem + if_ours)


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    """`os.renames` also makes the folders that it needs, and removes those that it leaves empty."""

    def move_back() -> None:
        if not source.exists():
            os.renames(target, source)
        with suppress(OSError):  # A move that failed may have made its folder.
            os.removedirs(target.parent)

    undo.callback(move_back)  # First, since an interrupt can come between these two lines.
    os.renames(source, target)
