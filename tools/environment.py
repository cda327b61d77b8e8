"""Keep .venv ready for a make target, with only the pinned packages that the target needs.

This runs under whichever Python `make` finds, so it uses the standard library alone.
"""

from __future__ import annotations

import argparse
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
# Only an environment that holds this file may be erased.
OURS = VENV / "created-by-make"
OLDEST = (3, 11)
IDENTIFY = f"""import os, sys
assert sys.version_info >= {OLDEST}
print(os.path.realpath(sys.base_prefix), sys.version)"""


def identity(python: str) -> bytes:
    """Return what tells interpreters apart, or nothing if this one is broken or too old."""
    try:
        return subprocess.run([python, "-E", "-c", IDENTIFY], capture_output=True).stdout
    except OSError:
        return b""


def create_if_needed(*, chosen: bool) -> None:
    """An environment that works is replaced only if the user has named another interpreter."""
    present = identity(PYTHON)
    if present and (not chosen or present == identity(sys.executable)):
        return
    if sys.version_info < OLDEST:
        sys.exit("Python 3.11 or later is needed: make PYTHON=/path/to/python")
    if VENV.is_symlink() or (VENV.exists() and any(VENV.iterdir()) and not OURS.exists()):
        problem = "has another Python than you chose" if present else "has no Python 3.11 or later"
        sys.exit(f".venv {problem}, and may be your own. Move or delete it, and run make again.")
    print(f"Creating .venv with Python {platform.python_version()}.", flush=True)
    shutil.rmtree(VENV, ignore_errors=True)
    VENV.mkdir(exist_ok=True)
    OURS.touch()
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", VENV], check=True)


def pip_install(*arguments: str) -> None:
    """Install from wheels alone, so that no reader is left with a compiler's output."""
    command = [PYTHON, "-m", "pip", "install", "--disable-pip-version-check"]
    command += ["--only-binary", ":all:", "--constraint", "requirements.txt", *arguments]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    if not result.returncode:
        return
    output = result.stdout + result.stderr
    pattern = r"(?:No matching distribution found for|\(constraint\)) (\S+)"
    if (missing := re.search(pattern, output)) and "Retrying" not in output:  # Not the network.
        version = subprocess.check_output([PYTHON, "--version"], text=True).strip()
        sys.exit(
            f"pip found no wheel of {missing[1]} for {version} on {platform.system()} "
            f"{platform.machine()}. Try `make PYTHON=python3.12`. Or do without the pins: run "
            "`pip install -e .` in an environment of your own, then `fermipfd figures --check`."
        )
    sys.exit(f"{result.stderr[-2000:]}\nThe installation failed. `make` will try again.")


def install_if_needed(extra: str) -> None:
    inputs = [(ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml")]
    stamp = VENV / f"ready-{extra}"
    state = hashlib.sha256(b"".join([*inputs, bytes(ROOT)])).hexdigest()
    if stamp.exists() and stamp.read_text() == state:
        return
    print(
        f"Installing the pinned packages for '{extra}' into .venv. This happens once.", flush=True
    )
    if subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode:
        subprocess.run(
            [PYTHON, "-m", "ensurepip", "--default-pip"], stdout=subprocess.DEVNULL, check=True
        )
    pip_install("hatchling", "editables")
    pip_install("--no-build-isolation", "--editable", "." if extra == "figures" else f".[{extra}]")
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
