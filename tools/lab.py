"""Open the lesson in JupyterLab, on a copy of the notebooks: `make lab`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from fermipfd._figures.saving import NOTEBOOKS


def copy_missing(folder: Path) -> list[Path]:
    """A copy that is there may hold a student's work, and is never touched."""
    folder.mkdir(parents=True, exist_ok=True)
    missing = [file for file in NOTEBOOKS.glob("*.ipynb") if not (folder / file.name).exists()]
    return [Path(shutil.copyfile(file, folder / file.name)) for file in missing]


if __name__ == "__main__":
    folder, flags = Path(sys.argv[1]).absolute(), sys.argv[2:]
    if copies := copy_missing(folder):
        # JupyterLab runs the stored explorer only in a notebook that it trusts.
        subprocess.run([sys.executable, "-m", "nbformat.sign", *copies], capture_output=True)
    print(f"Your notebooks are in {folder}. Delete one there to get a fresh copy.", flush=True)
    places = [f"--ServerApp.root_dir={folder}", "--LabApp.default_url=/lab/tree/lesson.ipynb"]
    places = [p for p in places if not any(f.startswith(p.partition("=")[0]) for f in flags)]
    os.execv(sys.executable, [sys.executable, "-m", "jupyterlab", *places, *flags])
