"""The ledger for other programs."""

from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import parse_local_path
from sadzba.ledger.register import issued
from sadzba.ledger.store import Ledger
from schemas.ledger import TABLES
from transforms.common.month import Month


def read(
    table: str,
    ledger: str | Path = "ledger",
    first_month: str | None = None,
    last_month: str | None = None,
) -> pl.LazyFrame:
    """A table of each month's newest version, in order of month, with today's columns.

    The versions are chosen at the call, so a later run doesn't change what the frame gives.

    Args:
        table: invoices, invoice_lines, determinants, findings, corrections or documents.
        ledger: The ledger's folder.
        first_month: As 2018-01; the ledger's first if left out.
        last_month: Included; the ledger's last if left out.
    """
    if table not in (names := [*TABLES, "documents"]):
        raise InputError(f"The ledger has no table '{table}'. It has {', '.join(names)}.")
    first, last = _month(first_month), _month(last_month)
    if first and last and first > last:
        raise InputError(f"first_month {first} lies after last_month {last}. Swap them.")
    opened = Ledger.existing(parse_local_path(ledger))
    months = [it for it in opened.months() if (first or it) <= it <= (last or it)]
    if table == "documents":
        return issued(opened, months if first or last else None).lazy()
    scans = [opened.version(it).scan(table) for it in months]
    return pl.concat(scans) if scans else TABLES[table].no_rows().lazy()


def _month(text: str | None) -> Month | None:
    try:
        return None if text is None else Month.parse(str(text))
    except ValueError as error:
        raise InputError(str(error)) from None
