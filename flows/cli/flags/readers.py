"""The flags of `explain`, `report` and `advise`."""

from flows.cli.flags.common import (
    Add,
    add_data,
    add_estimate,
    add_ledger,
    add_month,
    add_range,
    add_version,
)
from sadzba.common.locations import parse_local_path


def add_commands(add: Add) -> None:
    """Declare the commands that explain a bill, or advise on it."""
    explain = add("explain", "explain:run", "show how a point's invoice was worked out")
    explain.add_argument("point", metavar="POINT", help="the point's id")
    add_month(explain, "such as 2018-01", required=True)

    report = add("report", "report:run", "write an HTML report of a month or of a point")
    add_data(report)
    add_month(report, "such as 2018-01", required=True)
    pages = report.add_mutually_exclusive_group()
    pages.add_argument("--point", metavar="ID", help="one point (default: the whole month)")
    pages.add_argument(
        "--all", action="store_true", help="write a file for each invoice, for its customer"
    )
    report.add_argument("--customer", metavar="ID", help="only what this customer may see")
    report.add_argument(
        "--output",
        metavar="PATH",
        type=parse_local_path,
        required=True,
        help="the .html file to write; with --all, a folder",
    )
    for command in (explain, report):
        command.add_argument(
            "--language",
            choices=("en", "sk"),
            default="en",
            type=str.lower,
            help="English (default) or Slovak",
        )

    advise = add("advise", "advise:run", "find the contract terms that would have cost least")
    add_data(advise)
    add_range(advise, required=True)
    advise.add_argument("--point", metavar="ID", help="one point (default: all)")
    advise.add_argument(
        "--output",
        metavar="CONTRACTS.csv",
        type=parse_local_path,
        required=True,
        help="where to write the contracts, with the advised terms",
    )
    add_estimate(advise)

    for command in (explain, report):
        add_ledger(command, has_data=command is report)
        add_version(command)
