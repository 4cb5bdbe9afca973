"""The `dynbc` command: a thin layer over the Python interface."""

import argparse
import sys
from collections.abc import Sequence

import dynbc
from dynbc.cli import info, paper, run


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return the exit status."""
    parser = argparse.ArgumentParser(prog="dynbc", description=dynbc.__doc__)
    parser.add_argument("--version", action="version", version=f"dynbc {dynbc.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in run, info, paper:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(execute=module.execute)
        module.declare(command)
    options = parser.parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):  # a terminal that lacks a symbol must not end the run
        sys.stdout.reconfigure(errors="replace")
    try:
        options.execute(options)
    except dynbc.DynbcError as error:
        print(f"dynbc: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("dynbc: interrupted.", file=sys.stderr)
        return 130
    return 0
