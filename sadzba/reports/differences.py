"""What `check` tells the terminal."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.text import format_count, format_table
from sadzba.ledger.store import Version

_FIGURES = ("received", "ledger", "difference")


def differences_summary(
    comparison: pl.DataFrame, differences: pl.DataFrame, held: pl.DataFrame
) -> Iterator[str]:
    if differences.is_empty():
        overlooked = (comparison["difference"] != 0).sum()
        within = f", {overlooked:,} of them within the tolerance" if overlooked else ""
        yield f"No differences in {format_count(len(comparison), 'line')}{within}."
    else:
        yield from _listed(_to_the_cent(differences), len(comparison))
    if len(held):
        yield from ["", "Held in the ledger, so its amounts are absent or carried over:"]
        yield from format_table(held.select("month", "point_id", "code"), 20, header=False)


def coverage(versions: list[Version], unchecked: pl.DataFrame) -> Iterator[str]:
    yield ""
    yield f"Compared with {', '.join(f'{it.month} version {it.number}' for it in versions)}."
    for month, rows in unchecked.group_by("month").len().sort("month").rows():
        yield f"Not checked: {format_count(rows, 'row')} of {month}, which the ledger lacks."


def _listed(differences: pl.DataFrame, lines: int) -> Iterator[str]:
    kinds = differences["kind"]
    yield from format_table(
        differences.select(
            "month", "point_id", "customer_id", "item", "kind", *_FIGURES, "currency"
        )
    )
    yield ""
    yield (
        f"Of {format_count(lines, 'line')}: {(kinds == 'differs').sum():,} differing, "
        f"{(kinds == 'missing').sum():,} missing from the file, {(kinds == 'extra').sum():,} extra."
    )
    difference = pl.col("difference")
    stakes = differences.group_by("currency").agg(
        at_stake=difference.abs().sum(),
        above=difference.filter(difference > 0).sum(),
        below=difference.filter(difference < 0).abs().sum(),
    )
    for currency, at_stake, above, below in stakes.sort("currency", nulls_last=True).rows():
        yield (
            f"At stake: {at_stake:,} {currency or 'on points with no invoice'} ({above:,} above "
            f"the ledger, {below:,} below it)."
        )


def _to_the_cent(differences: pl.DataFrame) -> pl.DataFrame:
    """Or finer, if the file has fractions of a cent."""
    received = differences["received"]
    places = 2 if (received == received.round(2)).all() else 6
    return differences.with_columns(pl.col(_FIGURES).cast(pl.Decimal(38, places)))
