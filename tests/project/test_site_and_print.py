"""The article, the handout and the site that links them."""

import io
import re
import subprocess
import sys
import unicodedata

import pypdf
import pytest
import yaml

import fermipfd as fp
from fermipfd._command import notebooks
from tests import ROOT
from tools import typeset

pytestmark = pytest.mark.slow


def build(tool, site):
    command = [sys.executable, "-m", f"tools.{tool}", site]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("print") / "web site"
    result = build("build_pdf", folder)
    assert result.returncode == 0, result.stderr
    return folder


def texts(file):
    return [page.extract_text() for page in pypdf.PdfReader(file).pages]


def test_article(site):
    pages = texts(site / "article.pdf")
    text = " ".join(" ".join(pages).split())
    assert 8 <= len(pages) <= 13
    for start in [
        "1: The poles of the PFD",
        "2: The approximated Fermi",
        "3: The deviation",
        "11: The pairs",
    ]:
        assert f"Figure {start}" in text
    assert "25 claims hold as printed, and 7 with a correction" in text
    body, references = text.split(" References ")
    for name in ("Gagel", "Szegő", "Ramanujan", "Ozaki", "245311", "Takahashi"):
        assert name in body, name
        assert name in references, name
    assert all(words in body for words in ("Theorem.", "The two applications", "Conclusion"))
    assert all(word in text for word in ("Zandpack", "252209", "Eq. (23)"))
    assert not re.search(r"import |\$|\.ipynb|\\", text)
    pages_with_bitmaps = [p for p in pypdf.PdfReader(site / "article.pdf").pages if p.images]
    assert ["Friedel" in page.extract_text() for page in pages_with_bitmaps] == [True]


def test_the_solutions_are_apart_from_the_handout(site):
    handout, (solutions,) = "".join(texts(site / "handout.pdf")), texts(site / "solutions.pdf")
    assert re.findall(r"Exercise (\d) \(", handout) == list("12345")
    assert not re.search("Solution|Timetable", handout)
    assert re.findall(r"Solution (\d)\.", solutions) == list("12345")


def test_site_is_complete_and_loads_nothing_from_outside(site):
    assert build("build_site", site).returncode == 0  # It must keep the PDFs.
    index = (site / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'<h2><a href="(\w+)\.html"', index) == notebooks.members()
    assert all(f'href="{name}"' in index for name in ("article.pdf", "handout.pdf", "slides.html"))
    for page in site.glob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert not re.search(
            r'src="(https?:)?//|import\(|<link[^>]*"http|<img(?! alt="[^"]{30})', text
        ), page.name
        for target in re.findall(r'(?:href|src)="(?!https:|data:|#)([^"?#]+)', text):
            assert (site / target).exists(), (page.name, target)

    assert "did not write" in build("build_site", site.parent).stderr
    assert (site / "index.html").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<details>hidden</details>", "the HTML tag <details>"),
        (r"$\nosuchthing$", "nosuchthing"),
        ("漢", "漢"),
        ("$$" + "x + " * 90 + "1$$", "wider than the page"),
        ("![a figure](missing.pdf)", "not found"),
    ],
    ids=["html", "macro", "glyph", "width", "picture"],
)
def test_what_cannot_be_typeset_stops_the_build(text, cause):
    with pytest.raises(ValueError, match=cause):
        typeset.pdf([typeset.Piece(text, "a cell")], {})


def test_valid_tex_builds_and_text_stays_text():
    cases = {
        r"$\left|x\right|$ $\|H\|$ $\big|$ $\Big\|$ $\langle a|H|b\rangle$": "|x|∥H∥|∥⟨a|H|b⟩",
        r"\$5 or $6 `$c$` #d @e": "$5or$6$c$#d@e",
        r"$ x $ \\(y\\) ${\rm Re}\,z$ $\bf k$ $\hbox{h}$ ${a \over b}$": "xyRezkhab",
        r"\begin{align}a &= b \label{x} \\ c &= d \nonumber\end{align}": "a=bc=d",
        r"$$a \tag{1}$$": "a(1)",
        r"$\newcommand{\half}[1]{\frac{#1}{2}}$ $\half{q}$": "q2",
    }
    pdf = typeset.pdf([typeset.Piece(text, "a cell") for text in cases], {})
    printed = unicodedata.normalize("NFKC", "".join(texts(io.BytesIO(pdf))[0].split()))
    assert printed == "".join(cases.values()) + "1"  # The page number.


def test_citation_prefers_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == fp.__version__
    assert [a["family-names"] for a in citation["preferred-citation"]["authors"]] == [
        "Croy",
        "Saalmann",
    ]
