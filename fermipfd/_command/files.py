"""Writing files so that a failure leaves the earlier ones whole."""

import os
from pathlib import Path

OUTPUT_VARIABLE = "FERMIPFD_OUTPUT_DIR"
FORMAT_VARIABLE, FORMATS = "FERMIPFD_FORMAT", ("png", "pdf", "svg")
STYLE_VARIABLE, STYLES = "FERMIPFD_STYLE", ("page", "column", "slide")
# Experiments go here, and so never over the committed figures.
SCRATCH = Path("scratch")


def write_together(contents: dict[Path, bytes]) -> None:
    """Write every file beside its target first, and only then move them all into place."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            if path.exists() and path.read_bytes() == data:
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{path.name}.{os.getpid()}.tmp")
            drafts[path].write_bytes(data)
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
