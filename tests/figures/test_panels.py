"""The layouts of `plotting.panels`, in each style."""

import matplotlib.pyplot as plt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fermipfd import plotting

STYLES = ["page", "column", "slide"]


def laid_out(style, *arguments, **options):
    """Return the size of the figure in inches, and its panels."""
    with pytest.MonkeyPatch.context() as patch, plt.rc_context():
        patch.setenv("FERMIPFD_STYLE", style)
        plotting.use_style()
        figure, axes = plotting.panels(*arguments, **options)
    plt.close(figure)
    return pytest.approx(figure.get_size_inches().tolist(), abs=0.01), axes


@pytest.mark.parametrize(
    ("style", "row", "grid", "size"),
    [
        ("page", "abcd", (2, 2), [7, 5]),
        ("page", "abcde", (2, 3), [7, 5]),
        ("column", "abcd", (2, 2), [3.39, 5]),
        ("column", "abcde", (3, 2), [3.39, 5.9]),
        ("slide", "abcd", (1, 4), [10, 5.625]),
        ("slide", "abcde", (2, 3), [10, 5.625]),
    ],
)
def test_a_long_row_keeps_the_width_of_its_style(style, row, grid, size):
    found, axes = laid_out(style, [row], 2.5)
    assert (axes["a"].get_gridspec().get_geometry(), found) == (grid, size)


@settings(max_examples=20)
@given(
    st.sampled_from(STYLES),
    st.lists(st.integers(1, 999) | st.sampled_from("abc."), min_size=4, max_size=8, unique=True),
    st.sampled_from([".", "a", 0, None]),
)
def test_a_long_row_keeps_its_keys_and_its_sentinel(style, row, sentinel):
    _, axes = laid_out(style, [row], 2.5, empty_sentinel=sentinel)
    assert list(map(repr, axes)) == [repr(key) for key in row if key != sentinel]


@pytest.mark.parametrize(
    ("style", "row", "numbered"),
    [
        ("page", "abcde", "cde"),
        ("page", "abcdef", "def"),
        ("page", "abc.e", "ace"),
        ("page", "ab.de", "de"),
        ("column", "abcde", "de"),
        ("slide", "abcd", "abcd"),
        ("slide", "abcdefg", "defg"),
    ],
)
def test_the_lowest_panel_of_each_column_numbers_a_shared_axis(style, row, numbered):
    _, axes = laid_out(style, [row], 2.5, sharex=True)
    assert [key for key, ax in axes.items() if ax.get_xticklabels()] == list(numbered)
    assert all(axes[key].xaxis.get_offset_text().get_visible() for key in numbered)


# The sizes are those that release d6ed894 gives, which fails on the ratios in the column style.
@pytest.mark.parametrize(
    ("rows", "options", "sizes"),
    [
        (["abc"], {}, [[7, 2], [3.39, 5.9], [10, 5.625]]),
        (["abcdef", "ghijkl"], {}, [[14, 2], [3.39, 6], [20, 5.625]]),
        (["aabc"], {}, [[9.33, 2], [3.39, 6.4], [13.33, 5.625]]),
        (["abcd"], {"gridspec_kw": {"wspace": 0}}, [[9.33, 2], [3.39, 6.4], [13.33, 5.625]]),
        (["abcdef"], {"width_ratios": 6 * [1]}, [[14, 2], [3.39, 9.6], [20, 5.625]]),
    ],
)
def test_any_other_layout_grows_with_its_panels(rows, options, sizes):
    assert [laid_out(style, rows, 2, **options)[0] for style in STYLES] == sizes


@pytest.mark.parametrize("in_gridspec", [False, True])
@pytest.mark.parametrize(
    ("rows", "ratios", "widths", "heights"),
    [
        (["ab"], {"width_ratios": [2, 1]}, [1], [2, 1]),
        (["a", "b"], {"height_ratios": [2, 1]}, [2, 1], [1]),
        (["ab", "cd"], {"width_ratios": [2, 1], "height_ratios": None}, [1, 1], [2, 1]),
        (["abc", "def"], {"width_ratios": [3, 2, 1], "height_ratios": [5, 4]}, [5, 4], [3, 2, 1]),
    ],
)
def test_ratios_follow_their_panels_into_a_column(rows, ratios, widths, heights, in_gridspec):
    _, axes = laid_out("column", rows, 2, **({"gridspec_kw": ratios} if in_gridspec else ratios))
    grid = axes["a"].get_gridspec()
    assert (grid.get_width_ratios(), grid.get_height_ratios()) == (widths, heights)


@pytest.mark.parametrize("style", STYLES)
def test_ratios_that_do_not_fit_the_rows_as_written_are_refused(style):
    with pytest.raises(ValueError, match="ratios"):
        laid_out(style, ["ab"], 2, height_ratios=[2, 1])
    plt.close()


@pytest.mark.parametrize(
    ("style", "size"), [("page", [6, 3]), ("column", [3.39, 3]), ("slide", [10, 5.625])]
)
def test_a_lone_panel_has_the_size_of_its_style(monkeypatch, style, size):
    monkeypatch.setenv("FERMIPFD_STYLE", style)
    with plt.rc_context():
        plotting.use_style()
        figure, ax = plotting.panel(height=3)
    plt.close(figure)
    assert (plotting.current_style(), figure.axes, ax.get_label()) == (style, [ax], "")
    assert figure.get_size_inches().tolist() == pytest.approx(size, abs=0.01)
