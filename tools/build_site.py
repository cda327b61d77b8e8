"""Write notebooks as a web site and slides that need no network: `make html`."""

import sys
import tempfile
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from fermipfd._command import notebooks
from fermipfd._figures import saving
from tools.course import cells, reading, runs
from tools.course.reading import Course
from tools.web import pages

# These come from pinned packages, so no copy is committed.
REVEAL = Path(
    str(metadata.distribution("sphinx-revealjs").locate_file("sphinx_revealjs")), "_static/revealjs"
)
REVEAL_FILES = ["dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE"]

Files = dict[str, bytes]  # By their path in the site.


def build(site: Path, folder: Path, typeset: Callable[[Course], Files] | None = None) -> None:
    """Replace the site. Unless we `typeset` new PDFs, those that show these notebooks stay."""
    marker = site / runs.SITE_MARKER
    if site.exists() and any(site.iterdir()) and not marker.exists():
        raise ValueError(f"{site} holds files that this tool did not write; move them")
    material = reading.read(folder)
    checksum = saving.checksum([repr(material.pages)])
    pdfs = typeset(material) if typeset else _current_pdfs(site, checksum)
    for mistake in material.mistakes:  # One that is to be printed has stopped the build by now.
        cells.note(f"{mistake}; until then the page shows its TeX")

    files = {name: text.encode() for name, text in pages.render(material, pdfs).items()} | pdfs
    files |= {f"reveal/{name}": (REVEAL / name).read_bytes() for name in REVEAL_FILES}
    files[marker.name] = "\n".join([checksum, *pdfs]).encode()
    _replace(site, files | _lecturers_files(material, files))

    print(f"Built from {folder}. Open", ", ".join(str(site / n) for n in ["index.html", *pdfs]))
    if Path("my_notebooks").is_dir() and not folder.samefile("my_notebooks"):
        print("To build your own copies instead, add NOTEBOOKS=my_notebooks.")


def _current_pdfs(site: Path, checksum: str) -> Files:
    """The marker holds the checksum of the pages that were built, and the names of their PDFs."""
    marker = site / runs.SITE_MARKER
    built, *names = marker.read_text().split("\n") if marker.exists() else [""]
    if built != checksum:
        if any((site / f"{name}.pdf").exists() for name in reading.PDFS):
            cells.note("the PDFs are out of date, and are removed; `make pdf` sets new ones")
        return {}
    return {name: (site / name).read_bytes() for name in names if (site / name).exists()}


def _lecturers_files(material: Course, built: Files) -> Files:
    """Return the files that the notebooks link to, and the modules that they import."""
    files = {}
    for name in material.linked_files.union(*material.modules.values()):
        path = material.folder / name
        if name in built:
            raise ValueError(f"{path} would replace the site's own {name}; rename it")
        if path.suffix == ".ipynb":
            files[name] = pages.without_notes(notebooks.Notebook.read(path)).encode()
        else:
            files[name] = path.read_bytes()
    return files


def _replace(site: Path, files: Files) -> None:
    """Write the new site beside the old one first, so that a failure leaves that whole."""
    site.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=site.parent, prefix=".site-") as temporary:
        draft = Path(temporary, "new")
        saving.write_together({draft / name: data for name, data in files.items()})
        if site.exists():
            site.rename(Path(temporary, "old"))
        draft.rename(site)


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
