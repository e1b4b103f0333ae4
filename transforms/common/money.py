"""The money policy: exact decimals, divide last, round once and half away from zero."""

from decimal import Decimal

import polars as pl

from schemas.dtypes import EXACT, MONEY

MILLION = 1_000_000


def exact(value: int | str | Decimal) -> pl.Expr:
    return pl.lit(Decimal(value), dtype=EXACT)


def rounded(value: pl.Expr, places: int) -> pl.Expr:
    return value.round(places, mode="half_away_from_zero")


def rounded_to(value: pl.Expr, places: pl.Expr) -> pl.Expr:
    """Rounded to each row's own number of places, or left as it is where that is null."""
    scale = pl.lit(10, pl.Int64).pow(places).cast(EXACT)
    return pl.coalesce(rounded(value * scale, 0) / scale, value)


def round_to_cents(value: pl.Expr) -> pl.Expr:
    return rounded(value, 2).cast(MONEY)


def percent_of(value: pl.Expr, percent: pl.Expr) -> pl.Expr:
    return value.cast(EXACT) * (percent * exact("0.01"))


def divide_or_null(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """The quotient, or null where the denominator is 0."""
    return numerator / pl.when(denominator != 0).then(denominator)


def from_millionths(count: pl.Expr) -> pl.Expr:
    """The pass over the profiles counts in whole millionths."""
    return (count.cast(pl.Decimal(38, 6)) / MILLION).cast(EXACT)


def in_unit(kilo: pl.Expr, unit: pl.Expr) -> pl.Expr:
    """kW, kWh, kvarh or kVA in the unit that a price is stated in: the same, or mega."""
    return pl.when(unit.str.starts_with("M")).then(kilo * exact("0.001")).otherwise(kilo)


def per_mega(price: pl.Expr, unit: pl.Expr) -> pl.Expr:
    return pl.when(unit.str.starts_with("M")).then(price).otherwise(price * 1000)


def as_plain_text(value: pl.Expr) -> pl.Expr:
    """A decimal as text, without trailing zeros."""
    text = value.cast(pl.String)
    trimmed = text.str.strip_chars_end("0").str.strip_chars_end(".")
    return pl.when(text.str.contains(".", literal=True)).then(trimmed).otherwise(text)


def as_float(measure: pl.Expr) -> pl.Expr:
    """A float to weigh a measure by, never to bill. From the wide scale the cast is slow."""
    return measure.cast(pl.Decimal(38, 6)).cast(pl.Float64)
