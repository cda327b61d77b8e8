"""The look of each method, and the style sheets for a page, a journal column and a slide."""

import os
from pathlib import Path

from fermipfd._core import checks

# Okabe and Ito's palette for colour-blind readers. Dashes and markers keep them apart in grey.
COLORS = {"matsubara": "#D55E00", "pfd": "#0072B2", "pade": "#009E73", "minimax": "#CC79A7"}
DASHES = {"matsubara": ":", "pfd": "-", "pade": "--", "minimax": "-."}
MARKERS = {"matsubara": "x", "pfd": "o", "pade": "s", "minimax": "^"}

STYLE_VARIABLE = "FERMIPFD_STYLE"
STYLES = ("page", "column", "slide")


def current() -> str:
    return checks.choice(STYLE_VARIABLE, os.environ.get(STYLE_VARIABLE) or "page", STYLES)


def sheet(style: str) -> Path:
    """Return the file of a style. The other two only hold their changes to "page"."""
    return Path(__file__).with_name(f"{style}.mplstyle")
