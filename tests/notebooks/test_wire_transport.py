"""The errors that `wire_transport` prints do not come from its choice of times."""

import numpy as np
import pytest

from tests.notebooks.running import load

FINER = 10


def errors_of_the_step(voltage, finer):
    """Run the cells on the voltage step, with each step in time cut into `finer` parts."""
    code = [cell.source for cell in load("wire_transport").cells if cell.cell_type == "code"]
    imports, leads, orders, assertions = (
        next(source for source in code if words in source)
        for words in ("use_style()", "left = fp.Lead", "def step(", "late_factor")
    )
    times, _, rest = orders.partition("\n")
    names = {"voltage": voltage}
    exec("\n".join([imports.replace("use_style()", ""), leads, times]), names)
    t = names["t"]
    names["t"] = np.interp(np.arange(finer * (len(t) - 1) + 1) / finer, range(len(t)), t)
    exec(rest if finer > 1 else f"{rest}\n{assertions}", names)
    return [names["error"](J).max() for J in names["currents"].values()]


@pytest.mark.slow
@pytest.mark.parametrize("voltage", [8, 23, 40])
def test_the_largest_errors_are_the_same_on_finer_times(voltage):
    printed, finer = errors_of_the_step(voltage, 1), errors_of_the_step(voltage, FINER)
    np.testing.assert_allclose(printed, finer, rtol=1e-3, atol=0)
