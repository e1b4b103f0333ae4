"""The prices of the levies and of VAT, which other rulings set."""

from collections.abc import Iterator

import polars as pl

from schemas.dtypes import QUANTITY
from schemas.findings import Notice, Warned
from schemas.names import LEVY_ITEMS, Item
from tariffs.book import LAST_DAY, Book
from transforms.basics.findings import found
from transforms.basics.money import exact, per_mega, ratio
from transforms.basics.month import Month, days_from
from transforms.metering.readings import READ_DAYS, READ_KWH


def with_levy_prices(
    spans: pl.DataFrame, month: Month, levies: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """Adds `vat_percent`, and each levy's `_price` per MWh and `_clause`."""
    in_force = levies.filter(month.overlaps("valid_from", "valid_to"))
    listed = in_force.group_by("operator").agg(
        pl.col("value").filter(item=item.value).first().alias(item.value)
        for item in (*LEVY_ITEMS, Item.VAT)
    )
    spans = spans.join(listed, on="operator", how="left", maintain_order="left")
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
        spans.select("span", "operator", "rate_index"), on="span"
    )
    if readings.is_empty():
        return spans
    days = days_from(
        pl.max_horizontal("valid_from", "read_from"),
        pl.min_horizontal(pl.col("valid_to").fill_null(LAST_DAY), "read_to"),
    ).clip(0)
    mwh = READ_KWH * exact("0.001")
    for item in LEVY_ITEMS:
        listed = (
            readings.join(levies.filter(item=item.value), on="operator")
            .group_by("reading")
            .agg(listed_days=days.sum(), price_days=(pl.col("value") * days).sum())
        )
        unlisted_days = READ_DAYS - pl.col("listed_days").fill_null(0)
        price_days = (
            pl.col("price_days").fill_null(0) + _stated(item, book).fill_null(0) * unlisted_days
        )
        priced = (pl.col("listed_days") > 0) | _stated(item, book).is_not_null()
        means = (
            readings.join(listed, on="reading", how="left")
            .filter(priced.any().over("span"))
            .select("span", mwh=mwh, cost=mwh * price_days / READ_DAYS)
            .group_by("span")
            .sum()
            .select(
                "span", _rounded_up(ratio(pl.col("cost"), pl.col("mwh"))).alias(f"{item}_price")
            )
        )
        spans = spans.update(means, on="span")
    return spans


def levy_findings(spans: pl.DataFrame, levies: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    prices = {item: f"{item}_price" for item in LEVY_ITEMS} | {Item.VAT: "vat_percent"}
    lacking = spans.group_by("operator").agg(pl.col(prices.values()).is_null().any())
    names = [pl.when(column).then(pl.lit(item.value)) for item, column in prices.items()]
    yield found(
        lacking.filter(pl.any_horizontal(prices.values())),
        Notice.LEVIES_MISSING,
        "Not billed for {operator}, as levies has no price this month: {names}. Add rows to "
        "levies.csv to bill them.",
        names=pl.concat_str(names, separator=", ", ignore_nulls=True),
    )
    yield found(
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
