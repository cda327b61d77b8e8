"""Keep .venv ready for a make target, with only the pinned packages that the target needs.

This runs under whichever Python `make` finds, so it uses the standard library alone.
"""

from __future__ import annotations

import argparse
import hashlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / "bin" / "python")
OLDEST = (3, 11)
IDENTIFY = "import os, sys; print(os.path.realpath(sys.base_prefix), sys.version)"


def identity(python: str) -> bytes:
    try:
        return subprocess.run([python, "-c", IDENTIFY], capture_output=True).stdout
    except OSError:
        return b""


def create_if_needed(*, chosen: bool) -> None:
    """An environment that works is replaced only if the user has named another interpreter."""
    present = identity(PYTHON) if (VENV / "bin" / "pip").exists() else b""
    if present and (not chosen or present == identity(sys.executable)):
        return
    if sys.version_info < OLDEST:
        sys.exit("Python 3.11 or later is needed: make PYTHON=/path/to/python")
    print(f"Creating .venv with Python {sys.version.split()[0]}.", flush=True)
    subprocess.run([sys.executable, "-m", "venv", "--clear", VENV], check=True)


def install_if_needed(extra: str) -> None:
    pins = ROOT / "requirements.txt"
    inputs = pins.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    stamp, state = VENV / f"ready-{extra}", hashlib.sha256(inputs).hexdigest()
    if stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing the pinned packages for '{extra}'. This happens once.", flush=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--constraint", pins.name]
    subprocess.run([*pip, "hatchling", "editables"], cwd=ROOT, check=True)
    project = "." if extra == "figures" else f".[{extra}]"
    subprocess.run([*pip, "--no-build-isolation", "--editable", project], cwd=ROOT, check=True)
    # Building the font cache now keeps matplotlib's notice out of the notebooks.
    subprocess.run([PYTHON, "-c", "import matplotlib.font_manager"], check=True)
    for other in VENV.glob("ready-*"):
        if other.read_text() != state:
            other.unlink()
    stamp.write_text(state)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extra", help="'figures', or an extra of pyproject.toml")
    parser.add_argument("--chosen", action="store_true", help="the user named this interpreter")
    arguments = parser.parse_args()
    try:
        create_if_needed(chosen=arguments.chosen)
        install_if_needed(arguments.extra)
    except subprocess.CalledProcessError:
        sys.exit("The environment is incomplete; the cause is above. `make` will try again.")
