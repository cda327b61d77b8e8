"""Settings shared by the tests and the doctests, and those of `pytest --nbval`."""

import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

# The test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
# jsonschema would spend seconds on importing this optional grammar.
sys.modules.setdefault("rfc3987_syntax", None)


def pytest_configure(config: pytest.Config) -> None:
    with suppress(ImportError):  # The conda environment needs no hypothesis to run nbval.
        from hypothesis import settings

        seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
        settings.register_profile("seeded", seeded)
        settings.load_profile("seeded")
    if config.getoption("nbval", False) or config.getoption("nbval_lax", False):
        _prepare_nbval(config)


def _prepare_nbval(config: pytest.Config) -> None:
    """Let plain `pytest --nbval` check the notebooks, with this Python and no user's settings."""
    from fermipfd._command import jobs, notebooks

    if config.args_source != config.ArgsSource.ARGS:
        config.args = [str(notebooks.NOTEBOOKS)]
    config.option.nbval_current_env = not config.option.nbval_kernel_name
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    environment = jobs.isolated_environment(Path(folder.name))
    os.environ.clear()
    os.environ.update(environment)


def pytest_ignore_collect(collection_path: Path) -> bool | None:
    """In notebooks/, the benchmark and any stray notebook run only if they are named."""
    if collection_path.parent != Path(__file__).with_name("notebooks"):
        return None
    from fermipfd._command import notebooks

    return collection_path.stem not in set(notebooks.members()) - {notebooks.BENCHMARK}


@pytest.fixture(autouse=True)
def _doctests_that_need_qutip(request: pytest.FixtureRequest) -> None:
    if request.node.name == "other_codes.md":
        from tests.oracles import import_qutip

        import_qutip()
