"""`fermipfd figures`: run notebooks, judge their figures, and write what has changed."""

import os
import tempfile
from argparse import Namespace
from pathlib import Path

from fermipfd._command import notebooks
from fermipfd._command.jobs import ONE_THREAD, Job, default_job_count, run_together
from fermipfd._command.notebooks import Notebook
from fermipfd._core import checks
from fermipfd._figures import saving, styles, verdict

_REMEDY = (
    "Undo the change that caused this. If the change is intended, make it the reference with "
    "`make FLAGS=--accept` or `fermipfd figures NOTEBOOK --accept`, in a clone."
)
_REMEDY_FOR_A_COPY = (
    "Your copy may be older than the reference, which is that of this release. If you have not "
    "changed the copy, check the project's notebook of its name instead."
)


def run(options: Namespace) -> bool:
    """Do what the command line asks. Return whether no figure failed its comparison."""
    if options.list:
        listed = map(Notebook.find, options.notebooks or notebooks.members())
        print(*map(Notebook.describe, listed), sep="\n\n", flush=True)
        return True
    chosen, given = _chosen_notebooks(options), dict(options.parameters)
    _check_request(chosen, given, options)
    values = [notebook.checked(given) if given else {} for notebook in chosen]
    is_variant = given or options.format or options.style or any(n.is_users_own for n in chosen)
    out = Path(options.out or (saving.SCRATCH if is_variant else "figures"))
    if not options.check:
        for folder in [out, *(_executed_path(n, out, options).parent for n in chosen)]:
            _check_writable(folder)

    with tempfile.TemporaryDirectory(prefix="fermipfd-", ignore_cleanup_errors=True) as staging:
        jobs = [Job(n, v, Path(staging, n.name)) for n, v in zip(chosen, values, strict=True)]
        _run_jobs(jobs, options)
        if not options.check:
            _write_results(jobs, out, options)
        compared = [job for job in jobs if options.check or not job.notebook.is_users_own]
        if given or not compared:
            print("Nothing was compared: the reference is for our notebooks and their defaults.")
            return True
        return _give_verdict(compared, Path(staging), options)


def _chosen_notebooks(options: Namespace) -> list[Notebook]:
    arguments = options.notebooks + (_all_notebooks(options) if options.all else [])
    chosen: dict[str, Notebook] = {}
    for notebook in map(Notebook.find, arguments or notebooks.PAPER):
        first = chosen.setdefault(notebook.name, notebook)
        if not first.path.samefile(notebook.path):
            raise ValueError(f"{first} and {notebook} have one name, so run them separately")
    return list(chosen.values())


def _all_notebooks(options: Namespace) -> list[str]:
    """Return what --all stands for, and name the notebooks that it leaves out."""
    names = notebooks.members()
    others = [name for name in notebooks.names() if name not in names + options.notebooks]
    names += filter(notebooks.is_addition, others if options.accept else [])
    if left_out := [f"{name}.ipynb" for name in others if name not in names]:
        print(
            f"Left out, for lack of a reference: {', '.join(left_out)}. To add a notebook, give it "
            "and its figures names of their own, and run `make FLAGS=--accept`."
        )
    return [name for name in names if name != notebooks.BENCHMARK]


def _check_request(chosen: list[Notebook], given: dict[str, str], options: Namespace) -> None:
    """Refuse what cannot work for these notebooks, before any of them runs."""
    known = sorted(set().union(*map(Notebook.parameters, chosen))) if given else []
    for key in given:
        checks.choice(f"a parameter of {', '.join(map(str, chosen))}", key, known)
    for notebook in chosen:
        _check_style(notebook, options.style)
        if notebook.is_users_own:
            if options.accept or (options.check and notebook.name not in notebooks.members()):
                raise ValueError(f"{notebook} has no reference; leave out --check and --accept")
        elif saving.IN_WHEEL and (options.in_place or options.accept):
            raise ValueError("--in-place and --accept need a clone, not an installed package")


def _check_style(notebook: Notebook, style: str | None) -> None:
    # The oldest copies of the paper's notebooks lack the tag.
    if style in (None, "page") or notebook.has_tag("any-style") or notebook.name in notebooks.PAPER:
        return
    if notebook.is_users_own:
        remedy = "if its figures follow the style, tag one of its cells `any-style`"
    else:
        able = (name for name in notebooks.members() if Notebook.find(name).has_tag("any-style"))
        remedy = f"{', '.join(able)} can"
    raise ValueError(f"{notebook} cannot be drawn with --style {style}; {remedy}")


def _check_writable(folder: Path) -> None:
    if folder.resolve().is_relative_to(saving.REFERENCE.resolve()):
        raise ValueError(f"cannot write to {folder}: only --accept changes the reference")
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise ValueError(f"cannot write to {folder}: {existing} is not a writable folder")


def _executed_path(notebook: Notebook, out: Path, options: Namespace) -> Path:
    return notebook.path if options.in_place else out / "executed" / notebook.path.name


def _run_jobs(jobs: list[Job], options: Namespace) -> None:
    look = {
        saving.FORMAT_VARIABLE: options.format or "",
        styles.STYLE_VARIABLE: options.style or "",
    }
    timed = [job for job in jobs if job.notebook.name == notebooks.BENCHMARK]
    others = [job for job in jobs if job not in timed]
    count = default_job_count()
    if count > 1 and len(others) == count + 1:  # The last would run alone, beside idle CPUs.
        count += 1
    run_together(others, options.jobs or count, look | ONE_THREAD)
    run_together(timed, 1, look)  # Timings need the machine to themselves, with all its cores.
    owners: dict[str, Job] = {}
    for job in jobs:
        for figure in saving.saved_figures(job.figures):
            if (first := owners.setdefault(figure, job)) is not job:
                both = f"{first.notebook} and {job.notebook} both save {figure}"
                raise ValueError(f"{both}; give `save_figure` another name in one of them")


def _write_results(jobs: list[Job], out: Path, options: Namespace) -> None:
    """Write the figures and the executed notebooks, but keep the files of unchanged figures."""
    files, kept, written = {}, [], []
    for job in jobs:
        fresh = {path.name: path.read_bytes() for path in job.figures.iterdir() if path.is_file()}
        for figure in saving.saved_figures(job.figures):
            record = saving.record_with_checksums(
                job.figures, figure, notebooks.sources(job.executed)
            )
            if not options.force and _is_unchanged(figure, record, job.figures, out):
                kept.append(figure)
                for name in record["files"]:
                    notebooks.swap_embedded(
                        job.executed, fresh.pop(name), (out / name).read_bytes()
                    )
            else:
                written.append(figure)
                files[saving.record_path(out, figure)] = saving.as_json(record)
        files |= {out / name: data for name, data in fresh.items()}
        executed = notebooks.stable_bytes(job.executed, job.notebook)
        files[_executed_path(job.notebook, out, options)] = executed
    saving.write_together(files)
    print(f"The executed notebooks are {'in place' if options.in_place else f'in {out}/executed'}.")
    if written:
        print(f"Wrote to {out}: {', '.join(written)}.")
    if kept:
        which = "the other figures" if written else "all figures"
        print(f"Kept the files of {which} in {out}, which are unchanged; --force rewrites them.")


def _is_unchanged(figure: str, record: saving.Record, regenerated: Path, out: Path) -> bool:
    return (
        not record.get("unrecorded")
        and saving.is_up_to_date(out, figure, record)
        and verdict.compare(figure, regenerated, out).outcome == verdict.AGREES
    )


def _give_verdict(jobs: list[Job], staging: Path, options: Namespace) -> bool:
    """Print a line for each figure and a conclusion, or accept the figures if asked to."""
    results = {job.notebook.name: job.figures for job in jobs}
    if options.all:  # A notebook that was deleted regenerates none of its figures.
        stored = {path.parent.name for path in saving.REFERENCE.glob("*/*.csv")}
        results |= {name: staging / name for name in sorted(stored - set(notebooks.names()))}
    verdicts, failed = [], set()
    for name, figures in results.items():
        required = [name] if name in notebooks.PAPER else []
        judged = verdict.judge(figures, saving.REFERENCE / name, required)
        verdicts += judged
        if any(each.failed for each in judged):
            failed.add(name)
    width = max((len(each.figure) for each in verdicts), default=0)
    for each in verdicts:
        print(f"{each.figure:{width}}  {each}")

    if options.accept:
        changes = []
        for name, figures in results.items():
            changes += verdict.accept(figures, saving.REFERENCE / name, force=options.force)
        print("\n".join(changes) or "The reference is unchanged.")
        return True
    copies = {job.notebook.name for job in jobs if job.notebook.is_users_own}
    remedy = _REMEDY_FOR_A_COPY if failed <= copies else _REMEDY
    print(verdict.conclusion(verdicts, notebooks.PAPER, remedy))
    return not failed
