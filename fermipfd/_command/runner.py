"""`fermipfd figures`: run notebooks, judge their figures, and write what has changed."""

import os
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fermipfd._command import notebooks
from fermipfd._command.figures import records, verdict
from fermipfd._command.files import FORMAT_VARIABLE, STYLE_VARIABLE, write_together
from fermipfd._command.jobs import ONE_THREAD, Job, default_slots, run_together
from fermipfd._core import checks


@dataclass(frozen=True)
class Options:
    out: Path
    executed: Path
    check: bool = False
    force: bool = False
    jobs: int | None = None
    format: str = "png"
    style: str = "page"


def run(names: list[str], given: dict[str, str], options: Options) -> bool:
    """Run the notebooks, and write only if all succeed. Return whether no figure differs."""
    sources = {name: notebooks.read(name) for name in names}
    known = sorted(set().union(*map(notebooks.defaults, sources.values())))
    for key in given:
        checks.choice(f"a parameter of {', '.join(sources)}", key, known)
    values = {name: notebooks.checked_parameters(sources[name], given) for name in sources}
    if options.style != "page" and (fixed := [n for n in sources if not notebooks.takes_styles(n)]):
        able = ", ".join(filter(notebooks.takes_styles, notebooks.names()))
        raise ValueError(
            f"{', '.join(fixed)} cannot be drawn with --style {options.style}; {able} can"
        )
    for folder in () if options.check else (options.out, options.executed):
        _check_writable(folder)

    with tempfile.TemporaryDirectory(prefix="fermipfd-", ignore_cleanup_errors=True) as staging:
        jobs = [Job(name, sources[name], values[name], Path(staging, name)) for name in sources]
        timed = [job for job in jobs if job.name == notebooks.BENCHMARK]
        look = {FORMAT_VARIABLE: options.format, STYLE_VARIABLE: options.style}
        slots = options.jobs or default_slots()
        run_together([job for job in jobs if job not in timed], slots, look | ONE_THREAD)
        # Timings need the machine to themselves, and the peers get all of its cores.
        run_together(timed, 1, look)
        made = [(figure, job.figures) for job in jobs for figure in records.figures(job.figures)]
        verdicts = [] if given else [verdict.compare(*pair, notebooks.REFERENCE) for pair in made]
        if not given and _reference_was_changed():
            print("Note: the reference numbers in figures/ are not those of the last commit.")
        if not options.check:
            _write(jobs, options, may_keep=not (given or options.force))
    if given:
        print("Nothing was compared: the reference numbers are for the default parameters.")
    else:
        print(verdict.report(verdicts, whole_paper=set(notebooks.PAPER) <= set(names)))
    return not any(each.failed for each in verdicts)


def _write(jobs: list[Job], options: Options, *, may_keep: bool) -> None:
    out, files, kept, written = options.out, {}, [], []
    for job in jobs:
        executed = job.result()
        fresh = {path.name: path.read_bytes() for path in job.figures.iterdir() if path.is_file()}
        for figure in records.figures(job.figures):
            record = records.completed(job.figures, figure, executed)
            if (
                may_keep
                and records.matches(record, out, figure)
                and verdict.compare(figure, job.figures, out).outcome == "agrees"
            ):
                kept.append(figure)
                for name in record["files"]:
                    notebooks.swap_embedded(executed, fresh.pop(name), (out / name).read_bytes())
            else:
                written.append(figure)
                files[records.path(out, figure)] = records.as_bytes(record)
        files |= {out / name: data for name, data in fresh.items()}
        files[options.executed / f"{job.name}.ipynb"] = notebooks.stable_bytes(executed)
    write_together(files)
    print(f"The executed notebooks are in {options.executed}.")
    if written:
        print(f"Wrote to {out}: {', '.join(written)}.")
    if kept:
        which = "the other figures" if written else "all figures"
        print(f"Kept the files of {which} in {out}, because they agree; --force rewrites them.")


def _reference_was_changed() -> bool:
    """A run replaces numbers that differ, and the next must not pass for a reproduction."""
    with suppress(OSError):
        command = ["git", "--no-optional-locks", "status", "--porcelain", "-uno", "--", "*.csv"]
        return bool(subprocess.run(command, cwd=notebooks.REFERENCE, capture_output=True).stdout)
    return False


def _check_writable(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise ValueError(f"cannot write to {folder}: {existing} is not a writable folder")
