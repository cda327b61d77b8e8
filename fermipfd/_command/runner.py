"""Running notebooks through papermill, side by side and apart from the user's own settings."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from fermipfd._command import notebooks
from fermipfd._command.files import OUTPUT_VARIABLE, write_together
from fermipfd._core import checks

KERNEL = "fermipfd-private"
# Kernels that start together can pick the same port, and one then dies with this message.
LOST_PORT = "Kernel died before replying to kernel_info"
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def run(names: list[str], given: dict[str, str], figures: Path, executed: Path) -> None:
    """Run the notebooks, and write their figures and executed copies only if all succeed."""
    sources = {name: notebooks.read(name) for name in names}
    known = sorted(set().union(*map(notebooks.defaults, sources.values())))
    for key in given:
        checks.choice(f"a parameter of {', '.join(sources)}", key, known)
    values = {name: notebooks.checked_parameters(sources[name], given) for name in sources}
    for folder in (figures, executed):
        _check_writable(folder)

    with tempfile.TemporaryDirectory(prefix="fermipfd-", ignore_cleanup_errors=True) as staging:
        jobs = [_Job(name, sources[name], values[name], Path(staging, name)) for name in sources]
        _run_together([job for job in jobs if job.name != notebooks.BENCHMARK], _ONE_THREAD)
        # Timings need the machine to themselves, and the peers get all of its cores.
        _run_together([job for job in jobs if job.name == notebooks.BENCHMARK], {})
        files: dict[Path, bytes] = {}
        for job in jobs:
            files |= {figures / path.name: path.read_bytes() for path in job.figures.iterdir()}
            files[executed / f"{job.name}.ipynb"] = notebooks.stable_bytes(job.result())
    write_together(files)
    print(f"figures are in {figures}, executed notebooks in {executed}")


def isolated_environment(folder: Path) -> dict[str, str]:
    """Set up `folder` so that KERNEL is this Python, with none of the user's settings."""
    kernel = folder / "kernels" / KERNEL
    kernel.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": [*command, "--HistoryManager.enabled=False"], "display_name": KERNEL}
    (kernel / "kernel.json").write_text(json.dumps(spec | {"language": "python"}))
    (folder / "matplotlibrc").touch()
    inherited = {k: v for k, v in os.environ.items() if k not in ("MPLBACKEND", "PYTHONSTARTUP")}
    if not notebooks.IN_WHEEL:  # The kernel must import this checkout, installed or not.
        paths = [str(notebooks.FOLDER.parent), os.environ.get("PYTHONPATH")]
        inherited["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    private = ["JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    return inherited | dict.fromkeys([*private, "MATPLOTLIBRC"], str(folder))


def _check_writable(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise ValueError(f"cannot write to {folder}: {existing} is not a writable folder")


class _Job:
    """One notebook's run, in a folder of its own."""

    def __init__(
        self, name: str, notebook: notebooks.Notebook, values: dict[str, Any], folder: Path
    ) -> None:
        self.name, self.values, self.folder = name, values, folder
        self.starts = 0
        self.figures = folder / "figures"
        self.figures.mkdir(parents=True)
        (folder / "source.ipynb").write_text(json.dumps(notebook))

    def start(self, threads: dict[str, str]) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "papermill", "source.ipynb", "result.ipynb", "-k", KERNEL]
        command += ["--no-progress-bar", "--no-request-save-on-cell-execute"]
        command += ["-y", json.dumps(self.values)] if self.values else []
        self.starts += 1
        env = isolated_environment(self.folder / "settings") | threads
        env[OUTPUT_VARIABLE] = str(self.figures)
        self.started = time.monotonic()
        with (self.folder / "log").open("wb") as log:
            return subprocess.Popen(
                command, cwd=self.folder, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def result(self) -> notebooks.Notebook:
        return dict(json.loads((self.folder / "result.ipynb").read_bytes()))

    def failure(self) -> str:
        """Name the cell that failed, or else give papermill's last words."""
        cells = self.result()["cells"] if (self.folder / "result.ipynb").exists() else []
        for cell in cells:
            for output in cell.get("outputs", []):
                if output["output_type"] == "error":
                    cause = f"{output['ename']}: {output['evalue']}"
                    return f"in cell {cell['execution_count']}, {cause}"
        log = (self.folder / "log").read_text(errors="replace").strip()
        return log.rpartition("\n")[2] or "papermill was stopped"


def _run_together(jobs: list[_Job], threads: dict[str, str]) -> None:
    # One job more than there are cores fills the time in which a kernel waits to start.
    slots = (os.cpu_count() or 1) + 1
    waiting, done = list(jobs), 0
    running: dict[_Job, subprocess.Popen[bytes]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < slots:
                job = waiting.pop(0)
                running[job] = job.start(threads)
                print(f"running {job.name}", flush=True)
            time.sleep(0.02)
            for job in [job for job, process in running.items() if process.poll() is not None]:
                if running.pop(job).returncode:
                    cause = job.failure()
                    if LOST_PORT in cause and job.starts < 3:
                        waiting.append(job)
                        continue
                    raise RuntimeError(f"{job.name} failed, so no file was changed: {cause}")
                done += 1
                seconds = time.monotonic() - job.started
                print(f"[{done}/{len(jobs)}] {job.name} took {seconds:.1f} s", flush=True)
    finally:
        for process in running.values():
            _kill_with_kernel(process)


def _kill_with_kernel(process: subprocess.Popen[bytes]) -> None:
    with suppress(psutil.NoSuchProcess):
        kernels = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        for kernel in kernels:
            kernel.kill()
    process.wait()
