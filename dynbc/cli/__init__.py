"""The `dynbc` command: a thin layer over the Python interface.

Each subcommand is a module with the functions `add_arguments` and `execute`, and its docstring is
the subcommand's help text. `dynbc --help` must be quick, so these modules load NumPy and the rest
of the library only once they execute.
"""

import argparse
import sys
from collections.abc import Sequence

import dynbc
from dynbc.cli import info, paper, run

_SUBCOMMANDS = {"run": run, "info": info, "paper": paper}

_EXIT_SUCCESS = 0
_EXIT_ERROR = 1
_EXIT_INTERRUPTED = 130  # as shells report it: 128 plus the number of SIGINT


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the subcommand that the arguments name, and return the exit status."""
    if hasattr(sys.stdout, "reconfigure"):  # a terminal that lacks a symbol must not end the run
        sys.stdout.reconfigure(errors="replace")
    options = _build_parser().parse_args(arguments)
    try:
        options.execute(options)
    except dynbc.DynbcError as error:
        print(f"dynbc: {error}", file=sys.stderr)
        return _EXIT_ERROR
    except KeyboardInterrupt:
        print("dynbc: interrupted.", file=sys.stderr)
        return _EXIT_INTERRUPTED
    return _EXIT_SUCCESS


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="dynbc", description=dynbc.__doc__)
    parser.add_argument("--version", action="version", version=f"dynbc {dynbc.__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _SUBCOMMANDS.items():
        subparser = subparsers.add_parser(name, help=module.__doc__, description=module.__doc__)
        subparser.set_defaults(execute=module.execute)
        module.add_arguments(subparser)
    return parser
