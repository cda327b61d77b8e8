"""Poles and weights as text for other languages. Every number reads back to the same double."""

import json
from typing import Any

from fermipfd._core.pole_expansion import PoleExpansion

FORMATS = ("csv", "json", "plain")
_FORMULAS = {
    "fermi": "f(x) = 1/2 - sum_p A_p [1/(x - x_p) + 1/(x + x_p)]",
    "bose": "n(x) = -1/2 + 1/x + sum_p A_p [1/(x - x_p) + 1/(x + x_p)]",
}
_SYMBOLS = "x = (E - mu)/kT; x_p = pole_real + i pole_imag in the upper half plane; A_p = weight"


def pole_table(expansion: PoleExpansion, form: str, x_max: float | None) -> str:
    """Return bare columns, JSON, or CSV under # comments. With `x_max` those state the error."""
    header: dict[str, Any] = {
        "method": expansion.method,
        "statistics": expansion.statistics,
        "order": expansion.order,
        "convention": f"{_FORMULAS[expansion.statistics]}; {_SYMBOLS}",
    }
    if x_max is not None:
        header |= {"x_max": x_max, "max_error": expansion.max_error(x_max)}
    columns = {
        "pole_real": (expansion.poles.real + 0.0).tolist(),  # The sum turns -0.0 into 0.0.
        "pole_imag": expansion.poles.imag.tolist(),
        "weight": expansion.weights.tolist(),
    }
    if form == "json":
        return json.dumps(header | columns, indent=1)
    rows = zip(*columns.values(), strict=True)
    if form == "plain":
        return "\n".join(" ".join(f"{number:24.16e}" for number in row) for row in rows)
    comments = [f"# {key}: {value}" for key, value in header.items()]
    return "\n".join([*comments, ",".join(columns), *(",".join(map(repr, row)) for row in rows)])
