"""No comparison in the tests or the notebooks rests on a tolerance that it does not state."""

import ast

import nbformat
import pytest

from tests import ROOT

# For each comparison, the tolerance whose default would let a small number, or error, pass.
MUST_STATE = {"approx": "abs", "isclose": "atol", "allclose": "atol", "assert_allclose": "rtol"}


def code(path):
    if path.suffix == ".py":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, as_version=4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "code")


@pytest.mark.parametrize("pattern", ["tests/[!_]*/*.py", "notebooks/*.ipynb"])
def test_every_comparison_states_its_tolerance(pattern):
    comparisons = [
        (path.name, node, MUST_STATE[node.func.attr])
        for path in ROOT.glob(pattern)
        for node in ast.walk(ast.parse(code(path)))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in MUST_STATE
    ]
    assert len(comparisons) > 20
    assert not [
        f"{name}: {ast.unparse(call)}"
        for name, call, tolerance in comparisons
        if tolerance not in {keyword.arg for keyword in call.keywords}
    ]
