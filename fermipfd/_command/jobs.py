"""Running notebooks through papermill, side by side and apart from the user's own settings."""

import logging
import math
import os
import re
import sys
import time
from concurrent import futures
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop

from fermipfd._command import literals, notebooks
from fermipfd._figures import saving, styles

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# Kernels that start together can pick the same port, and one then dies with this message.
LOST_PORT = "Kernel died before replying to kernel_info"
_ATTEMPTS = 3
# A name with a dot would mean that the package is there, and that the import has a mistake.
_MISSING_PACKAGE = re.compile(r"ModuleNotFoundError: No module named '(\w+)'")
# Each job takes some 200 MB, and more of them would only wait for the longest notebook.
_MOST_JOBS_BY_DEFAULT = 4
# A first start may have to compile every module, on a slow disk.
_SECONDS_TO_START = 900
# These would change what a notebook does. PYTHONOPTIMIZE would switch off its assertions.
_IGNORED_VARIABLES = {"MPLBACKEND", "PYTHONSTARTUP", "PYTHONOPTIMIZE"}
_IGNORED_VARIABLES |= {saving.OUTPUT_VARIABLE, saving.FORMAT_VARIABLE, styles.STYLE_VARIABLE}


class MissingPackageError(RuntimeError):
    """A notebook imports a package that is misspelt, or not installed here."""


def default_job_count(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Count the CPUs that this process may use, up to four. A container reports its host's."""
    counts = [os.cpu_count() or 1, _MOST_JOBS_BY_DEFAULT]
    if hasattr(os, "sched_getaffinity"):
        counts.append(len(os.sched_getaffinity(0)))
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # No such file, or no limit in it.
            quota, period = map(int, " ".join((cgroup / n).read_text() for n in names).split())
            counts += [math.ceil(quota / period)] if quota > 0 else []
    return min(counts)


def isolated_environment(folder: Path) -> dict[str, str]:
    """Return environment variables that replace the user's settings by the empty `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "matplotlibrc").touch()
    # If the home cannot be written, this sets MPLCONFIGDIR, so that no cell prints a notice of it.
    matplotlib.get_configdir()
    matplotlib.get_cachedir()
    inherited = {k: v for k, v in os.environ.items() if k not in _IGNORED_VARIABLES}
    if not saving.IN_WHEEL:  # The kernel must import this checkout, installed or not.
        paths = [str(saving.PACKAGE.parent), os.environ.get("PYTHONPATH")]
        inherited["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    settings = ["JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "IPYTHONDIR", "MATPLOTLIBRC"]
    return inherited | dict.fromkeys(settings, str(folder))


class Job:
    """One run of a notebook, which saves its figures to a temporary folder."""

    def __init__(self, notebook: notebooks.Notebook, values: dict[str, Any], folder: Path) -> None:
        self.notebook, self.folder = notebook, folder
        self.values = {name: literals.as_code(name, value) for name, value in values.items()}
        self.figures = folder / "figures"
        self.figures.mkdir(parents=True)
        self.executed: Any = None
        self._kernel: psutil.Process | None = None
        self._cell_index = -1
        self._set_aside: dict[int, list[Any]] = {}  # Outputs, by the index of their cell.

    def run(self, variables: dict[str, str]) -> float:
        """Set `executed` and return the time taken, or raise an error that names the cell."""
        started, log = time.monotonic(), self.folder / "kernel.log"
        environment = isolated_environment(self.folder / "settings") | variables
        environment[saving.OUTPUT_VARIABLE] = str(self.figures)
        for _ in range(_ATTEMPTS):
            _say(f"running {self.notebook}")
            try:
                with log.open("wb") as file, closing(ensure_event_loop()):
                    self._execute(environment, file)
                return time.monotonic() - started
            except papermill.PapermillExecutionError as error:
                cause = f"{error.ename}: {error.evalue}".rstrip(": ")
                # A bare assertion has no message, so we quote the line that IPython points at.
                cause += "" if error.evalue else _failing_line(error.traceback)
            except RuntimeError as error:
                last_line = log.read_text(errors="replace").strip().rpartition("\n")[2]
                cause = f"{error}; the kernel said: {last_line}" if last_line else str(error)
            if LOST_PORT not in cause:
                break
        place = self.notebook.place(self._cell_index) if self._cell_index >= 0 else self.notebook
        if missing := _MISSING_PACKAGE.match(cause):
            raise MissingPackageError(
                f"{place} needs {missing[1]}, which is misspelt or not installed"
            )
        raise RuntimeError(f"{place} failed, so no file was changed: {cause}")

    def _execute(self, environment: dict[str, str], log: BinaryIO) -> None:
        source = self.folder / "source.ipynb"
        nbformat.write(self.notebook.content, source)
        self.executed = papermill.execute_notebook(
            str(source).replace("{", "{{").replace("}", "}}"),  # Braces would be placeholders.
            None,
            self.values,
            kernel_name="python3",
            language=literals.LANGUAGE,
            progress_bar=False,
            start_timeout=_SECONDS_TO_START,
            kernel_manager_class=self._kernel_manager(environment, log),
            # Ours leave no file open, so we need not wait for Python to clean up.
            shutdown_kernel="graceful" if self.notebook.is_users_own else "immediate",
            on_cell_start=self._count_cell,
            on_cell_executed=self._set_aside_expected_error,
        )
        for index, outputs in self._set_aside.items():
            self.executed.cells[index].outputs = outputs
        for outputs in (cell.outputs for cell in notebooks.code_cells(self.executed)):
            if any(each.get("ename") == "SystemExit" for each in outputs):  # papermill allows it.
                raise RuntimeError("it exited before the end of the notebook")
            # Printed text arrives in pieces that depend on timing.
            for i in reversed(range(1, len(outputs))):
                if "name" in outputs[i] and outputs[i - 1].get("name") == outputs[i].name:
                    outputs[i - 1].text += outputs.pop(i).text

    def _count_cell(self, cell: Any, cell_index: int) -> None:
        self._cell_index += notebooks.INJECTED not in notebooks.tags(cell)

    def _set_aside_expected_error(self, cell: Any, cell_index: int, **_: Any) -> None:
        """papermill runs on after a cell that may fail, but raises its error at the end."""
        if notebooks.MAY_FAIL in notebooks.tags(cell):
            self._set_aside[cell_index] = cell.outputs
            cell.outputs = []

    def _kernel_manager(self, environment: dict[str, str], log: BinaryIO) -> type:
        """Return a class that starts this Python as the kernel, whatever kernels are installed."""
        job, launcher = self, [sys.executable, "-m", "ipykernel_launcher", "-f"]
        # A user's notebook may read files beside it, such as its own solutions.
        folder = self.notebook.path.parent if self.notebook.is_users_own else self.folder

        class Manager(AsyncKernelManager):
            kernel_spec = KernelSpec(argv=[*launcher, "{connection_file}"], language="python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(
                    **options | {"env": environment, "cwd": folder, "stdout": log, "stderr": log}
                )
                job._kernel = psutil.Process(self.provisioner.pid)  # type: ignore[union-attr]

        return Manager

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            for process in [*self._kernel.children(True), self._kernel] if self._kernel else []:
                process.kill()


def _say(line: str) -> None:
    print(f"{line}\n", end="", flush=True)  # In one piece, so that threads cannot mix their lines.


def _failing_line(traceback: list[str]) -> str:
    plain = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(traceback))
    marked = re.search(r"^-+> *\d+ +(.*)", plain, re.MULTILINE)
    return f" in `{marked[1]}`" if marked else ""


def run_together(jobs: list[Job], count: int, variables: dict[str, str]) -> None:
    """Run `count` jobs at a time. The first failure, or an interrupt, stops them all."""
    for noisy_logger in ("papermill", "traitlets"):  # A failure is reported in one line instead.
        logging.getLogger(noisy_logger).setLevel(logging.CRITICAL)
    with futures.ThreadPoolExecutor(count) as pool:
        runs = {pool.submit(job.run, variables): job for job in jobs}
        try:
            for number, run in enumerate(futures.as_completed(runs), 1):
                seconds = run.result()
                _say(f"[{number}/{len(jobs)}] {runs[run].notebook} took {seconds:.1f} s")
        finally:
            started = [run for run in runs if not run.cancel()]
            while futures.wait(started, timeout=0.1).not_done:  # A kernel may still be starting.
                for job in jobs:
                    job.kill()
