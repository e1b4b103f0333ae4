"""import."""

from argparse import ArgumentParser, BooleanOptionalAction

from flows.cli.flags.common import Add, add_ledger
from sadzba.common.locations import parse_local_path


def add_commands(add: Add) -> None:
    command = add("import", "importing:run", "turn meter exports into Parquet under DATA/profiles")
    command.add_argument(
        "files",
        metavar="FILE",
        type=parse_local_path,
        nargs="+",
        help="CSV, XLSX, XLS, Parquet, XML, zip or gzip",
    )
    command.add_argument(
        "--into", metavar="DATA", type=parse_local_path, required=True, help="the DATA folder"
    )
    add_ledger(command)
    command.add_argument(
        "--remember",
        action="store_true",
        help="keep these flags in DATA, so that the next file with the same header needs none",
    )
    _add_points(command)
    _add_layout(command)
    _add_overlaps(command)


def _add_points(parser: ArgumentParser) -> None:
    command = parser.add_argument_group("whose values they are")
    command.add_argument("--point", metavar="ID", help="the point's id, for a file of one point")
    command.add_argument(
        "--points", choices=("columns", "sheets"), help="each of these is named after its point"
    )
    command.add_argument(
        "--rename", metavar="NAME=POINT", action="append", default=[],
        help="the point's id for a name or a meter's number in the file",
    )  # fmt: skip
    command.add_argument("--meter", metavar="NAME", help="which meter of a point that has several")


def _add_layout(parser: ArgumentParser) -> None:
    command = parser.add_argument_group("what the file doesn't say")
    command.add_argument(
        "--stamp",
        choices=("start", "end"),
        type=str.lower,
        help="which end of its quarter-hour a stamp marks",
    )
    command.add_argument(
        "--unit",
        choices=("kw", "kwh", "w", "wh", "mw", "mwh"),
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
        "or period), active_kwh, inductive_kvarh, capacitive_kvarh, export_kwh (or value with "
        "series), unit, length, meter, band, quality, revision",
    )  # fmt: skip
    command.add_argument(
        "--ignore", metavar="HEADER", action="append", default=[], help="leave this column unread"
    )
    command.add_argument(
        "--series", metavar="[WORD=]SERIES", action="append", default=[],
        help="what the values are, or those of the rows with this word: active_kwh (offtake), "
        "export_kwh (generation), inductive_kvarh or capacitive_kvarh",
    )  # fmt: skip
    command.add_argument(
        "--dial",
        action=BooleanOptionalAction,
        help="the values are a dial's, and their differences are the energy",
    )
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


def _add_overlaps(parser: ArgumentParser) -> None:
    command = parser.add_argument_group("where intervals are stored already")
    either = command.add_mutually_exclusive_group()
    either.add_argument("--add", action="store_true", help="add another meter's values to them")
    either.add_argument(
        "--replace", action="store_true", help="let another meter's values, or zeros, replace them"
    )
    command.add_argument(
        "--again",
        action="store_true",
        help="put a file imported before back in force, over whatever has replaced it",
    )
