"""Building a site, and opening its pages."""

import subprocess
import sys

import nbformat

from tests import ROOT
from tests.tools.as_a_lecturer import write

SHOTS = ROOT / "scratch" / "browser"
SCREENS = {"wide": {"width": 1280, "height": 720}, "phone": {"width": 360, "height": 844}}


def build(site, *folder):
    subprocess.run([sys.executable, "-m", "tools.build_site", site, *folder], cwd=ROOT, check=True)
    return site.as_uri()


def lecturers(site):
    """Return the address of the folder with the lecturer's deck."""
    return f"{site}-lecturer"


def lesson_of(folder, *sources):
    """Build a lesson of these Markdown cells, and return the site's address."""
    (folder / "mine").mkdir()
    write(folder / "mine", "lesson", list(map(nbformat.v4.new_markdown_cell, sources)))
    return build(folder / "site", folder / "mine")


def visit(page, site, name, screen="wide"):
    """Open a page from its file with the network off, and return what goes wrong on it."""
    problems = []
    page.context.set_offline(True)
    page.set_viewport_size(SCREENS[screen])
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.on("pageerror", problems.append)
    page.goto(f"{site}/{name}.html")
    return problems
