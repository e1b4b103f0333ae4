"""The commands that read the ledger, and advise."""

from flows.basics.locations import local_path
from flows.cli.flags.common import Add, add_data, add_estimate, add_ledger, add_month, add_range


def add_commands(add: Add) -> None:
    explain = add("explain", "explain:run", "show how each cent of a point's invoice came about")
    explain.add_argument("point", metavar="POINT", help="the point's id")
    add_month(explain, "such as 2018-01", required=True)

    report = add("report", "report:run", "draw a month, or one point's invoice, as an HTML file")
    add_data(report)
    add_month(report, "such as 2018-01", required=True)
    report.add_argument("--point", metavar="ID", help="one point (default: the whole month)")
    report.add_argument("--customer", metavar="ID", help="one of that point's customers")
    report.add_argument(
        "--output", metavar="FILE.html", type=local_path, required=True, help="the file to write"
    )

    advise = add("advise", "advise:run", "find the cheapest lawful terms in hindsight")
    add_data(advise)
    add_range(advise, required=True)
    advise.add_argument("--point", metavar="ID", help="one point (default: all)")
    advise.add_argument(
        "--output",
        metavar="CONTRACTS.csv",
        type=local_path,
        required=True,
        help="the whole contracts table, with the advised terms",
    )
    add_estimate(advise)

    for command in (explain, report):
        add_ledger(command)
        command.add_argument(
            "--version",
            metavar="N",
            type=int,
            help="an older version of the month (default: the newest)",
        )
