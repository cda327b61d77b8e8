"""The article, the handout and the site that links them."""

import re
import subprocess
import sys

import pypdf
import pytest
import yaml

import fermipfd as fp
from fermipfd._command import notebooks
from tests import ROOT

pytestmark = pytest.mark.slow


def build(tool, site):
    command = [sys.executable, "-m", f"tools.{tool}", site]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("print") / "web site"
    result = build("build_pdf", folder)
    assert result.returncode == 0, result.stderr
    assert "Note" not in result.stdout
    return folder


def texts(file):
    return [page.extract_text() for page in pypdf.PdfReader(file).pages]


@pytest.fixture(scope="module")
def article(site):
    return " ".join(" ".join(texts(site / "article.pdf")).split()).replace("’", "'")


def test_the_article_has_the_findings_and_no_source_text(article):
    assert "24 claims hold as printed, and 8 with a correction" in article
    assert all(words in article for words in ("Theorem 3.", "252209", "Eq. (23)", "no priority"))
    assert not re.search(r"import |\$|\.ipynb|\\|<\w+>", article)


def test_every_listed_work_is_cited_and_in_the_order_of_the_list(article):
    body, references = article.split(" References ")
    cited, listed = (re.findall(r"\[(\d+)\]", text) for text in (body, references))
    assert list(dict.fromkeys(cited)) == listed != []
    for name in ("Gagel", "Szegő", "Zandpack", "Ramanujan", "Xu et al.", "Ozaki", "Moussa"):
        number = re.search(rf"{name} \[(\d+)\]", body)[1]
        assert re.search(rf"\[{number}\][^[]*{name}", references), name


def test_every_figure_and_table_follows_a_mention_in_its_own_section(site, article):
    headings = [
        entry.title
        for entry in pypdf.PdfReader(site / "article.pdf").outline
        if not isinstance(entry, list)
    ]
    sections = re.split("|".join(re.escape(heading) for heading in headings[:-1]), article)
    assert len(sections) == len(headings)
    captions = [
        (text, c) for text in sections for c in re.finditer(r"((?:Figure|Table) \d+):", text)
    ]
    assert captions
    for text, caption in captions:
        assert re.search(rf"{caption[1]}(?!\d)", text[: caption.start()]), caption[1]


def test_the_figures_of_the_article_are_not_bitmaps(site):
    pages_with_bitmaps = [p for p in pypdf.PdfReader(site / "article.pdf").pages if p.images]
    assert ["Friedel" in page.extract_text() for page in pages_with_bitmaps] == [True]


def test_the_solutions_are_apart_from_the_handout(site):
    handout, solutions = ("".join(texts(site / f"{n}.pdf")) for n in ("handout", "solutions"))
    assert re.findall(r"Exercise (\d) \(", handout) == list("12435")
    assert not re.search("Solution|Timetable", handout)
    assert re.findall(r"Solution (\d)\.", solutions) == list("12345")


def test_the_core_and_its_solutions_need_no_python(site):
    core = "".join(texts(site / "handout.pdf")).partition("Summary")[0]
    slides = (site / "slides.html").read_text("utf-8").partition('id="Summary"')[0]
    assert not any(re.search(r"_lesson|epsabs|print\(", text) for text in (core, slides))
    assert "hl-python" not in slides
    solutions = " ".join("".join(texts(site / "solutions.pdf")).split())
    assert re.findall(r"check_answer\((\d)", solutions) == ["3", "5"]
    assert all(words in solutions for words in ("half a million", "194 pairs", "248 pairs"))


def test_site_is_complete_and_loads_nothing_from_outside(site):
    assert build("build_site", site).returncode == 0  # It must keep the PDFs.
    index = (site / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'<h2><a href="(\w+)\.html"', index) == notebooks.members()
    assert all(f'href="{name}"' in index for name in ("article.pdf", "handout.pdf", "slides.html"))
    for page in site.glob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert not re.search(
            r'src="(https?:)?//|import\(|<link[^>]*"http|<img(?! alt="[^"])', text
        ), page.name
        for target in re.findall(r'(?:href|src)="(?!https:|data:|#)([^"?#]+)', text):
            assert (site / target).exists(), (page.name, target)


def test_citation_prefers_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == fp.__version__
    assert [a["family-names"] for a in citation["preferred-citation"]["authors"]] == [
        "Croy",
        "Saalmann",
    ]
