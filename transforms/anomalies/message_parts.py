"""Figures and likely causes, as a doubt states them."""

import polars as pl

_SLIPS = {
    4: "kW read as kWh?",
    1 / 4: "kWh read as kW?",
    1000: "Wh read as kWh?",
    1 / 1000: "MWh read as kWh?",
}
_NEAR = 1.5


def figure(value: pl.Expr) -> pl.Expr:
    """To one place, with no trailing zero."""
    return value.cast(pl.Float64).round(1).cast(pl.String).str.strip_suffix(".0")


def times(ratio: pl.Expr) -> pl.Expr:
    ratio = ratio.cast(pl.Float64)
    small = ratio.round_sig_figs(2).cast(pl.String)
    return pl.when(ratio >= 10).then(figure(ratio.round())).otherwise(small)


def likely_slip(ratio: pl.Expr) -> pl.Expr:
    """What multiplies a whole profile by about this ratio."""
    slips = (
        pl.when(ratio.is_between(factor / _NEAR, factor * _NEAR)).then(pl.lit(slip))
        for factor, slip in _SLIPS.items()
    )
    return pl.coalesce(*slips, pl.lit("a wrong meter multiplier, or another meter's data?"))
