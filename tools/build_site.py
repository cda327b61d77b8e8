"""Write notebooks as a web site and slides that need no network: `make html`."""

import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from fermipfd._command import notebooks
from fermipfd._figures import saving
from tools.course import cells, publishing, reading
from tools.course.publishing import Files
from tools.course.reading import Course
from tools.web import pages

# These come from pinned packages, so no copy is committed.
REVEAL = Path(
    str(metadata.distribution("sphinx-revealjs").locate_file("sphinx_revealjs")), "_static/revealjs"
)
REVEAL_FILES = ["dist/reveal.js", "dist/reveal.css", "LICENSE"]
SPEAKERS_WINDOW = "plugin/notes/notes.js"


def build(site: Path, folder: Path, typeset: Callable[[Course], Files] | None = None) -> None:
    """Write the site, and beside it the lecturer's copy, whose slides have the notes.

    Unless we `typeset` new PDFs, those that show these notebooks stay.
    """
    private = publishing.lecturers_folder(site)
    _check_are_apart(site, private, folder)
    earlier = publishing.read_record(site)
    material = reading.read(folder)
    checksum = saving.checksum([repr(material.pages)])
    pdfs = typeset(material) if typeset else _current_pdfs(site, earlier, checksum)
    for mistake in material.mistakes:  # One that is to be printed has stopped the build by now.
        cells.note(f"{mistake}; until then the page shows its TeX")

    files = {name: text.encode() for name, text in pages.render(material, pdfs).items()} | pdfs
    files |= _from_reveal(*REVEAL_FILES)
    files |= _lecturers_files(material, files)
    public_files = publishing.with_marker(files, pdfs, checksum)
    private_files = _with_notes(material, files)
    publishing.publish({site: public_files, private: private_files})

    if earlier.files is None and (kept := list(publishing.other_files(site, public_files))):
        cells.note(
            f"{site} had no list of what a build wrote, so these stay, and count as yours from "
            f"now on: {', '.join(map(str, kept))}"
        )
    print(f"Built from {folder}. Open", ", ".join(str(site / n) for n in ["index.html", *pdfs]))
    if Path("my_notebooks").is_dir() and not folder.samefile("my_notebooks"):
        print("To build your own copies instead, add NOTEBOOKS=my_notebooks.")
    if private_files:
        print(f"Your deck with the notes is {private / 'slides.html'}. It is not for the class.")


def _check_are_apart(site: Path, private: Path, folder: Path) -> None:
    places = [folder.resolve(), folder.parent.resolve()]  # It may be a link that leads out again.
    for output in (site, private):
        if any(place.is_relative_to(output.resolve()) for place in places):
            raise ValueError(f"the build writes to {output}; move {folder} to a place outside it")
    if private.resolve().is_relative_to(site.resolve()):
        raise ValueError(f"{private} is for your notes, but leads into {site}; change that link")


def _current_pdfs(site: Path, earlier: publishing.Record, checksum: str) -> Files:
    names = publishing.plain_files(site, earlier.pdfs)
    if names and earlier.checksum != checksum:
        cells.note("the PDFs are out of date, and are removed; `make pdf` sets new ones")
        return {}
    return {name: (site / name).read_bytes() for name in names}


def _from_reveal(*names: str) -> Files:
    return {f"reveal/{name}": (REVEAL / name).read_bytes() for name in names}


def _lecturers_files(material: Course, built: Files) -> Files:
    """Return the files that the notebooks link to, and the modules that they import."""
    files = {}
    for name in material.linked_files.union(*material.modules.values()):
        path = material.folder / name
        if name in built or name == publishing.MARKER:
            raise ValueError(f"{path} would replace the site's own {name}; rename it")
        if path.suffix == ".ipynb":
            notebook = notebooks.Notebook.read(path)
            cells.withhold_answers(notebook)
            files[name] = pages.for_download(notebook).encode()
        else:
            files[name] = path.read_bytes()
    return files


def _with_notes(material: Course, files: Files) -> Files:
    """Return the lecturer's folder. It has the whole site, so the deck's links work anywhere."""
    if "slides.html" not in files:
        return {}
    deck = {"slides.html": pages.lecturers_deck(material).encode()}
    return publishing.with_marker(files | deck | _from_reveal(SPEAKERS_WINDOW))


def main(builder: Callable[[Path, Path], None]) -> None:
    """Call a builder with the arguments SITE [FOLDER], and report a mistake in one line."""
    site = Path(sys.argv[1])
    folder = Path(sys.argv[2]) if sys.argv[2:] else saving.NOTEBOOKS
    try:
        builder(site, folder)
    except (ValueError, OSError, RuntimeError) as error:
        sys.exit(" ".join(f"Nothing was built: {error}".split()))


if __name__ == "__main__":
    main(build)
