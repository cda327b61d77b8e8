"""The command line: `fermipfd figures` and `fermipfd poles`."""

import argparse
import json
import os
import re
import signal
import sys
from typing import Any, NoReturn

import fermipfd as fp
from fermipfd._core import checks
from fermipfd._core.distributions import STATISTICS
from fermipfd._expansions.methods import METHODS
from fermipfd._figures.saving import FORMATS, SCRATCH
from fermipfd._figures.styles import STYLES

# Flags of `figures`: what each does, and the flags that contradict that.
_CONFLICTS = {
    "--in-place": ("stores the default run", ["-p", "--format", "--style"]),
    "--accept": ("stores the default run", ["-p", "--format", "--style", "--check"]),
    "--check": ("only compares the default run", ["-p", "--force"]),
}
_VALUE_MARK = "\0"  # No word of a command line can hold it.
_FORMULAS = {
    "fermi": "f(x) = 1/2 - sum_p A_p [1/(x - x_p) + 1/(x + x_p)]",
    "bose": "n(x) = -1/2 + 1/x + sum_p A_p [1/(x - x_p) + 1/(x + x_p)]",
}
_SYMBOLS = "x = (E - mu)/kT; x_p = pole_real + i pole_imag in the upper half plane; A_p = weight"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # By default argparse takes values such as -1e3 for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} ({self.format_usage().strip()})")


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = _Parser(prog="fermipfd", description="The Fermi function as a sum over poles.")
    parser.add_argument("--version", action="version", version=fp.__version__)
    commands = parser.add_subparsers(required=True)
    _define_figures(commands.add_parser("figures", help="run notebooks, and check their figures"))
    _define_poles(commands.add_parser("poles", help="print poles and weights with all digits"))
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        options = parser.parse_args(_with_values_marked(sys.argv[1:] if argv is None else argv))
        return int(options.command(options))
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


def _with_values_marked(words: list[str]) -> list[str]:
    """Keep argparse from taking a value of -p, such as the line style "--", for a flag."""
    values = {index + 2 for index, word in enumerate(words) if word == "-p"}
    return [_VALUE_MARK + word if index in values else word for index, word in enumerate(words)]


def _define_figures(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_figures)
    add = parser.add_argument
    add("notebooks", nargs="*", help="names from --list, or PATH.ipynb; default: the paper's three")
    add("--all", action="store_true", help="run every notebook but the benchmark")
    add("--out", metavar="DIR", help=f"default: figures, or {SCRATCH} for variants and PATH.ipynb")
    repeated_pair: dict[str, Any] = {"nargs": 2, "action": "append", "metavar": ("NAME", "VALUE")}
    repeated_pair["type"] = lambda word: word.removeprefix(_VALUE_MARK)
    add("-p", dest="parameters", default=[], **repeated_pair, help="as in -p orders 4,16,64")
    add("--in-place", action="store_true", help="store outputs in the notebooks, not DIR/executed")
    add("--format", choices=FORMATS, help="write this too; PNG and PDF always are")
    add("--style", choices=STYLES, help="column is 86 mm wide, slide 16:9; default: page")
    add("--check", action="store_true", help="write nothing; exit with 1 unless all figures agree")
    add("--accept", action="store_true", help="make this run's numbers the reference")
    add("--force", action="store_true", help="rewrite a figure's files even if they are unchanged")
    add("--list", action="store_true", help="show the notebooks and their parameters")
    add("--jobs", type=int, metavar="N", help="notebooks at a time; default: usable CPUs, up to 4")
    # For `make`, which writes the figures but has the exit status of --check.
    add("--require-agreement", action="store_true", help=argparse.SUPPRESS)


def _figures(options: argparse.Namespace) -> int:
    used = {f"--{name.replace('_', '-')}" for name, value in vars(options).items() if value}
    used |= {"-p"} if options.parameters else set()
    for flag, (purpose, others) in _CONFLICTS.items():
        if flag in used and (conflicts := sorted(used.intersection(others))):
            raise ValueError(f"{flag} {purpose}, so it cannot be combined with {conflicts[0]}")
    if options.jobs is not None:
        checks.integer("--jobs", options.jobs, 1, 1024)
    # Where JupyterLab is installed, jsonschema would spend seconds on this optional grammar.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from fermipfd._command import runner  # Here, so that `poles` needs NumPy and SciPy alone.

    agrees = runner.run(options)
    return 1 if (options.check or options.require_agreement) and not agrees else 0


def _define_poles(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_poles)
    add = parser.add_argument
    add("--method", choices=METHODS, default="minimax", help="default: minimax")
    add("--order", type=int, metavar="N", help="the number of poles in the upper half plane")
    add("--x-max", type=float, metavar="X", help="the largest |E - mu|/kT that matters")
    add("--tol", type=float, metavar="T", help="take the lowest order with this error on the range")
    add("--statistics", choices=STATISTICS, default="fermi", help="default: fermi")
    add("--format", choices=["csv", "json", "plain"], default="csv", help="default: csv")


def _poles(options: argparse.Namespace) -> int:
    method, order, x_max, tol = options.method, options.order, options.x_max, options.tol
    if (order is None) == (tol is None) or (tol is not None and x_max is None):
        raise ValueError("give either --order N, or --x-max X with --tol T")
    if order is None:
        expansion = fp.expansion(x_max, tol, method, options.statistics)
    elif x_max is None and METHODS[method].needs_range:
        raise ValueError(f"--method {method} needs --x-max X as well as --order N")
    else:
        expansion = fp.of_order(method, order, x_max, options.statistics)
    print(_pole_table(expansion, options.format, x_max), flush=True)
    return 0


def _pole_table(expansion: fp.PoleExpansion, form: str, x_max: float | None) -> str:
    """Return bare columns, JSON, or CSV under # comments. Every number reads back exactly."""
    header: dict[str, Any] = {
        "method": expansion.method,
        "statistics": expansion.statistics,
        "order": expansion.order,
        "convention": f"{_FORMULAS[expansion.statistics]}; {_SYMBOLS}",
    }
    if x_max is not None:
        header |= {"x_max": x_max, "max_error": expansion.max_error(x_max)}
    columns = {
        "pole_real": expansion.poles.real.tolist(),
        "pole_imag": expansion.poles.imag.tolist(),
        "weight": expansion.weights.tolist(),
    }
    if form == "json":
        return json.dumps(header | columns, indent=1)
    rows = zip(*columns.values(), strict=True)
    if form == "plain":
        return "\n".join(" ".join(f"{number:24.16e}" for number in row) for row in rows)
    comments = [f"# {key}: {value}" for key, value in header.items()]
    return "\n".join([*comments, ",".join(columns), *(",".join(map(repr, row)) for row in rows)])
