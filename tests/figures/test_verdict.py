"""One test for each way in which a figure can be wrong, judged without running a notebook."""

import csv
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from fermipfd import plotting
from fermipfd._figures import saving, verdict
from tests import ROOT

X = np.arange(3.0)


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Draw with `draw(ax)`, and save that as the figure "f" in a folder of this name."""

    def save(folder, draw, **declared):
        monkeypatch.setenv("FERMIPFD_OUTPUT_DIR", str(tmp_path / folder))
        figure = Figure(figsize=(1, 1))
        ax = figure.add_subplot(label="a", frame_on=False, xticks=[], yticks=[])
        draw(ax)
        plotting.save_figure(figure, "f", **declared)
        return tmp_path / folder

    return save


@pytest.fixture
def rerun(save, tmp_path):
    """Accept the figure `old`, and return the verdict on the figure `new`."""

    def rerun(new, old, accepted=None, **declared):
        first = save("first", old, **declared if accepted is None else accepted)
        verdict.accept(first, tmp_path / "reference", force=False)
        (result,) = verdict.judge(save("second", new, **declared), tmp_path / "reference")
        return result

    return rerun


def lines(**series):
    return lambda ax: [ax.plot(y, label=name) for name, y in series.items()]


def conclusion(*verdicts, paper=("f",)):
    return verdict.conclusion(list(verdicts), paper, "The remedy.")


@pytest.mark.parametrize(
    ("new", "declared", "expected"),
    [
        ({"s": [1 + 9e-10, np.nan, 1e-70]}, {}, "agrees: largest difference 9e-10"),
        ({"s": [1 + 2e-9, np.nan, 1e-70]}, {}, "differs: panel a, series 's', point 1: y = 1.0000"),
        ({"s": [1, np.nan, 9e-14]}, {}, "agrees: largest difference 9e-14"),
        ({"s": [1, np.nan, 2e-13]}, {}, "point 3: y = 2e-13"),
        ({"s": [1, np.nan, 2e-70]}, {"atol": 0}, "point 3: y = 2e-70, reference 1e-70"),
        ({"s": [1, 0, 1e-70]}, {}, "point 2: y = 0.0, reference nan"),
        ({"s": [1, np.nan]}, {}, "2 points, reference 3"),
        ({"t": [1, np.nan, 1e-70]}, {}, "differs: panel a, series 's': 0 points"),
        ({"s": [1, np.nan, 1e-70], "extra": [1]}, {}, "series 'extra': 1 points, reference 0"),
        ({"s": [5, 6, 7]}, {"noisy": ["s"]}, "is not compared: it has no reproducible series; "),
        ({"s": [5, 6]}, {"noisy": ["s"]}, "differs"),
        ({"s": [5]}, {"measured": True}, "is not compared"),
    ],
)
def test_numbers(rerun, new, declared, expected):
    result = rerun(lines(**new), lines(s=[1, np.nan, 1e-70]), **declared)
    assert expected in str(result)
    assert ("The paper is reproduced" in conclusion(result)) == ("agrees" in expected)
    assert ("The remedy" in conclusion(result)) == (result.outcome == "differs") == result.failed


@pytest.mark.parametrize(
    "excuse", [{"rtol": 0.9}, {"atol": 9}, {"noisy": ["s"]}, {"measured": True}], ids=str
)
def test_a_notebook_cannot_excuse_a_wrong_number(rerun, excuse):
    assert rerun(lines(s=[3], t=[1]), lines(s=[2], t=[1]), accepted={}, **excuse).failed


DRAWINGS = {
    "unlabelled line": lambda ax, v: ax.plot([0, v]),
    "rule": lambda ax, v: ax.axvline(v),
    "scatter": lambda ax, v: ax.scatter(X, v * X, label="s"),
    "scatter values": lambda ax, v: ax.scatter(X, X, c=v * X),
    "scatter sizes": lambda ax, v: ax.scatter(X, X, s=v * X),
    "scatter colours": lambda ax, v: ax.scatter(X, X, c=plt.cm.viridis(X / v / 2)),
    "bar": lambda ax, v: ax.bar(X, v * X, label="s"),
    "histogram": lambda ax, v: ax.hist([0, 0.2, v], bins=[0, 1.5, 3], histtype="step"),
    "error bars": lambda ax, v: ax.errorbar(X, X, v, label="s"),
    "area": lambda ax, v: ax.fill_between(X, v * X, label="s"),
    "span": lambda ax, v: ax.axvspan(0, v),
    "stems": lambda ax, v: ax.vlines(X, 0, v),
    "image": lambda ax, v: ax.imshow([[0, v], [1, np.nan]]),
    "image extent": lambda ax, v: ax.imshow(np.eye(2), extent=(0, v, 0, 1)),
    "colour image": lambda ax, v: ax.imshow([[[0, 0, 1 / v]]]),
    "mesh": lambda ax, v: ax.figure.colorbar(ax.pcolormesh(v * np.eye(2))),
    "smooth mesh": lambda ax, v: ax.pcolormesh(X, X, v * np.eye(3), shading="gouraud"),
    "pcolor": lambda ax, v: ax.pcolor([[0, v], [1, np.nan]]),
    "contour": lambda ax, v: ax.contourf(v * np.eye(3), levels=[0, 0.5, 9]),
    "hexbin": lambda ax, v: ax.hexbin(X, X, C=v * X, gridsize=3),
    "inset": lambda ax, v: ax.inset_axes((0, 0, 0.5, 0.5)).plot([v]),
    "twin": lambda ax, v: ax.twinx().plot([v]),
    "on the figure": lambda ax, v: ax.figure.add_artist(plt.Line2D([0, 1], [0, 1 / v])),
    "hidden": lambda ax, v: ax.plot(X, visible=v == 1),
}


@pytest.mark.parametrize("name", DRAWINGS)
def test_whatever_is_drawn_from_data_is_compared(rerun, name):
    def drawing(value):
        return lambda ax: DRAWINGS[name](ax, value)

    assert str(rerun(drawing(1), drawing(1))) == "agrees: largest difference 0"
    assert rerun(drawing(2), drawing(1)).outcome == "differs"


def unnamed(ax):
    for values in ([0, 1], [1, 1]):
        ax.hist(values, bins=[0, 0.5, 1], histtype="step")
    ax.fill(X, X**2)
    ax.broken_barh([(0, 1)], (0, 1))
    ax.fill_between(X, X)


def test_names_do_not_depend_on_the_version_of_matplotlib(save):
    """`make lowest` runs this on the oldest version."""

    def draw(ax):
        unnamed(ax)
        ax.plot(X, gid=3)
        ax.plot(X, gid=0, label="unused")
        ax.pcolor([[1, np.nan]], label="mesh")

    series = saving.read_csv(save("new", draw) / "f.csv")[1]
    polygons = [f"Polygon {number}" for number in (1, 2, 3)]
    expected = ["3", "0", "PolyCollection 1", "PolyCollection 2", "mesh", *polygons]
    assert [name for _, name in series] == expected
    np.testing.assert_array_equal(series["a", "mesh"], [[0.5, 0.5, 1], [1.5, 0.5, np.nan]])


def test_a_reference_with_the_names_of_format_3_is_still_compared(save, tmp_path):
    reference = ROOT / "tests/project/format_3/reference"
    text = (reference / "f.csv").read_bytes()
    assert b"None" in text
    assert verdict.compare("f", save("new", unnamed), reference).outcome == "agrees"
    (tmp_path / "f.csv").write_bytes(text.replace(b"None,1.0,2.0", b"None,1.0,2.5"))
    assert verdict.compare("f", tmp_path / "new", tmp_path).outcome == "differs"


def test_an_unknown_noisy_series_gets_the_present_names(save):
    with pytest.raises(ValueError, match=r"noisy series.*'PolyCollection 1'.*'Polygon 1'"):
        save("new", unnamed, noisy=["FillBetweenPolyCollection 1"])


def test_an_artist_that_cannot_be_recorded_is_named(rerun):
    def draw(ax):
        ax.add_artist(ax.legend(ax.plot(X), ["a legend holds no data"]))
        ax.axline((0, 0), slope=2, gid="guide")
        ax.quiver(X, X, X + 1, X, label="wind")

    result = rerun(draw, draw)
    assert str(result).endswith("recorded: AxLine 'guide' in panel 'a', Quiver 'wind' in panel 'a'")
    assert "leaving out 2 artist(s) that cannot be recorded" in conclusion(result)


def test_an_image_is_recorded_where_it_is_drawn(save):
    folder = save("image", lambda ax: ax.imshow([[1, 2], [3, 4]], extent=(0, 2, 0, 20), gid="s"))
    points = saving.read_csv(folder / "f.csv")[1]["a", "s"]
    assert points.tolist() == [[0.5, 15, 1], [1.5, 15, 2], [0.5, 5, 3], [1.5, 5, 4]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (b"", "f.csv is damaged: its header is ''"),
        (b"\xff\xfe", "f.csv is damaged: 'utf-8' codec"),
        (b"panel,series,x,y\na,s,0,one\n", "f.csv is damaged: could not convert string"),
        (b"panel,series,x,y\n\na,s,0\n", "f.csv is damaged: line 3 has 3 of 4 columns"),
        (b"panel;series;x;y\na;s;0,0;1,0\n", "f.csv is damaged: its header is 'panel;series;x;y'"),
        (b"panel\tseries\tx\ty\n", "should be panel,series,x,y with commas"),
        (b"<<<<<<< HEAD\npanel,series,x,y\n", "its header is '<<<<<<< HEAD'"),
        (b"panel,series,y,x\na,s,0,1\n", "differs: columns"),
        (b"\xef\xbb\xbfpanel,series,x,y\r\na,s,0,1\r\n", "agrees"),
    ],
)
def test_a_reference_that_was_edited(save, tmp_path, text, expected):
    (tmp_path / "f.csv").write_bytes(text)
    assert expected in str(verdict.compare("f", save("new", lines(s=[1])), tmp_path))


@pytest.mark.parametrize(("text", "cause"), [("{", "Expecting"), ("{}", "it has no 'rtol'")])
def test_damaged_tolerances_are_named(save, tmp_path, text, cause):
    new = save("new", lines(s=[1]))
    verdict.accept(new, tmp_path, force=False)
    (tmp_path / "f.json").write_text(text)
    assert f"f.json is damaged: {cause}" in str(verdict.compare("f", new, tmp_path))


def test_new_and_missing_figures_fail_until_they_are_accepted(save, tmp_path):
    new, reference = save("new", lines(s=[1])), tmp_path / "book"
    (result,) = verdict.judge(new, reference)
    assert result.failed
    assert conclusion(result).startswith("Not confirmed: 1 of 1")
    assert verdict.accept(new, reference, force=False) == ["Added the reference book/f.csv."]
    assert verdict.accept(new, reference, force=False) == []
    shutil.copy(reference / "f.csv", reference / "gone.csv")
    assert conclusion(*verdict.judge(new, reference)).startswith(
        "NOT reproduced: 1 of 2 figures was not regenerated"
    )
    assert verdict.accept(new, reference, force=False) == ["Dropped the reference book/gone.csv."]
    assert [each.failed for each in verdict.judge(new, reference, ["required"])] == [False, True]


def test_part_of_the_paper_is_not_the_paper(rerun):
    result = rerun(lines(s=[1]), lines(s=[1]))
    assert conclusion(result, paper=("f", "g")).startswith("Reproduced: 1 of 1")
    assert conclusion() == "Nothing was compared."


@given(label=st.text("=+-@' \t1a,\"", min_size=1, max_size=5))
def test_a_label_stays_text_in_a_spreadsheet_and_reads_back(label, tmp_path_factory):
    file = tmp_path_factory.getbasetemp() / "label.csv"
    file.write_bytes(saving.as_csv([[label, label, -1.0, 2.0]]))
    row = list(csv.reader(file.read_text().splitlines()))[1]
    assert not any(text.strip().startswith(tuple("=+-@")) for text in row[:2])
    assert saving.read_csv(file)[1][label, label].tolist() == [[-1, 2]]


def test_a_misspelt_noisy_series_is_refused(save):
    with pytest.raises(ValueError, match="a noisy series must be one of 's', got 'z'"):
        save("new", lines(s=[1]), noisy=["z"])


def test_failed_write_leaves_every_file_whole(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(FileExistsError):
        saving.write_together({tmp_path / "kept": b"new", tmp_path / "kept" / "inside": b"new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept": "old"}


def test_shades_run_from_light_to_dark():
    brightness = [sum(plt.matplotlib.colors.to_rgb(c)) for c in plotting.shades("pfd", 4)]
    assert (np.diff(brightness) < -0.3).all()
