"""Figs. 2 and 3 on the ranges that a reader may choose."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fermipfd as fp
from tests.notebooks.running import load, tags
from tests.oracles import log_uniform

pytestmark = pytest.mark.slow
ORDERS = st.lists(st.integers(1, 300), min_size=1, max_size=3)
SMOOTH = 0.002  # How far a drawn line may be from its curve: about its own width.


def drawn(name, **parameters):
    """Run all cells of a notebook, with its assertions, and return its panels."""
    names = {}
    with plt.rc_context():
        for cell in load(name).cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
                names |= parameters if "parameters" in tags(cell) else {}
                names["save_figure"] = lambda figure, *_, **__: plt.close(figure)
    return names["axes"]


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
    assert axes["b"].get_xscale() == (scale if width > 1 else "linear")
    for N in orders:
        assert_smooth(axes["a"], f"matsubara N={N}", fp.matsubara(N))
        assert_smooth(axes["b"], f"pfd N={N}", fp.pfd(N))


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
