"""Doubts a levy, or VAT, that used to have a price and no longer has one."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.names import LEVY_ITEMS, Item
from transforms.anomalies.earlier_months import EarlierMonths
from transforms.common.findings import make_findings
from transforms.determinants.levy_prices import LEVY_GROUPS

_PRICE_COLUMNS = {item: f"{item}_price" for item in LEVY_ITEMS} | {Item.VAT: "vat_percent"}
_GROUP, _ITEM = pl.col("group"), pl.col("item")
_REMEDY = "Add the new price to levies or, if it has ended, a row of 0."


def check_lapsed_levies(
    spans: pl.DataFrame, levies: pl.DataFrame, past: EarlierMonths
) -> Iterator[pl.DataFrame]:
    """Yield doubts for the points whose levy row has ended with no successor, or was deleted."""
    begun = levies.filter(pl.col("valid_from") <= past.month.first_day)
    latest = begun.sort("valid_from").unique(["operator", "item", "group"], keep="last")
    ended = latest.filter(pl.col("valid_to") < past.month.first_day)
    for item, price in _PRICE_COLUMNS.items():
        if ended.is_empty() and not spans[price].has_nulls():
            continue
        payers = spans.select(
            "point_id", "operator", "levy_groups", "metering", f"{item}_group", price=price
        )
        if item != Item.VAT:
            payers = payers.filter(pl.col("metering") != "unmetered")
        ended_rows = ended.filter(item=item.value)
        if len(ended_rows):
            yield _check_ended_prices(payers.join(ended_rows, on="operator"), item)
        unlisted = payers.filter(pl.col("price").is_null()).join(
            begun.filter(_GROUP.is_null(), item=item.value), on="operator", how="anti"
        )
        if len(unlisted):
            yield _check_deleted_prices(
                unlisted.join(ended_rows, on="operator", how="anti"), item, past
            )


def _check_ended_prices(rows: pl.DataFrame, item: Item) -> pl.DataFrame:
    """Return doubts for the spans that an ended levy row priced. `rows` pairs the two.

    When a group's row ends, the point pays another row's price. So even a price of 0 can lapse.
    """
    price, was_charged = pl.col("price"), pl.col("value") > 0
    # A reading's price is a mean over its days, so it outlives the row.
    unpriced = price.is_null() | (pl.col("metering") == "register")
    general_lapsed = _GROUP.is_null() & pl.col(f"{item}_group").is_null() & unpriced & was_charged
    group_lapsed = LEVY_GROUPS.list.contains(_GROUP) & (
        (price > 0) | (price.is_null() & was_charged)
    )
    return make_findings(
        rows.filter(general_lapsed | group_lapsed),
        Warned.DOUBTFUL_LAPSED_LEVY,
        "{source}: {item} of {value} for {whom} ended on {valid_to}, and no row follows it, so "
        f"{{effect}}: a forgotten row? {_REMEDY}",
        whom=pl.format("the group {}", _GROUP).fill_null(pl.col("operator")),
        effect=pl.when(_GROUP.is_not_null(), price > 0)
        .then(pl.lit("the point pays another row's price"))
        .otherwise(pl.lit("it is no longer billed")),
    )


def _check_deleted_prices(payers: pl.DataFrame, item: Item, past: EarlierMonths) -> pl.DataFrame:
    """Return doubts for the points that the ledger shows paying a levy that now has no row."""
    if item == Item.VAT:
        billed = past.read_rows("invoices", pl.col("vat_percent") > 0, ["point_id"])
    else:
        billed = past.read_rows("invoice_lines", _ITEM == item.value, ["point_id"])
    return make_findings(
        payers.join(billed.group_by("point_id").agg(pl.col("month").max()), on="point_id"),
        Warned.DOUBTFUL_LAPSED_LEVY,
        f"{item} was billed in {{month}}, but levies now has no price of it for {{operator}}: a "
        f"deleted row, or a lost file? {_REMEDY}",
    )
