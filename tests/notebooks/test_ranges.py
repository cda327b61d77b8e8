"""The paper's figures in the views that a reader may choose."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import fermipfd as fp
from fermipfd import plotting
from tests.notebooks.running import run_in_process
from tests.oracles import log_uniform

pytestmark = pytest.mark.slow
ORDERS = st.lists(st.integers(1, 300), min_size=1, max_size=3)
SMOOTH = 0.002  # How far a drawn line may be from its curve: about its own width.
WORD_SPACE = 1 / 3  # In em.


def drawn(name, **parameters):
    """Return the panels of a notebook's last figure."""
    return run_in_process(name, draw_and_close, **parameters)["axes"]


def draw_and_close(figure, *_, **__):
    figure.draw_without_rendering()
    plt.close(figure)


def readable_ticks(ax, gap=0):
    """Return the places of the x axis's labels, which must be more than `gap` em apart."""
    low, high = ax.get_xlim()
    labels = [label for label in ax.get_xticklabels(which="both") if label.get_text()]
    by_place = {label.get_position()[0]: label for label in labels}
    places = sorted(place for place in by_place if low <= place <= high)
    for left, right in pairwise(by_place[place].get_window_extent() for place in places):
        assert right.x0 - left.x1 > gap * labels[0].get_size() * ax.figure.dpi / 72
    return places


def assert_smooth(ax, gid, curve):
    """Halfway between two points, as the axis has it, the line still follows its curve."""
    (line,) = (line for line in ax.lines if line.get_gid() == gid)
    scale, (x, y) = ax.xaxis.get_transform(), line.get_data()
    assert (x[0], x[-1]) == ax.get_xlim()
    between = scale.inverted().transform((scale.transform(x[1:]) + scale.transform(x[:-1])) / 2)
    np.testing.assert_allclose((y[1:] + y[:-1]) / 2, curve(between), rtol=0, atol=SMOOTH)


@settings(max_examples=8)
@given(log_uniform(1e-3, 1e8), st.sampled_from(["symlog", "linear"]), ORDERS)
@example(50, "linear", [2, 8])
@example(1e8, "linear", [1])
@example(1e8, "symlog", [300])
@example(1e-3, "symlog", [1])
@example(1, "symlog", [2])
@example(3.5, "symlog", [2])
def test_figure_2(width, scale, orders):
    axes = drawn("fig2_fermi_curves", x_min=-width, x_scale=scale, orders=orders, shift=0)
    assert axes["b"].get_xlim() == (-width, 0)
    assert axes["b"].get_xscale() == scale
    for N in orders:
        assert_smooth(axes["a"], f"matsubara N={N}", fp.matsubara(N))
        assert_smooth(axes["b"], f"pfd N={N}", fp.pfd(N))


ENDS = st.builds(np.copysign, log_uniform(1e-3, 1e8), st.sampled_from([-1, 1]))


@settings(max_examples=12)
@given(st.tuples(ENDS, ENDS), st.sampled_from(["symlog", "linear"]), ORDERS)
@example((-40, 40), "linear", [2, 8])
@example((-40, 40), "symlog", [2, 8])
@example((-1e8, 1e8), "symlog", [300])
@example((-5120, 5120), "linear", [128])
@example((-520, -500), "symlog", [128])
@example((-10, 0), "symlog", [1])
@example((2, 90), "symlog", [4])
def test_figure_2_between_any_ends(ends, scale, orders):
    x_min, x_max = sorted(ends)
    assume(x_max - x_min > 0.002 * max(1, abs(x_min)))
    view = {"x_min": x_min, "x_max": x_max, "x_scale": scale}
    axes = drawn("fig2_fermi_curves", **view, orders=orders, shift=0)
    for ax, method in zip(axes.values(), ("matsubara", "pfd"), strict=True):
        assert ax.get_xlim() == (x_min, x_max)
        assert len(readable_ticks(ax)) >= 2
        bottom, top = ax.get_ylim()
        assert all(bottom < y < top for line in ax.lines for y in line.get_ydata())
        for N in orders:
            assert_smooth(ax, f"{method} N={N}", fp.of_order(method, N))


@pytest.mark.parametrize("style", ["page", "column", "slide"])
@pytest.mark.parametrize(
    ("view", "ticks"),
    [
        ({}, [-1000, -100, -10, -1, 0]),
        ({"orders": [4, 16, 256]}, [-1e4, -1000, -100, -10, -1, 0]),
        ({"x_min": -4e5}, [-1e5, -1e4, -1000, -100, -10, 0]),
        ({"x_min": -100, "x_max": 100}, [-100, -10, 0, 10, 100]),
        ({"x_min": -1000, "x_max": 1000}, [-1000, -100, -10, 0, 10, 100, 1000]),
        ({"x_min": -1e8, "x_max": 1e8}, [-1e8, -1e5, -100, 0, 100, 1e5, 1e8]),
        ({"x_min": -40}, [-30, -10, -3, -1, 0]),
        ({"x_min": -9e5, "x_max": -3000}, [-1e5, -1e4]),
    ],
)
def test_figure_2_labels_each_decade_that_has_room(monkeypatch, style, view, ticks):
    monkeypatch.setenv("FERMIPFD_STYLE", style)
    assert readable_ticks(drawn("fig2_fermi_curves", **view)["b"], gap=WORD_SPACE) == ticks


@pytest.mark.parametrize(("orders", "shift"), [([8], 0.2), ([2, 8], 0), ([2, 8], 0.1)])
def test_the_label_of_figure_2_names_a_shift_only_if_there_is_one(orders, shift):
    ax = drawn("fig2_fermi_curves", orders=orders, shift=shift)["a"]
    at_zero = {round(line.get_ydata()[-1], 9) for line in ax.lines}
    assert ("j" in ax.get_ylabel()) == (at_zero != {0.5})


@pytest.mark.parametrize("scale", ["log", "linear"])
@pytest.mark.parametrize("max_order", [3, 11, 40, 99, 300])
def test_an_order_can_be_read_from_figure_3(monkeypatch, scale, max_order):
    monkeypatch.setenv("FERMIPFD_STYLE", "slide")
    ax = drawn("fig3_convergence", order_scale=scale, max_order=max_order)["b"]
    ticks = readable_ticks(ax)
    assert (ax.get_xscale(), ax.get_xlim()) == (scale, (1, max_order))
    assert len(ticks) >= 3
    assert ticks[-1] > max_order / 4
    assert ticks == list(map(round, ticks))


@pytest.mark.parametrize("count", [4, 5, 8])
@pytest.mark.parametrize(("style", "width"), [("page", 177.8), ("column", 86), ("slide", 254)])
def test_many_panels_of_figure_1_keep_the_size_of_their_style(monkeypatch, count, style, width):
    monkeypatch.setenv("FERMIPFD_STYLE", style)
    axes = drawn("fig1_poles", orders=[1, 2, 4, 8, 16, 32, 64, 128][:count])
    millimetres = 25.4 * axes[1].figure.get_size_inches()
    assert millimetres[0] == pytest.approx(width, abs=0.01)
    assert style != "slide" or millimetres[1] == pytest.approx(width * 9 / 16, abs=0.01)
    corners = [(-ax.bbox.y1, ax.bbox.x0) for ax in axes.values()]
    assert np.round(corners).tolist() == sorted(np.round(corners).tolist())  # As a text is read.
    assert all(len(readable_ticks(ax)) >= 3 for ax in axes.values())


@pytest.mark.parametrize("orders", [[2, 8, 32, 128], [1, 100, 250, 600]])
def test_four_panels_of_figure_1_stand_upright_on_a_slide(monkeypatch, orders):
    monkeypatch.setenv("FERMIPFD_STYLE", "slide")
    for ax in drawn("fig1_poles", orders=orders).values():
        assert ax.bbox.height > ax.bbox.width
        assert len(readable_ticks(ax, gap=WORD_SPACE)) == 3


@pytest.mark.parametrize(
    ("row", "options"), [("aabc", {}), ("abcd", {"width_ratios": [2, 1, 1, 1]})]
)
def test_panels_with_sizes_of_their_own_stay_in_their_row(row, options):
    figure, axes = plotting.panels([row], height=2, **options)
    plt.close(figure)
    assert {ax.get_subplotspec().rowspan for ax in axes.values()} == {range(1)}


@settings(max_examples=8)
@given(log_uniform(1e-3, 100), st.integers(2, 200), ORDERS)
@example(1e-3, 2, [1, 2, 300])
@example(0.4, 10, [1])
@example(100, 40, [1, 300])
def test_figure_3(width, max_order, orders):
    axes = drawn("fig3_convergence", y_min=-width, max_order=max_order, orders=orders)
    assert (axes["a"].get_xlim(), axes["b"].get_xlim()) == ((-width, 0), (1, max_order))
    for N in orders:
        assert_smooth(axes["a"], f"pfd N={N}", lambda y, N=N: fp.pfd(N).deviation(4 * N * y))


def test_the_default_ranges_follow_the_other_parameters():
    assert drawn("fig2_fermi_curves", orders=[3, 5], x_min="None")["a"].get_xlim() == (-200, 0)
    assert drawn("fig3_convergence", x_values=[-200, -1])["b"].get_xlim() == (1, 205)


@settings(max_examples=4)
@given(st.lists(st.integers(1, 400), min_size=1, max_size=4))
@example([4, 16, 64, 256])
@example([1, 2, 800])
def test_the_figure_of_rounded_poles_shows_every_pole(orders):
    for ax in drawn("fig1_poles", orders=orders).values():
        x, y = np.vstack([line.get_xydata() for line in ax.lines]).T
        assert ax.get_xlim()[0] < x.min() <= x.max() < ax.get_xlim()[1]
        assert ax.get_ylim()[0] <= 0 < y.max() < ax.get_ylim()[1]


@pytest.mark.parametrize("y_min", [-0.0015, -0.6, -1, -1.2, -1.5, -1.9, -15, -100])
def test_the_ticks_of_figure_3_have_room_in_a_column(monkeypatch, y_min):
    monkeypatch.setenv("FERMIPFD_STYLE", "column")
    ax = drawn("fig3_convergence", y_min=y_min, orders=[2], max_order=3)["a"]
    assert len(readable_ticks(ax, gap=WORD_SPACE)) >= 2


def test_each_printed_estimate_has_the_colour_of_its_curve():
    ax = drawn("fig3_convergence", estimate="printed")["b"]
    colors = {line.get_gid(): line.get_color() for line in ax.lines}
    printed = [colors[f"printed x={x}"] for x in (-5, -25, -125)]
    assert printed == [colors[f"pfd x={x}"] for x in (-5, -25, -125)]
    assert len(set(printed)) == 3
