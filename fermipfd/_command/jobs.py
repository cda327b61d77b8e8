"""Running notebooks through papermill, side by side and apart from the user's own settings."""

import json
import math
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from fermipfd._command import notebooks
from fermipfd._command.files import FORMAT_VARIABLE, OUTPUT_VARIABLE, STYLE_VARIABLE

KERNEL = "fermipfd-private"
# Kernels that start together can pick the same port, and one then dies with this message.
LOST_PORT = "Kernel died before replying to kernel_info"
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# Each job takes some 200 MB, and more of them would only wait for the longest notebook.
_MOST_BY_DEFAULT = 4
# A first start may have to compile every module, on a slow disk.
_SECONDS_TO_START = 900
# A kernel's own errors go to a file, apart from papermill's account of them.
_LAUNCHER = (
    "import os, runpy, sys; os.dup2(os.open(sys.argv.pop(1), os.O_WRONLY | os.O_CREAT | "
    "os.O_TRUNC), 2); runpy.run_module('ipykernel_launcher', run_name='__main__', alter_sys=True)"
)


def default_slots() -> int:
    return min(usable_cpus(), _MOST_BY_DEFAULT)


def usable_cpus(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Count the CPUs that this process may use. A container reports those of its host."""
    counts = [os.cpu_count() or 1]
    if hasattr(os, "sched_getaffinity"):
        counts.append(len(os.sched_getaffinity(0)))
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # No such file, or no limit in it.
            quota, period = map(int, " ".join((cgroup / n).read_text() for n in names).split())
            counts += [math.ceil(quota / period)] if quota > 0 else []
    return min(counts)


def isolated_environment(folder: Path) -> dict[str, str]:
    """Set up `folder` so that KERNEL is this Python, with none of the user's settings."""
    kernel = folder / "kernels" / KERNEL
    kernel.mkdir(parents=True, exist_ok=True)
    command = [
        sys.executable,
        "-c",
        _LAUNCHER,
        str(folder / "kernel.log"),
        "-f",
        "{connection_file}",
    ]
    spec = {"argv": [*command, "--HistoryManager.enabled=False"], "display_name": KERNEL}
    (kernel / "kernel.json").write_text(json.dumps(spec | {"language": "python"}))
    (folder / "matplotlibrc").touch()
    theirs = ("MPLBACKEND", "PYTHONSTARTUP", FORMAT_VARIABLE, STYLE_VARIABLE)
    inherited = {k: v for k, v in os.environ.items() if k not in theirs}
    if not notebooks.IN_WHEEL:  # The kernel must import this checkout, installed or not.
        paths = [str(notebooks.FOLDER.parent), os.environ.get("PYTHONPATH")]
        inherited["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    private = ["JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    return inherited | dict.fromkeys([*private, "MATPLOTLIBRC"], str(folder))


class Job:
    """One notebook's run, in a folder of its own."""

    def __init__(
        self, name: str, notebook: notebooks.Notebook, values: dict[str, Any], folder: Path
    ) -> None:
        self.name, self.values, self.folder = name, values, folder
        self.starts = 0
        self.figures = folder / "figures"
        self.figures.mkdir(parents=True)
        (folder / "source.ipynb").write_text(json.dumps(notebook))

    def start(self, variables: dict[str, str]) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "papermill", "source.ipynb", "result.ipynb", "-k", KERNEL]
        command += ["--no-progress-bar", "--no-request-save-on-cell-execute"]
        command += ["--start-timeout", str(_SECONDS_TO_START)]
        command += ["-y", json.dumps(self.values)] if self.values else []
        self.starts += 1
        env = isolated_environment(self.folder / "settings") | variables
        env[OUTPUT_VARIABLE] = str(self.figures)
        self.started = time.monotonic()
        with (self.folder / "log").open("wb") as log:
            return subprocess.Popen(
                command, cwd=self.folder, env=env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def result(self) -> notebooks.Notebook:
        return dict(json.loads((self.folder / "result.ipynb").read_bytes()))

    def failure(self) -> str:
        """Name the cell that failed, or else give the last words of papermill and the kernel."""
        cells = self.result()["cells"] if (self.folder / "result.ipynb").exists() else []
        for cell in cells:
            for output in cell.get("outputs", []):
                if output["output_type"] == "error":
                    cause = f"{output['ename']}: {output['evalue']}"
                    return f"in cell {cell['execution_count']}, {cause}"
        cause = _last_line(self.folder / "log") or "papermill was stopped"
        own = _last_line(self.folder / "settings" / "kernel.log")
        return f"{cause}; the kernel said: {own}" if own else cause


def _last_line(log: Path) -> str:
    return log.read_text(errors="replace").strip().rpartition("\n")[2] if log.exists() else ""


def run_together(jobs: list[Job], slots: int, variables: dict[str, str]) -> None:
    waiting, done = list(jobs), 0
    running: dict[Job, subprocess.Popen[bytes]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < slots:
                job = waiting.pop(0)
                running[job] = job.start(variables)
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
