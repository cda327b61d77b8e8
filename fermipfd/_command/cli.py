"""The command line: `fermipfd figures` and `fermipfd poles`."""

import argparse
import os
import re
import signal
import sys
from pathlib import Path
from typing import Any, NoReturn

import fermipfd as fp
from fermipfd._command import files, notebooks
from fermipfd._command.pole_table import FORMATS, pole_table
from fermipfd._core import checks
from fermipfd._core.distributions import STATISTICS
from fermipfd._expansions.methods import METHODS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # By default argparse takes values such as -5,-25 and -1e3 for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} ({self.format_usage().strip()})")


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit status."""
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments = _parser().parse_args(argv)
        return int(arguments.command(arguments))
    except BrokenPipeError:  # As after `| head`. The exit must not flush into the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("fermipfd: interrupted", file=sys.stderr)
        return 130
    except (ValueError, TypeError, RuntimeError, OSError) as error:
        print("fermipfd:", *str(error).split(), file=sys.stderr)
        return 2 if isinstance(error, ValueError | TypeError) else 1
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="fermipfd", description="The Fermi function as a sum over poles.")
    parser.add_argument("--version", action="version", version=fp.__version__)
    commands = parser.add_subparsers(required=True)

    figures = commands.add_parser(
        "figures",
        help="run notebooks, and compare their figures with the reference numbers",
        epilog=f"notebooks: {', '.join(notebooks.names())}",
    )
    figures.set_defaults(command=_figures)
    add = figures.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="default: the paper's three")
    add("--all", action="store_true", help="run every notebook but the benchmark")
    add(
        "--out",
        metavar="DIR",
        help=f"default: figures, or {files.SCRATCH} with -p, --format or --style",
    )
    add(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in each notebook that has it, as in -p orders 4,16,64",
    )
    add(
        "--in-place",
        action="store_true",
        help="store the outputs in the notebooks themselves, not in DIR/executed",
    )
    add("--format", choices=files.FORMATS, help="write this too; PNG and PDF always are")
    add("--style", choices=files.STYLES, help="column is 86 mm wide, slide 16:9; default: page")
    add("--check", action="store_true", help="write nothing; exit with 1 if a figure differs")
    add("--force", action="store_true", help="rewrite a figure's files even if they agree")
    add("--list", action="store_true", help="show the notebooks and their parameters")
    add("--jobs", type=int, metavar="N", help="notebooks at a time; default: usable CPUs, up to 4")

    poles = commands.add_parser("poles", help="print poles and weights with all their digits")
    poles.set_defaults(command=_poles)
    add = poles.add_argument
    add("--method", choices=METHODS, default="minimax", help="default: minimax")
    add("--order", type=int, metavar="N", help="the number of poles in the upper half plane")
    add("--x-max", type=float, metavar="X", help="the largest |E - mu|/kT that matters")
    add("--tol", type=float, metavar="T", help="take the lowest order with this error on the range")
    add("--statistics", choices=STATISTICS, default="fermi", help="default: fermi")
    add(
        "--format", choices=FORMATS, default="csv", help="default: csv; plain is three bare columns"
    )
    return parser


def _figures(arguments: argparse.Namespace) -> int:
    from fermipfd._command import runner  # Here, so that `poles` needs NumPy and SciPy alone.

    names = [name.removesuffix(".ipynb") for name in arguments.notebooks]
    if arguments.list:
        print(*map(notebooks.describe, names or notebooks.names()), sep="\n\n", flush=True)
        return 0
    given = dict(arguments.parameters)
    custom = bool(given or arguments.format or arguments.style)
    if custom and arguments.in_place:
        raise ValueError(
            "--in-place stores the default run; it cannot be combined with -p, --format or --style"
        )
    if given and arguments.check:
        raise ValueError("--check compares the default run, so it cannot be combined with -p")
    if arguments.force and arguments.check:
        raise ValueError("--check writes nothing, so it cannot be combined with --force")
    if arguments.in_place and notebooks.IN_WHEEL:
        raise ValueError("--in-place needs a checkout; these notebooks belong to the installation")
    if arguments.jobs is not None:
        checks.integer("--jobs", arguments.jobs, 1, 1024)
    if arguments.all:
        names += [name for name in notebooks.names() if name != notebooks.BENCHMARK]
    out = Path(arguments.out or (files.SCRATCH if custom else "figures"))
    executed = notebooks.FOLDER if arguments.in_place else out / "executed"
    look = arguments.format or "png", arguments.style or "page"
    options = runner.Options(out, executed, arguments.check, arguments.force, arguments.jobs, *look)
    agrees = runner.run(names or list(notebooks.PAPER), given, options)
    return 1 if arguments.check and not agrees else 0


def _poles(arguments: argparse.Namespace) -> int:
    method, order, x_max, tol = arguments.method, arguments.order, arguments.x_max, arguments.tol
    if (order is None) == (tol is None) or (tol is not None and x_max is None):
        raise ValueError("give either --order N, or --x-max X with --tol T")
    if order is None:
        expansion = fp.expansion(x_max, tol, method, arguments.statistics)
    elif x_max is None and METHODS[method].is_tuned:
        raise ValueError(f"--method {method} needs --x-max X as well as --order N")
    else:
        expansion = fp.of_order(method, order, x_max, arguments.statistics)
    print(pole_table(expansion, arguments.format, x_max), flush=True)
    return 0
