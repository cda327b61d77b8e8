"""The lesson's tools: an explorer with sliders, and checking the answers to exercises."""

from __future__ import annotations

from base64 import b64encode
from pathlib import Path
from typing import Any

from IPython.display import HTML

from fermipfd._core import checks
from fermipfd._expansions.methods import METHODS, of_order
from fermipfd._figures import saving
from fermipfd._figures.styles import COLORS
from fermipfd.teaching._answers import check_answer

__all__ = ["check_answer", "explorer"]

# The positions of two sliders.
_HIGHEST_ORDER = 32
_KT_IN_MEV = (2.5, 4, 6, 10, 15, 25, 40, 60)


def explorer(name: str, *, mu: float = 0.3, kT: float = 0.025) -> HTML:
    """Return sliders for order, temperature and method, which work without a kernel.

    Their poles are saved as NAME.csv, with the weights as z, and checked like a figure's numbers.

    Parameters
    ----------
    mu : float
        In eV, for a semicircular band from -1 to 1 eV.
    kT : float
        In eV. The slider starts at the nearest of its steps, which run from 2.5 to 60 meV.
    """
    mu, kT = checks.real("mu", mu, -1, 1), checks.positive("kT", kT)
    table = saving.as_csv(_pole_rows(1 + abs(mu)))
    saving.save(name, {"csv": table})
    settings = {
        "mu": mu,
        "asked": f"{1000 * kT:g}",
        "start": min(_KT_IN_MEV, key=lambda step: abs(step - 1000 * kT)),
        "temperatures": ",".join(map(str, _KT_IN_MEV)),
        "orders": _HIGHEST_ORDER,
        "methods": ";".join(f"{key},{each.label},{COLORS[key]}" for key, each in METHODS.items()),
        "table": b64encode(table).decode(),
        "lm-suppress-shortcuts": "true",  # JupyterLab must leave the arrow keys to the sliders.
    }
    attributes = " ".join(f'data-{key}="{value}"' for key, value in settings.items())
    script = Path(__file__).with_name("explorer.js").read_text(encoding="utf-8")
    return HTML(
        f'<div class="fermipfd-explorer" {attributes}>This viewer does not run the explorer. Run '
        "this cell in Jupyter, or open the site that <code>make html</code> writes.</div>\n"
        f"<script>\n{script}</script>"
    )


def _pole_rows(energy_range: float) -> list[list[Any]]:
    """Return method, "N" or "N kT", Re x_p, Im x_p and A_p. Only minimax depends on kT."""
    rows = []
    for name, method in METHODS.items():
        temperatures = _KT_IN_MEV if method.needs_range else _KT_IN_MEV[:1]
        for kT in temperatures:
            for order in range(1, _HIGHEST_ORDER + 1):
                e = of_order(name, order, x_max=1000 * energy_range / kT)
                series = f"{order} {kT}" if method.needs_range else str(order)
                pairs = zip(e.poles.tolist(), e.weights.tolist(), strict=True)
                rows += [[name, series, x.real, x.imag, weight] for x, weight in pairs]
    return rows
