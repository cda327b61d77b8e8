"""The lesson's explorer: a table of poles from the package, and the script that draws from it."""

from base64 import b64encode
from pathlib import Path
from typing import Any

from fermipfd._expansions.methods import METHODS, of_order

MU = 0.3  # eV, in a band from -1 to 1 eV
ORDERS = range(1, 33)
KT_IN_MEV = (2.5, 4, 6, 10, 15, 25, 40, 60)


def table() -> list[list[Any]]:
    """Return method, "N" or "N kT", Re x_p, Im x_p and A_p. Only a tuned method depends on kT."""
    rows = []
    for method, traits in METHODS.items():
        for kT in KT_IN_MEV if traits.is_tuned else KT_IN_MEV[:1]:
            for order in ORDERS:
                e = of_order(method, order, x_max=1000 * (1 + MU) / kT)
                series = f"{order} {kT}" if traits.is_tuned else str(order)
                numbers = zip(
                    (e.poles.real + 0).tolist(),
                    e.poles.imag.tolist(),
                    e.weights.tolist(),
                    strict=True,
                )
                rows += [[method, series, *point] for point in numbers]
    return rows


def markup(csv: bytes, colors: dict[str, str]) -> str:
    """Return HTML that needs nothing else. The script replaces the text, where it may run."""
    methods = ";".join(f"{name},{traits.label},{colors[name]}" for name, traits in METHODS.items())
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    return (
        f'<div class="fermipfd-explorer" data-lm-suppress-shortcuts="true" data-mu="{MU}" '
        f'data-methods="{methods}" data-orders="{len(ORDERS)}" '
        f'data-temperatures="{",".join(map(str, KT_IN_MEV))}" '
        f'data-table="{b64encode(csv).decode()}">'
        "This viewer does not run the explorer. Run this cell in Jupyter, or open the site "
        f"that <code>make html</code> writes.</div>\n<script>\n{script}</script>"
    )
