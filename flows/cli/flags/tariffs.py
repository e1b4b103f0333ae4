"""The flags of `tariffs list`, `show`, `check` and `diff`."""

from flows.cli.flags.common import Add, add_subcommands
from sadzba.common.locations import parse_local_path, parse_location


def add_commands(add: Add) -> None:
    """Declare the `tariffs` commands."""
    add = add_subcommands(add("tariffs", "", "list, show, check and compare price decisions"))
    operand = "an operator (its latest decision), a decision's number, or a file"
    listing = add(
        "list", "tariffs:list_decisions", "list the decisions, their dates and their rates"
    )
    show = add("show", "tariffs:show_prices", "show a decision's prices, units and clauses")
    show.add_argument("operator", metavar="OPERATOR", help=operand)
    show.add_argument("--toml", action="store_true", help="print its file, to start your own from")
    check = add("check", "tariffs:check", "check a decision's file")
    check.add_argument("file", metavar="FILE", type=parse_local_path, help="a TOML file")
    diff = add("diff", "tariffs:diff", "compare two decisions, price by price")
    diff.add_argument("old", metavar="OLD", help=operand)
    diff.add_argument("new", metavar="NEW", help="the same, for the newer decision")
    for command in (listing, show, check, diff):
        command.add_argument(
            "--data",
            metavar="DATA",
            type=parse_location,
            help="include your own decisions, from DATA/tariffs",
        )
