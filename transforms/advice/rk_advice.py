"""At VN and VVN: the RK values worth trying, and the cheapest sequence of them.

A term's cost is piecewise linear in its RK, so its least lies where the slope changes: at a
month's peak, at a bound, or on either side of an RK at which a charge begins or ends.
"""

import polars as pl

from schemas.names import RK_TERM_MONTHS
from tariffs.book import Book
from transforms.advice.costs import with_costs
from transforms.advice.sequence import cheapest_sequence
from transforms.common.money import divide_or_null
from transforms.determinants.producers import small_offtake_hours
from transforms.determinants.transformer_losses import with_losses

_RK = pl.col("rk_kw")
_OPTION = ("step", "rk_type", "rk_kw")
# The shipped prices of n kW and n + 20 kW round alike, or all but.
_LEVEL_KW = 20
_ROUNDING_CENTS = 3


def advise_reserved(spans: pl.DataFrame, steps: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The option chosen for each step. An account with no lawful sequence has none."""
    options = with_costs(_corners(spans, steps, book), spans, book)
    chosen = cheapest_sequence(steps, options, book)
    level = _on_level_ground(chosen, steps, spans, book)
    if level.is_empty():
        return chosen
    nearby = with_costs(_shifted(level, range(-_LEVEL_KW, _LEVEL_KW + 1)), spans, book)
    again = steps.join(level.select("account"), on="account", how="semi")
    refined = cheapest_sequence(again, pl.concat([options, nearby]).unique(_OPTION), book)
    return pl.concat([chosen.join(again, on="step", how="anti"), refined])


def jumps_in_cost(book: Book) -> list[pl.Expr]:
    """Where tg φ is assessed, a producer's offtake is small, and its export RK is the higher."""
    month_kwh = with_losses(pl.col("measured_kwh")).sum().over("account", "month")
    small_offtake = divide_or_null(month_kwh, small_offtake_hours(book))
    return [book.term("power_factor.above_rk_kw"), small_offtake, pl.col("export_rk_kw")]


def corners(peak: pl.Expr, lowest: pl.Expr, highest: pl.Expr, jumps: list[pl.Expr]) -> pl.Expr:
    """The whole values at which a month's cost changes slope, and the highest itself."""
    beside = [it for jump in jumps for it in (jump.ceil() - 1, jump.floor(), jump.floor() + 1)]
    values = [peak.floor(), peak.ceil(), *beside, highest]
    within = [pl.when(it.is_between(lowest, highest) & (it > 0)).then(it) for it in values]
    return pl.concat_list(lowest.ceil().clip(1), *within).list.drop_nulls()


def _corners(spans: pl.DataFrame, steps: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Each step's own, and those of the months that may share a term with it."""
    mrk, peak = pl.col("mrk_kw"), pl.when("blocked_heating").then("vt_peak_kw").otherwise("peak_kw")
    lowest = pl.col("minimum_rk_kw")
    own = spans.select("step", rk_kw=corners(peak, lowest, mrk, jumps_in_cost(book)))
    inherited = steps.filter("had_rk", turn=0).select("step", rk_kw="old_rk_kw")
    offered = (
        pl.concat([own.explode("rk_kw"), inherited])
        .join(steps, on="step")
        .select("account", "rk_kw", from_turn="turn")
    )
    terms = pl.DataFrame({"rk_type": list(RK_TERM_MONTHS), "months": list(RK_TERM_MONTHS.values())})
    return (
        steps.select("step", "account", "turn")
        .join(offered, on="account")
        .join(terms, how="cross")
        .filter((pl.col("turn") - pl.col("from_turn")).abs() < pl.col("months"))
        .select(_OPTION)
        .unique()
        .sort(_OPTION)
    )


def _on_level_ground(
    chosen: pl.DataFrame, steps: pl.DataFrame, spans: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """The steps of runs in which one more or less kW costs the same but for rounding."""
    runs = (
        chosen.join(steps.select("step", "account"), on="step")
        .sort("step")
        .with_columns(run=pl.struct("account", "rk_type", "rk_kw").rle_id())
    )
    beside = with_costs(_shifted(runs, range(-1, 2, 2)), spans, book).join(
        runs, on="step", suffix="_chosen"
    )
    changes = beside.group_by("run", "rk_kw").agg(
        level=(pl.col("cents") - pl.col("cents_chosen")).sum().abs() <= _ROUNDING_CENTS * pl.len()
    )
    return runs.join(changes.filter("level"), on="run", how="semi")


def _shifted(chosen: pl.DataFrame, by_kw: range) -> pl.DataFrame:
    shifts = pl.DataFrame({"shift": by_kw})
    moved = chosen.join(shifts, how="cross").with_columns(_RK.floor() + pl.col("shift"))
    return moved.filter(_RK > 0).select(_OPTION)
