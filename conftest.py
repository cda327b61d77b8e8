"""Settings shared by the tests and the doctests."""

import os
import sys

import pytest
from hypothesis import settings

# The test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
# jsonschema would spend seconds on importing this optional grammar.
sys.modules.setdefault("rfc3987_syntax", None)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _doctests_that_need_qutip(request: pytest.FixtureRequest) -> None:
    if request.node.name == "other_codes.md":
        from tests.oracles import import_qutip

        import_qutip()
