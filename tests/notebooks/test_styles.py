"""Every figure fits a slide and a journal's column."""

from itertools import combinations

import matplotlib.pyplot as plt
import pytest
from matplotlib.legend import Legend
from matplotlib.text import Text

from fermipfd._command import notebooks
from tests import ROOT
from tests.notebooks.running import load, run_in_process

NAMES = [*notebooks.PAPER, "claims", "bose", "methods", "charge_density", "wire_transport"]


def tick_labels(axis):
    """matplotlib also keeps labels for ticks beyond the frame, which it does not draw."""
    low, high = sorted(axis.get_view_interval())
    labels = axis.get_ticklabels(which="both")
    places = [label.get_position()["xy".index(axis.axis_name)] for label in labels]
    return [
        label
        for label, place in zip(labels, places, strict=True)
        if label.get_text() and low <= place <= high
    ]


def assert_is_readable(figure):
    axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    labels = [(axis, label) for axis in axes for label in tick_labels(axis)]
    for (first_axis, first), (second_axis, second) in combinations(labels, 2):
        # In the corner of a panel the boxes of two powers of ten overlap where both are blank.
        if first_axis is second_axis or first_axis.axes is not second_axis.axes:
            assert not first.get_window_extent().overlaps(second.get_window_extent()), first

    drawn, sheet = figure.get_tightbbox(), figure.bbox_inches
    assert sheet.contains(*drawn.min)
    assert sheet.contains(*drawn.max)
    assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 8

    for box in (legend.get_window_extent() for legend in figure.findobj(Legend)):
        for line in (line for ax in figure.axes for line in ax.lines):
            points = line.get_transform().transform(line.get_xydata())
            shown = [point for point in points if line.axes.bbox.contains(*point)]
            assert not any(box.contains(*point) for point in shown), line


@pytest.mark.slow
@pytest.mark.parametrize("style", ["column", "slide"])
@pytest.mark.parametrize("name", NAMES)
def test_each_figure_has_the_size_of_its_style_and_is_readable(monkeypatch, name, style):
    monkeypatch.setenv("FERMIPFD_STYLE", style)
    saved = set()

    def check(figure, figure_name, **_):
        """It runs within the notebook, since the number of ticks depends on the current style."""
        figure.set_dpi(plt.rcParams["savefig.dpi"])
        figure.draw_without_rendering()
        width, height = 25.4 * figure.get_size_inches()
        if style == "column":
            assert width == pytest.approx(86, abs=0.01)
            assert height <= 150
        else:
            assert (width, height) == pytest.approx((254, 254 * 9 / 16), abs=0.01)
        assert_is_readable(figure)
        plt.close(figure)
        saved.add(figure_name)

    run_in_process(name, check)
    assert saved == {path.stem for path in ROOT.glob(f"figures/reference/{name}/*.csv")}


def test_the_notebooks_leave_the_style_to_the_package():
    code = "\n".join(s for name in NAMES for s in notebooks.sources(load(name)))
    assert "environ" not in code
    assert code.count("current_style()") <= 5


def test_these_are_the_notebooks_that_take_a_style():
    members = map(notebooks.Notebook.find, notebooks.members())
    assert [each.name for each in members if each.has_tag("any-style")] == NAMES
