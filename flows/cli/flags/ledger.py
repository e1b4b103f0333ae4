"""The flags of `export` and `check`."""

from flows.cli.flags.common import Add, add_ledger, add_month, add_range, add_version
from sadzba.common.locations import parse_local_path

_TABLES = (
    "invoices",
    "invoice_lines",
    "determinants",
    "findings",
    "corrections",
    "billed_readings",
    "totals",
    "documents",
    "document_lines",
)


def add_commands(add: Add) -> None:
    """Declare the commands that read the ledger's tables."""
    export = add("export", "export:run", "write a table of the ledger as CSV, XLSX or Parquet")
    export.add_argument("table", metavar="TABLE", choices=_TABLES, help=", ".join(_TABLES))
    add_month(export, "one month (default: all)")
    add_range(export, required=False)
    export.add_argument(
        "--output",
        metavar="FILE",
        type=parse_local_path,
        help=".csv, .xlsx or .parquet (default: CSV on standard output)",
    )

    check = add("check", "check:run", "compare someone else's amounts with the ledger")
    check.add_argument(
        "lines",
        metavar="LINES",
        type=parse_local_path,
        help="a table with the columns month, point_id, item, amount and optionally customer_id",
    )
    check.add_argument(
        "--tolerance",
        metavar="AMOUNT",
        default="0",
        help="ignore differences of up to this much per line (default: 0)",
    )

    for command in (export, check):
        add_ledger(command, has_data=False)
        add_version(command)
