"""The flags that several commands have."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from sadzba.common.locations import parse_local_path, parse_location

Add = Callable[[str, str, str], ArgumentParser]
"""Declares a command, given its name, its "module:function" in `flows.cli`, and its summary."""


def add_subcommands(parser: ArgumentParser) -> Add:
    """Give a parser subcommands, and return the function that declares one."""
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, target: str, summary: str) -> ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        command.set_defaults(command=target)
        return command

    return add


def add_data(command: ArgumentParser) -> None:
    """Add the argument DATA."""
    command.add_argument(
        "data",
        metavar="DATA",
        type=parse_location,
        help="the folder with your contracts, prices and meter data",
    )


def add_ledger(command: ArgumentParser, has_data: bool = True) -> None:
    """Add the flag --ledger. Its default depends on whether the command is given DATA."""
    default = "`ledger` in DATA's settings.toml, or else ./ledger" if has_data else "./ledger"
    command.add_argument(
        "--ledger",
        metavar="DIR",
        type=parse_local_path,
        help=f"the folder of results (default: {default})",
    )


def add_version(command: ArgumentParser) -> None:
    """Add the flag --version, which picks a version of a month."""
    summary = "read this version of the month (default: the newest)"
    command.add_argument("--version", metavar="N", type=int, help=summary)


def add_estimate(command: ArgumentParser) -> None:
    """Add the flag --estimate-gaps."""
    command.add_argument(
        "--estimate-gaps",
        action="store_true",
        help="estimate missing quarter-hours from other weeks, if at most 10 %% are missing",
    )


def add_month(command: ArgumentParser, summary: str, **options: Any) -> None:
    """Add the flag --month."""
    command.add_argument("--month", metavar="MONTH", help=summary, **options)


def add_range(command: ArgumentParser, required: bool) -> None:
    """Add the flags --from and --to."""
    command.add_argument(
        "--from",
        dest="first",
        metavar="MONTH",
        required=required,
        help="the first month, such as 2018-01",
    )
    command.add_argument(
        "--to", dest="last", metavar="MONTH", required=required, help="the last month"
    )
