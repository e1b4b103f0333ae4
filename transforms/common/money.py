"""Exact decimal arithmetic for money: divide last, round once, and round half away from zero."""

from decimal import Decimal

import polars as pl

from schemas.dtypes import EXACT, MONEY

MILLION = 1_000_000


def exact(value: int | str | Decimal) -> pl.Expr:
    """Return a constant as an exact decimal."""
    return pl.lit(Decimal(value), dtype=EXACT)


def rounded(value: pl.Expr, places: int) -> pl.Expr:
    """Round to `places` decimals, with halves away from zero."""
    return value.round(places, mode="half_away_from_zero")


def rounded_to(value: pl.Expr, places: pl.Expr) -> pl.Expr:
    """Round each row to its own number of `places`. Where that is null, don't round."""
    scale = pl.lit(10, pl.Int64).pow(places).cast(EXACT)
    return pl.coalesce(rounded(value * scale, 0) / scale, value)


def round_to_cents(value: pl.Expr) -> pl.Expr:
    """Round to two decimals, and cast to the dtype of money."""
    return rounded(value, 2).cast(MONEY)


def percent_of(value: pl.Expr, percent: pl.Expr) -> pl.Expr:
    """Return `percent` % of `value`, as an exact decimal."""
    return value.cast(EXACT) * (percent * exact("0.01"))


def divide_or_null(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """Return the quotient, or null where the denominator is 0."""
    return numerator / pl.when(denominator != 0).then(denominator)


def from_millionths(count: pl.Expr) -> pl.Expr:
    """Convert whole millionths, in which the pass sums the profiles, to an exact decimal."""
    return (count.cast(pl.Decimal(38, 6)) / MILLION).cast(EXACT)


def in_unit(kilo: pl.Expr, unit: pl.Expr) -> pl.Expr:
    """Convert kW, kWh, kvarh or kVA to a price's `unit`: divide by 1,000 if that unit is mega."""
    return pl.when(unit.str.starts_with("M")).then(kilo * exact("0.001")).otherwise(kilo)


def per_mega(price: pl.Expr, unit: pl.Expr) -> pl.Expr:
    """Convert a price per `unit` to a price per MWh, Mvarh or MW."""
    return pl.when(unit.str.starts_with("M")).then(price).otherwise(price * 1000)


def as_plain_text(value: pl.Expr) -> pl.Expr:
    """Format a decimal without trailing zeros: 12.500 becomes "12.5", and 12.000 becomes "12"."""
    text = value.cast(pl.String)
    trimmed = text.str.strip_chars_end("0").str.strip_chars_end(".")
    return pl.when(text.str.contains(".", literal=True)).then(trimmed).otherwise(text)


def as_float(measure: pl.Expr) -> pl.Expr:
    """Convert a measured quantity to a float, for comparisons only and never for billing.

    It is narrowed to six decimals first, as the cast from the wide scale is slow.
    """
    return measure.cast(pl.Decimal(38, 6)).cast(pl.Float64)
