"""Finds the readings whose days another month's documents have already invoiced."""

import polars as pl

from sadzba.invoicing.due import find_due_invoices
from sadzba.ledger.register import Register
from sadzba.ledger.store import Ledger, Version
from transforms.common.month import Month

_ACCOUNT = ["point_id", "customer_id"]


def find_overlaps(
    ledger: Ledger, register: Register, version: Version, due: pl.DataFrame
) -> pl.DataFrame:
    """Return one row per due `point_id` and `customer_id` that would invoice a day twice.

    `overlap` is the message, which names the first such days and their month.
    """
    readings = _read_days(version, due)
    invoiced = [readings.clear()]
    if len(readings):
        earliest = readings.select(pl.col("first").min()).item()
        # No month bills a reading that ends after it, so most earlier months need no look.
        invoiced += [
            _read_invoiced_days(ledger, register, month, readings["point_id"])
            for month in ledger.months()
            if month != version.month and month.last_day >= earliest
        ]
    first = pl.max_horizontal("first", "first_other")
    last = pl.min_horizontal("last", "last_other")

    def is_sure(side: str) -> pl.Expr:
        # Days that weren't recorded lie somewhere in their range, so all of it must be shared.
        is_all_shared = (first == pl.col(f"first{side}")) & (last == pl.col(f"last{side}"))
        return pl.col(f"is_recorded{side}") | is_all_shared

    message = pl.format(
        "Its reading covers {} to {}, but {} has already invoiced those days. Correct the "
        "readings; or settle {} again and issue its correction first.",
        first, last, "month_other", "month_other",
    )  # fmt: skip
    return (
        readings.join(pl.concat(invoiced), on="point_id", suffix="_other")
        .filter(first <= last, is_sure(""), is_sure("_other"))
        .sort(first, "month_other")
        .group_by(_ACCOUNT)
        .agg(overlap=message.first())
    )


def _read_invoiced_days(
    ledger: Ledger, register: Register, month: Month, points: pl.Series
) -> pl.DataFrame:
    """Return one row per reading of these points that a month's documents stand for.

    Those are the readings of the version that each invoice's last document was issued from. But if
    the newest version needs no further document, the issued ones stand for its readings.
    """
    versions = {version.number: version for version in ledger.versions(month)}
    newest = versions[max(versions)]
    invoices = (
        register.read([*_ACCOUNT, "version", "net"], register.batches([month]))
        .filter(pl.col("point_id").is_in(points.implode()))
        .group_by(_ACCOUNT)
        .agg(pl.col("version").last(), pl.col("net").sum())
        .filter(pl.col("net") != 0)
    )
    outdated = invoices.filter(pl.col("version") != newest.number)
    if len(outdated):
        outdated = outdated.join(find_due_invoices(register, newest), on=_ACCOUNT, how="semi")
    days = [_read_days(newest, invoices.join(outdated, on=_ACCOUNT, how="anti"))]
    for (number,), accounts in outdated.group_by("version"):
        days.append(_read_days(versions.get(number, newest), accounts))
    return pl.concat(days)


def _read_days(version: Version, accounts: pl.DataFrame) -> pl.DataFrame:
    """Return one row per reading that a version bills to these accounts, from `first` to `last`.

    Release 0.1.0 didn't record the days. Its readings get the month's start as `first`.
    """
    readings = version.table(
        "billed_readings", columns=["month", *_ACCOUNT, "read_from", "read_to"]
    )
    return readings.join(accounts, on=_ACCOUNT, how="semi").select(
        "month",
        *_ACCOUNT,
        first=pl.col("read_from").fill_null(version.month.first_day),
        last="read_to",
        is_recorded=pl.col("read_from").is_not_null(),
    )
