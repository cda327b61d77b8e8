"""The files of earlier releases, from the history of this clone."""

import io
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from tests import ROOT

RELEASES = [
    "b5687d4",
    "20c4247",
    "3b6b41e",
    "a9375db",
    "6fde2b5",
    "9aaec6e",
    "d6ed894",
    "3a020e2",
    "2e86098",
    "ed22234",
]


def unpack(release, folder, target, only="*"):
    """Write the files of a folder of a release to `target`, or skip the test without history."""
    command = ["git", "archive", "--format=zip", "-0", f"{release}:{folder}", only]
    result = shutil.which("git") and subprocess.run(command, cwd=ROOT, capture_output=True)
    if not result or result.returncode:
        pytest.skip(f"this copy of the project has no commit {release}")
    zipfile.ZipFile(io.BytesIO(result.stdout)).extractall(target)
    return Path(target)
