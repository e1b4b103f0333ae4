"""Describes the result of `sadzba check`, which compares a received invoice with the ledger."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import format_count, format_table
from sadzba.ledger.store import Version

_AMOUNT_COLUMNS = ("received", "ledger", "difference")


def summarise_differences(
    comparison: pl.DataFrame, differences: pl.DataFrame, held: pl.DataFrame
) -> Iterator[str]:
    """Yield the lines that list the differences, and then the held points.

    `comparison` has every line that was compared, and `differences` those beyond the tolerance.
    """
    if differences.is_empty():
        tolerated = (comparison["difference"] != 0).sum()
        within = f", {tolerated:,} of them within the tolerance" if tolerated else ""
        yield f"No differences in {format_count(len(comparison), 'line')}{within}."
    else:
        yield from _list_differences(_cast_for_display(differences), len(comparison))
    if len(held):
        yield from ["", "Held in the ledger, so its amounts are absent or carried over:"]
        yield from format_table(held.select("month", "point_id", "code"), 20, header=False)


def describe_coverage(versions: list[Version], unchecked: pl.DataFrame) -> Iterator[str]:
    """Yield the lines that name the versions compared, and count the rows left unchecked."""
    yield ""
    compared = ", ".join(f"{version.month} version {version.number}" for version in versions)
    yield f"Compared with {compared}."
    for month, rows in unchecked.group_by("month").len().sort("month").rows():
        yield f"Not checked: {format_count(rows, 'row')} of {month}, which the ledger lacks."


def _list_differences(differences: pl.DataFrame, line_count: int) -> Iterator[str]:
    """Yield a table of the differences, their count by kind, and their sum per currency."""
    kinds = differences["kind"]
    yield from format_table(
        differences.select(
            "month", "point_id", "customer_id", "item", "kind", *_AMOUNT_COLUMNS, "currency"
        )
    )
    yield ""
    yield (
        f"Of {format_count(line_count, 'line')}: {(kinds == 'differs').sum():,} differing, "
        f"{(kinds == 'missing').sum():,} missing from the file, {(kinds == 'extra').sum():,} extra."
    )
    difference = pl.col("difference")
    totals = differences.group_by("currency").agg(
        at_stake=difference.abs().sum(),
        above=difference.filter(difference > 0).sum(),
        below=difference.filter(difference < 0).abs().sum(),
    )
    for currency, at_stake, above, below in totals.sort("currency", nulls_last=True).rows():
        yield (
            f"At stake: {at_stake:,} {currency or 'on points with no invoice'} ({above:,} above "
            f"the ledger, {below:,} below it)."
        )


def _cast_for_display(differences: pl.DataFrame) -> pl.DataFrame:
    """Give the amounts two decimal places, or six if the file has fractions of a cent."""
    received = differences["received"]
    places = 2 if (received == received.round(2)).all() else 6
    return differences.with_columns(pl.col(_AMOUNT_COLUMNS).cast(pl.Decimal(38, places)))
