"""import."""

from flows.basics.locations import local_path
from flows.cli.flags.common import Add


def add_commands(add: Add) -> None:
    command = add("import", "importing:run", "turn meter exports into Parquet under DATA/profiles")
    command.add_argument(
        "files",
        metavar="FILE",
        type=local_path,
        nargs="+",
        help="CSV, XLSX, XLS, Parquet, XML, zip or gzip",
    )
    command.add_argument(
        "--into", metavar="DATA", type=local_path, required=True, help="the DATA folder"
    )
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
