"""Formats the numbers and the likely causes in the messages of doubts."""

import polars as pl

_UNIT_MISTAKES = {
    4: "kW read as kWh?",
    1 / 4: "kWh read as kW?",
    1000: "Wh read as kWh?",
    1 / 1000: "MWh read as kWh?",
}
_RATIO_TOLERANCE = 1.5


def format_figure(value: pl.Expr) -> pl.Expr:
    """Format a number to one decimal, with no trailing zero: 12.34 is "12.3", and 12.0 is "12"."""
    return value.cast(pl.Float64).round(1).cast(pl.String).str.strip_suffix(".0")


def format_ratio(ratio: pl.Expr) -> pl.Expr:
    """Format a ratio as a whole number from 10 up, and to two significant digits below that."""
    ratio = ratio.cast(pl.Float64)
    small = ratio.round_sig_figs(2).cast(pl.String)
    return pl.when(ratio >= 10).then(format_figure(ratio.round())).otherwise(small)


def guess_unit_mistake(ratio: pl.Expr) -> pl.Expr:
    """Return a question that names the mistake which scales a profile by about this ratio."""
    guesses = (
        pl.when(ratio.is_between(factor / _RATIO_TOLERANCE, factor * _RATIO_TOLERANCE)).then(
            pl.lit(mistake)
        )
        for factor, mistake in _UNIT_MISTAKES.items()
    )
    return pl.coalesce(*guesses, pl.lit("a wrong meter multiplier, or another meter's data?"))
