"""The prices of the levies and of VAT, which other rulings set."""

from collections.abc import Iterator

import polars as pl

from schemas.dtypes import QUANTITY
from schemas.findings import Notice, Warned
from schemas.names import LEVY_ITEMS, Item
from tariffs.book import LAST_DAY, Book
from transforms.common.findings import make_findings
from transforms.common.money import divide_or_null, exact, per_mega
from transforms.common.month import Month, count_days
from transforms.metering.readings import READ_DAYS, READ_KWH

_PAYER = ["operator", "levy_groups"]
_VALUE, _GROUP = pl.col("value"), pl.col("group")
GROUPS = (
    pl.col("levy_groups")
    .str.split("+")
    .list.eval(pl.element().str.strip_chars().replace("", None))
    .list.drop_nulls()
)
"""A contract's levy groups as a list; null if it has none."""


def listed_prices(payers: pl.DataFrame, levies: pl.DataFrame) -> pl.DataFrame:
    """One row per `operator`, `levy_groups` and `day` of `payers`, and `item` with a `value` then.

    It is the lowest among the groups, or else that of the row with no `group`.
    """
    keys, day = [*_PAYER, "day"], pl.col("day")
    distinct = payers.select(keys).unique()
    named = distinct.with_columns(group=GROUPS).explode("group").drop_nulls("group")
    return (
        pl.concat([named, distinct], how="diagonal")
        .join(levies, on=["operator", "group"], nulls_equal=True)
        .filter(day.is_between("valid_from", pl.col("valid_to").fill_null(LAST_DAY)))
        .sort(_GROUP.is_null(), _VALUE, _GROUP)
        .unique([*keys, "item"], keep="first")
        .select(*keys, "item", _VALUE, _GROUP)
    )


def with_levy_prices(
    spans: pl.DataFrame, month: Month, levies: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """Adds `vat_percent`, each levy's `_price` per MWh and `_clause`, and each one's `_group`."""
    items = (*LEVY_ITEMS, Item.VAT)
    listed = (
        listed_prices(spans.select(*_PAYER, day=month.first_day), levies)
        .group_by(_PAYER)
        .agg(
            *(_VALUE.filter(item=it.value).first().alias(it.value) for it in items),
            *(_GROUP.filter(item=it.value).first().alias(f"{it}_group") for it in items),
        )
    )
    spans = spans.join(listed, on=_PAYER, how="left", nulls_equal=True, maintain_order="left")
    for item in LEVY_ITEMS:
        own_clause = pl.when(pl.col(item).is_null()).then(
            book.term(f"decision.levies.{item}.clause")
        )
        spans = spans.with_columns(
            pl.coalesce(item, _stated(item, book)).alias(f"{item}_price"),
            own_clause.fill_null("levies").alias(f"{item}_clause"),
        )
    return spans.drop(LEVY_ITEMS).rename({Item.VAT: "vat_percent"})


def with_reading_prices(
    spans: pl.DataFrame, due: pl.DataFrame, levies: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """A reading pays the mean of each levy's daily prices; a day without a price counts 0."""
    readings = due.filter(metering="register").join(
        spans.select("span", *_PAYER, "rate_index"), on="span"
    )
    if readings.is_empty():
        return spans
    stretch = [*_PAYER, "read_from", "read_to"]
    listed = _price_days(readings.select(stretch).unique(), levies)
    mwh = READ_KWH * exact("0.001")
    for item in LEVY_ITEMS:
        unlisted_days = READ_DAYS - pl.col("listed_days").fill_null(0)
        price_days = (
            pl.col("price_days").fill_null(0) + _stated(item, book).fill_null(0) * unlisted_days
        )
        priced = (pl.col("listed_days") > 0) | _stated(item, book).is_not_null()
        theirs = readings.join(
            listed.filter(item=item.value), on=stretch, how="left", nulls_equal=True
        )
        means = (
            theirs.filter(priced.any().over("span"))
            .select("span", mwh=mwh, cost=mwh * (price_days / READ_DAYS))
            .group_by("span")
            .sum()
            .select(
                "span",
                _rounded_up(divide_or_null(pl.col("cost"), pl.col("mwh"))).alias(f"{item}_price"),
            )
        )
        groups = (
            theirs.select("span", _GROUP)
            .explode("group")
            .drop_nulls()
            .unique()
            .sort("group")
            .group_by("span")
            .agg(_GROUP.str.join("+").alias(f"{item}_group"))
        )
        spans = spans.update(means.join(groups, on="span", how="left"), on="span")
    return spans


def _price_days(stretches: pl.DataFrame, levies: pl.DataFrame) -> pl.DataFrame:
    """Per stretch of days and item: the days with a price, and the sum of their prices."""
    day = pl.col("day")
    firsts = pl.date_ranges(pl.col("read_from").dt.month_start(), "read_to", "1mo")
    months = stretches.with_columns(day=firsts).explode("day")
    days = count_days(
        pl.max_horizontal(day, "read_from"), pl.min_horizontal(day.dt.month_end(), "read_to")
    )
    return (
        months.join(listed_prices(months, levies), on=[*_PAYER, "day"], nulls_equal=True)
        .group_by(*stretches.columns, "item")
        .agg(
            listed_days=days.sum(),
            price_days=(_VALUE * days).sum(),
            group=_GROUP.drop_nulls().unique(),
        )
    )


def levy_findings(spans: pl.DataFrame, levies: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    prices = {item: f"{item}_price" for item in LEVY_ITEMS} | {Item.VAT: "vat_percent"}
    lacking = spans.group_by("operator").agg(pl.col(prices.values()).is_null().any())
    names = [pl.when(column).then(pl.lit(item.value)) for item, column in prices.items()]
    yield make_findings(
        lacking.filter(pl.any_horizontal(prices.values())),
        Notice.LEVIES_MISSING,
        "Not billed for {operator}, as levies has no price this month: {names}. Add rows to "
        "levies.csv to bill them.",
        names=pl.concat_str(names, separator=", ", ignore_nulls=True),
    )
    yield make_findings(
        levies.select("operator").unique().join(book.calendar, on="operator", how="anti"),
        Warned.UNUSED_LEVY,
        "levies has prices for '{operator}', but no decision has that operator. "
        "Check its spelling.",
    )


def _stated(item: Item, book: Book) -> pl.Expr:
    key = f"decision.levies.{item}"
    return per_mega(book.term(f"{key}.price"), book.term(f"{key}.unit"))


def _rounded_up(price: pl.Expr) -> pl.Expr:
    """A mean that doesn't end is cut upwards, so that an amount on a half cent still rounds up."""
    nearest = price.round(QUANTITY.scale)
    return pl.when(nearest < price).then(nearest + exact(f"1e-{QUANTITY.scale}")).otherwise(nearest)
