"""Reads the ledger for other programs."""

from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import parse_local_path
from sadzba.common.months import parse_month
from sadzba.ledger.register import REGISTER_TABLES
from sadzba.ledger.store import Ledger
from sadzba.ledger.totals import TOTALS, read_totals
from schemas.documents import Totals
from schemas.ledger import TABLES


def read_ledger(
    table: str,
    ledger: str | Path = "ledger",
    first_month: str | None = None,
    last_month: str | None = None,
) -> pl.LazyFrame:
    """Scan one table of the ledger: each month's newest version, in order of month.

    The versions are chosen at the call, so a later run doesn't change what the frame gives.

    Args:
        table: invoices, invoice_lines, determinants, findings, corrections, billed_readings,
            totals, documents or document_lines.
        ledger: The ledger's folder.
        first_month: As "2018-01". By default, the ledger's first month.
        last_month: Included. By default, the ledger's last month.
    """
    if table not in (names := [*TABLES, TOTALS, *REGISTER_TABLES]):
        raise InputError(f"The ledger has no table '{table}'. It has {', '.join(names)}.")
    first = None if first_month is None else parse_month(str(first_month), "first_month")
    last = None if last_month is None else parse_month(str(last_month), "last_month")
    if first and last and first > last:
        raise InputError(f"first_month {first} lies after last_month {last}. Swap them.")
    opened = Ledger.existing(parse_local_path(ledger))
    months = [month for month in opened.months() if (first or month) <= month <= (last or month)]
    if table in REGISTER_TABLES:
        return REGISTER_TABLES[table](opened, months if first or last else None).lazy()
    if table == TOTALS:
        totals = [read_totals(opened.version(month)) for month in months]
        return pl.concat([Totals.no_rows(), *totals]).lazy()
    scans = [opened.version(month).scan(table) for month in months]
    return pl.concat(scans) if scans else TABLES[table].no_rows().lazy()
