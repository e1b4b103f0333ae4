"""Finds the prices of the levies and of VAT, which the state sets.

A price in the levies table comes first. Without one, the price decision's own applies, if it
states one.
"""

import polars as pl

from schemas.dtypes import QUANTITY
from schemas.findings import Notice, Warned
from schemas.names import LEVY_ITEMS, Item
from tariffs.book import LAST_DAY, Book
from transforms.common.findings import make_findings
from transforms.common.money import divide_or_null, exact, per_mega
from transforms.common.month import Month, count_days
from transforms.metering.readings import READ_DAYS, READ_KWH

_PAYER_KEYS = ["operator", "levy_groups"]
_VALUE, _GROUP = pl.col("value"), pl.col("group")
LEVY_GROUPS = (
    pl.col("levy_groups")
    .str.split("+")
    .list.eval(pl.element().str.strip_chars().replace("", None))
    .list.drop_nulls()
)
"""A contract's levy groups as a list; null if it has none."""


def look_up_levy_prices(payers: pl.DataFrame, levies: pl.DataFrame) -> pl.DataFrame:
    """Return one row per `operator`, `levy_groups` and `day` of `payers`, and per priced `item`.

    Its `value` is the lowest price that the levies table gives any of those groups on that day, and
    `group` names that group. If none of them has a price, the row with no `group` applies.
    """
    keys, day = [*_PAYER_KEYS, "day"], pl.col("day")
    distinct = payers.select(keys).unique()
    named = distinct.with_columns(group=LEVY_GROUPS).explode("group").drop_nulls("group")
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
    """Add the levy prices and VAT that are in force on the month's first day.

    The columns are `vat_percent` and `vat_group`, and for each levy `{item}_price` (per MWh),
    `{item}_clause` and `{item}_group`.
    """
    items = (*LEVY_ITEMS, Item.VAT)
    listed = (
        look_up_levy_prices(spans.select(*_PAYER_KEYS, day=month.first_day), levies)
        .group_by(_PAYER_KEYS)
        .agg(
            *(_VALUE.filter(item=item.value).first().alias(item.value) for item in items),
            *(_GROUP.filter(item=item.value).first().alias(f"{item}_group") for item in items),
        )
    )
    spans = spans.join(listed, on=_PAYER_KEYS, how="left", nulls_equal=True, maintain_order="left")
    for item in LEVY_ITEMS:
        own_clause = pl.when(pl.col(item).is_null()).then(
            book.term(f"decision.levies.{item}.clause")
        )
        spans = spans.with_columns(
            pl.coalesce(item, _decision_levy_price(item, book)).alias(f"{item}_price"),
            own_clause.fill_null("levies").alias(f"{item}_clause"),
        )
    return spans.drop(LEVY_ITEMS).rename({Item.VAT: "vat_percent"})


def with_reading_prices(
    spans: pl.DataFrame, due: pl.DataFrame, levies: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """Replace the levy prices of register-metered spans with the mean over their readings' days.

    A day without a price counts as 0. A reading of 10 days at 6 € and 20 days at 9 € pays 8 € per
    MWh. Several readings in one span are weighted by their energy. `due` has one row per reading
    that is billed in the month.
    """
    readings = due.filter(metering="register").join(
        spans.select("span", *_PAYER_KEYS, "rate_index"), on="span"
    )
    if readings.is_empty():
        return spans
    range_keys = [*_PAYER_KEYS, "read_from", "read_to"]
    listed = _sum_daily_prices(readings.select(range_keys).unique(), levies)
    mwh = READ_KWH * exact("0.001")
    for item in LEVY_ITEMS:
        unlisted_days = READ_DAYS - pl.col("listed_days").fill_null(0)
        price_days = (
            pl.col("price_days").fill_null(0)
            + _decision_levy_price(item, book).fill_null(0) * unlisted_days
        )
        priced = (pl.col("listed_days") > 0) | _decision_levy_price(item, book).is_not_null()
        with_listed = readings.join(
            listed.filter(item=item.value), on=range_keys, how="left", nulls_equal=True
        )
        means = (
            with_listed.filter(priced.any().over("span"))
            .select("span", mwh=mwh, cost=mwh * (price_days / READ_DAYS))
            .group_by("span")
            .sum()
            .select(
                "span",
                _round_price_up(divide_or_null(pl.col("cost"), pl.col("mwh"))).alias(
                    f"{item}_price"
                ),
            )
        )
        groups = (
            with_listed.select("span", _GROUP)
            .explode("group")
            .drop_nulls()
            .unique()
            .sort("group")
            .group_by("span")
            .agg(_GROUP.str.join("+").alias(f"{item}_group"))
        )
        spans = spans.update(means.join(groups, on="span", how="left"), on="span")
    return spans


def _sum_daily_prices(ranges: pl.DataFrame, levies: pl.DataFrame) -> pl.DataFrame:
    """Return one row per payer, range of reading days and item, with the sum of its daily prices.

    `price_days` is that sum, `listed_days` counts the days that the levies table prices, and
    `group` lists the groups whose prices were used.
    """
    day = pl.col("day")
    month_starts = pl.date_ranges(pl.col("read_from").dt.month_start(), "read_to", "1mo")
    months = ranges.with_columns(day=month_starts).explode("day")
    days = count_days(
        pl.max_horizontal(day, "read_from"), pl.min_horizontal(day.dt.month_end(), "read_to")
    )
    return (
        months.join(look_up_levy_prices(months, levies), on=[*_PAYER_KEYS, "day"], nulls_equal=True)
        .group_by(*ranges.columns, "item")
        .agg(
            listed_days=days.sum(),
            price_days=(_VALUE * days).sum(),
            group=_GROUP.drop_nulls().unique(),
        )
    )


def check_missing_levies(spans: pl.DataFrame) -> pl.DataFrame:
    """Return a notice for each operator that has no price for some levy."""
    prices = {item: f"{item}_price" for item in LEVY_ITEMS} | {Item.VAT: "vat_percent"}
    lacking = spans.group_by("operator").agg(pl.col(prices.values()).is_null().any())
    names = [pl.when(column).then(pl.lit(item.value)) for item, column in prices.items()]
    return make_findings(
        lacking.filter(pl.any_horizontal(prices.values())),
        Notice.LEVIES_MISSING,
        "Not billed for {operator}, as levies has no price this month: {names}. Add rows to "
        "levies.csv to bill them.",
        names=pl.concat_str(names, separator=", ", ignore_nulls=True),
    )


def check_levy_operators(levies: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return a warning for each operator of the levies table that no decision has."""
    return make_findings(
        levies.select("operator").unique().join(book.calendar, on="operator", how="anti"),
        Warned.UNUSED_LEVY,
        "levies has prices for '{operator}', but no decision has that operator. "
        "Check its spelling.",
    )


def _decision_levy_price(item: Item, book: Book) -> pl.Expr:
    """Return a levy's price per MWh as the price decision states it, or null if it doesn't."""
    key = f"decision.levies.{item}"
    return per_mega(book.term(f"{key}.price"), book.term(f"{key}.unit"))


def _round_price_up(price: pl.Expr) -> pl.Expr:
    """Round a mean price up to the decimals that an invoice line keeps.

    If it were rounded down, an amount of exactly half a cent would round down too.
    """
    nearest = price.round(QUANTITY.scale)
    return pl.when(nearest < price).then(nearest + exact(f"1e-{QUANTITY.scale}")).otherwise(nearest)
