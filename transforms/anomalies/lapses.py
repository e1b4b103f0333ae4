"""A levy, or VAT, that had a price and has none now."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.names import LEVY_ITEMS, Item
from transforms.anomalies.history import Past
from transforms.common.findings import make_findings
from transforms.determinants.levy_prices import GROUPS

_PRICES = {item: f"{item}_price" for item in LEVY_ITEMS} | {Item.VAT: "vat_percent"}
_GROUP, _ITEM = pl.col("group"), pl.col("item")
_ON_PURPOSE = "Add the new price to levies or, if it has ended, a row of 0."


def lapsed_levies(spans: pl.DataFrame, levies: pl.DataFrame, past: Past) -> Iterator[pl.DataFrame]:
    begun = levies.filter(pl.col("valid_from") <= past.month.first_day)
    latest = begun.sort("valid_from").unique(["operator", "item", "group"], keep="last")
    ended = latest.filter(pl.col("valid_to") < past.month.first_day)
    for item, price in _PRICES.items():
        payers = spans.select(
            "point_id", "operator", "levy_groups", "metering", f"{item}_group", price=price
        )
        if item != Item.VAT:
            payers = payers.filter(pl.col("metering") != "unmetered")
        if len(rows := ended.filter(item=item.value)):
            yield _ended(payers.join(rows, on="operator"), item)
        unlisted = payers.filter(pl.col("price").is_null()).join(
            begun.filter(_GROUP.is_null(), item=item.value), on="operator", how="anti"
        )
        if len(unlisted):
            yield _vanished(unlisted.join(rows, on="operator", how="anti"), item, past)


def _ended(rows: pl.DataFrame, item: Item) -> pl.DataFrame:
    """With a group's price gone the point pays another, so even a price of 0 can lapse."""
    price, had_one = pl.col("price"), pl.col("value") > 0
    # A reading's price is a mean over its days, so it outlives the row.
    unpriced = price.is_null() | (pl.col("metering") == "register")
    of_operator = _GROUP.is_null() & pl.col(f"{item}_group").is_null() & unpriced & had_one
    of_group = GROUPS.list.contains(_GROUP) & ((price > 0) | price.is_null() & had_one)
    return make_findings(
        rows.filter(of_operator | of_group),
        Warned.DOUBTFUL_LAPSED_LEVY,
        "{source}: {item} of {value} for {whom} ended on {valid_to}, and no row follows it, so "
        f"{{effect}}: a forgotten row? {_ON_PURPOSE}",
        whom=pl.format("the group {}", _GROUP).fill_null(pl.col("operator")),
        effect=pl.when(_GROUP.is_not_null(), price > 0)
        .then(pl.lit("the point pays another row's price"))
        .otherwise(pl.lit("it is no longer billed")),
    )


def _vanished(payers: pl.DataFrame, item: Item, past: Past) -> pl.DataFrame:
    """The old rows may have been deleted. The ledger still knows what was billed."""
    if item == Item.VAT:
        billed = past.rows("invoices", pl.col("vat_percent") > 0, ["point_id"])
    else:
        billed = past.rows("invoice_lines", _ITEM == item.value, ["point_id"])
    return make_findings(
        payers.join(billed.group_by("point_id").agg(pl.col("month").max()), on="point_id"),
        Warned.DOUBTFUL_LAPSED_LEVY,
        f"{item} was billed in {{month}}, but levies now has no price of it for {{operator}}: a "
        f"deleted row, or a lost file? {_ON_PURPOSE}",
    )
