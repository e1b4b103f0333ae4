"""The commands and their flags. All are public: add, never rename."""

from argparse import Action, ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable
from pathlib import Path
from typing import Any

_STATUSES = """exit status:
  0  all is well
  3  written, with some points held; for check, differences found
  2  the input is unusable, and nothing was written
  1  anything else"""
_TABLES = ("invoices", "invoice_lines", "determinants", "findings", "corrections")
Add = Callable[[str, str, str], ArgumentParser]


class _Version(Action):
    """Looks the version up only when asked, to keep `--help` quick."""

    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"sadzba {version('sadzba')}")
        parser.exit()


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="sadzba",
        description="Settles Slovak electricity distribution charges from quarter-hour profiles.",
        epilog=_STATUSES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show Sadzba's version")
    add = _commands_of(parser)
    _add_runs(add)
    _add_import(add)
    _add_readers(add)
    _add_tariffs(add("tariffs", "", "list, show, check and compare price decisions"))
    return parser


def _commands_of(parser: ArgumentParser) -> Add:
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, target: str, summary: str) -> ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        command.set_defaults(command=target)
        return command

    return add


def _add_runs(add: Add) -> None:
    settle = add("settle", "runs:settle", "settle one month into the ledger")
    _month(settle, "such as 2018-01 (default: last month, in Bratislava)")
    backfill = add("backfill", "runs:backfill", "settle a range of months, in order")
    _range(backfill, required=True)
    serve = add("serve", "runs:serve", "run the monthly settlement on a schedule, under Prefect")
    serve.add_argument(
        "--cron",
        metavar="EXPR",
        default="0 6 10 * *",
        help="in Bratislava time (default: '%(default)s', the 10th at 06:00)",
    )
    serve.add_argument(
        "--name",
        default="sadzba",
        help="the deployments' name, to serve several folders (default: %(default)s)",
    )
    serve.add_argument(
        "--port", type=int, help="of the server that it starts (default: 4200, or a free one)"
    )
    for command in (settle, backfill):
        command.add_argument(
            "--direct",
            action="store_true",
            help="run the same steps without Prefect, and without its wait",
        )
    for command in (settle, backfill, serve):
        _data(command)
        _ledger(command)
        _estimate(command)
        command.add_argument(
            "--dask",
            metavar="ADDRESS",
            help="read the profiles on this Dask scheduler's workers; `local` starts two",
        )


def _add_import(add: Add) -> None:
    command = add("import", "importing:run", "turn meter exports into Parquet under DATA/profiles")
    command.add_argument(
        "files",
        metavar="FILE",
        type=Path,
        nargs="+",
        help="CSV, XLSX, XLS, Parquet, XML, zip or gzip",
    )
    command.add_argument("--into", metavar="DATA", type=Path, required=True, help="the DATA folder")
    command.add_argument("--point", metavar="ID", help="the point's id, for a file of one point")
    command.add_argument(
        "--stamp",
        choices=("start", "end"),
        type=str.lower,
        help="which end of its quarter-hour a stamp marks",
    )
    command.add_argument(
        "--unit",
        choices=("kw", "kwh"),
        type=str.lower,
        help="mean power (kW, kvar) or energy (kWh, kvarh)",
    )
    command.add_argument(
        "--timezone",
        metavar="ZONE",
        help="of stamps that have none: Europe/Bratislava, UTC, +01:00",
    )
    command.add_argument(
        "--column", metavar="NAME=HEADER", action="append", default=[],
        help="the header of one of: point_id, interval_start (or interval_end, or date with time "
        "or period), active_kwh, inductive_kvarh, capacitive_kvarh, export_kwh, band, quality, "
        "revision",
    )  # fmt: skip
    command.add_argument(
        "--quality", metavar="FLAG=QUALITY", action="append", default=[],
        help="what one of the file's quality flags means: measured, estimated or missing",
    )  # fmt: skip
    command.add_argument(
        "--ratio", metavar="N", help="multiply values by the metering transformers' ratio"
    )
    command.add_argument(
        "--decimal",
        choices=("point", "comma"),
        help="the decimal mark, where the file doesn't show it",
    )
    command.add_argument(
        "--date-order", choices=("dmy", "mdy"), help="of 01/02/2018, where the file doesn't show it"
    )
    command.add_argument(
        "--again",
        action="store_true",
        help="put a file imported before back in force, over whatever has replaced it",
    )


def _add_readers(add: Add) -> None:
    export = add("export", "export:run", "write a table of the ledger as CSV, XLSX or Parquet")
    export.add_argument("table", metavar="TABLE", choices=_TABLES, help=", ".join(_TABLES))
    _month(export, "one month (default: all)")
    _range(export, required=False)
    export.add_argument(
        "--output",
        metavar="FILE",
        type=Path,
        help=".csv, .xlsx or .parquet (default: CSV on standard output)",
    )

    explain = add("explain", "explain:run", "show how each cent of a point's invoice came about")
    explain.add_argument("point", metavar="POINT", help="the point's id")
    _month(explain, "such as 2018-01", required=True)

    report = add("report", "report:run", "draw a month, or one point's invoice, as an HTML file")
    _data(report)
    _month(report, "such as 2018-01", required=True)
    report.add_argument("--point", metavar="ID", help="one point (default: the whole month)")
    report.add_argument("--customer", metavar="ID", help="one of that point's customers")
    report.add_argument(
        "--output", metavar="FILE.html", type=Path, required=True, help="the file to write"
    )

    check = add("check", "check:run", "compare someone else's amounts with the ledger")
    check.add_argument(
        "lines",
        metavar="LINES",
        type=Path,
        help="a table of month, point_id, item, amount and, if wanted, customer_id",
    )
    check.add_argument(
        "--tolerance",
        metavar="AMOUNT",
        default="0",
        help="the difference per line to overlook (default: 0)",
    )

    advise = add("advise", "advise:run", "find the cheapest lawful terms in hindsight")
    _data(advise)
    _range(advise, required=True)
    advise.add_argument("--point", metavar="ID", help="one point (default: all)")
    advise.add_argument(
        "--output",
        metavar="CONTRACTS.csv",
        type=Path,
        required=True,
        help="the whole contracts table, with the advised terms",
    )
    _estimate(advise)

    for command in (export, explain, report, check):
        _ledger(command)
    for command in (export, explain, report, check):
        command.add_argument(
            "--version",
            metavar="N",
            type=int,
            help="an older version of the month (default: the newest)",
        )


def _add_tariffs(tariffs: ArgumentParser) -> None:
    add = _commands_of(tariffs)
    operand = "an operator (its latest decision), a decision's number, or a file"
    listing = add("list", "tariffs:listing", "list the decisions, their dates and their rates")
    show = add("show", "tariffs:show_prices", "show a decision's prices, units and clauses")
    show.add_argument("operator", metavar="OPERATOR", help=operand)
    show.add_argument("--toml", action="store_true", help="print its file, to start your own from")
    check = add("check", "tariffs:check", "check a decision's file")
    check.add_argument("file", metavar="FILE", type=Path, help="a TOML file")
    diff = add("diff", "tariffs:diff", "compare two decisions, price by price")
    diff.add_argument("old", metavar="OLD", help=operand)
    diff.add_argument("new", metavar="NEW", help="likewise")
    for command in (listing, show, check, diff):
        command.add_argument(
            "--data", metavar="DATA", type=Path, help="take in the decisions of DATA/tariffs"
        )


def _data(command: ArgumentParser) -> None:
    command.add_argument(
        "data", metavar="DATA", type=Path, help="the folder with contracts.csv and profiles/"
    )


def _ledger(command: ArgumentParser) -> None:
    command.add_argument(
        "--ledger",
        metavar="DIR",
        type=Path,
        default=Path("ledger"),
        help="the ledger's folder (default: ledger)",
    )


def _estimate(command: ArgumentParser) -> None:
    command.add_argument(
        "--estimate-gaps",
        action="store_true",
        help="fill gaps of up to 10 %% of a span from other weeks",
    )


def _month(command: ArgumentParser, summary: str, **options: Any) -> None:
    command.add_argument("--month", metavar="M", help=summary, **options)


def _range(command: ArgumentParser, required: bool) -> None:
    command.add_argument(
        "--from",
        dest="first",
        metavar="M",
        required=required,
        help="the first month, such as 2018-01",
    )
    command.add_argument("--to", dest="last", metavar="M", required=required, help="the last month")
