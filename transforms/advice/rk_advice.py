"""Advises at VN and VVN: lists the RK values worth trying, and finds their cheapest sequence.

The cost of an RK term is piecewise linear in the RK, so its minimum lies where the slope changes:
at a month's peak, at a bound, or on either side of an RK at which a charge begins or ends. Only
those values are priced. Where the cost is flat, rounding decides, so nearby values are tried too.
"""

import polars as pl

from schemas.names import RK_TERM_MONTHS
from tariffs.book import Book
from transforms.advice.costs import with_costs
from transforms.advice.sequence import find_cheapest_sequence
from transforms.common.money import divide_or_null
from transforms.determinants.producers import small_offtake_hours
from transforms.determinants.transformer_losses import add_losses

_RK = pl.col("rk_kw")
_OPTION = ("step", "rk_type", "rk_kw")
# At the shipped prices, n kW and n + 20 kW round to cents in (almost) the same way.
_FLAT_SEARCH_KW = 20
_ROUNDING_CENTS = 3


def advise_reserved(spans: pl.DataFrame, steps: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return the cheapest allowed option for each step.

    An account for which no sequence of terms is allowed has no rows.
    """
    options = with_costs(_list_options(spans, steps, book), spans, book)
    chosen = find_cheapest_sequence(steps, options, book)
    flat = _find_flat_cost_steps(chosen, steps, spans, book)
    if flat.is_empty():
        return chosen
    nearby = with_costs(_shift_rk(flat, range(-_FLAT_SEARCH_KW, _FLAT_SEARCH_KW + 1)), spans, book)
    flat_steps = steps.join(flat.select("account"), on="account", how="semi")
    refined = find_cheapest_sequence(flat_steps, pl.concat([options, nearby]).unique(_OPTION), book)
    return pl.concat([chosen.join(flat_steps, on="step", how="anti"), refined])


def list_cost_jumps(book: Book) -> list[pl.Expr]:
    """Return the RK values at which a charge begins or ends.

    They are where tg φ starts to be assessed, where a producer's offtake becomes small, and where
    its export RK stops being the higher.
    """
    month_kwh = add_losses(pl.col("measured_kwh")).sum().over("account", "month")
    small_offtake = divide_or_null(month_kwh, small_offtake_hours(book))
    return [book.term("power_factor.above_rk_kw"), small_offtake, pl.col("export_rk_kw")]


def list_rk_candidates(
    peak: pl.Expr, lowest: pl.Expr, highest: pl.Expr, jumps: list[pl.Expr]
) -> pl.Expr:
    """Return a list of the RK values at which a month's cost may change its slope.

    They are the bounds, and the whole values on either side of the peak and of each jump. A peak of
    312.4 kW between bounds of 100 and 500 kW gives 100, 312, 313 and 500.
    """
    values = [peak.floor(), peak.ceil()]
    for jump in jumps:
        values += [jump.ceil() - 1, jump.floor(), jump.floor() + 1]
    values.append(highest)
    within_bounds = [
        pl.when(value.is_between(lowest, highest) & (value > 0)).then(value) for value in values
    ]
    return pl.concat_list(lowest.ceil().clip(1), *within_bounds).list.drop_nulls()


def _list_options(spans: pl.DataFrame, steps: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return one row per step, RK type and RK to try.

    A step tries its own candidates, and those of the steps that may share a term with it. The RK
    from before the first step counts as a candidate of that step.
    """
    peak = pl.when("blocked_heating").then("vt_peak_kw").otherwise("peak_kw")
    lowest, mrk = pl.col("minimum_rk_kw"), pl.col("mrk_kw")
    own = spans.select("step", rk_kw=list_rk_candidates(peak, lowest, mrk, list_cost_jumps(book)))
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


def _find_flat_cost_steps(
    chosen: pl.DataFrame, steps: pl.DataFrame, spans: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """Return the chosen options whose run costs the same, but for rounding, at 1 kW more or less.

    A run is an account's consecutive steps with one RK and type.
    """
    runs = (
        chosen.join(steps.select("step", "account"), on="step")
        .sort("step")
        .with_columns(run=pl.struct("account", "rk_type", "rk_kw").rle_id())
    )
    neighbours = with_costs(_shift_rk(runs, range(-1, 2, 2)), spans, book).join(
        runs, on="step", suffix="_chosen"
    )
    changes = neighbours.group_by("run", "rk_kw").agg(
        level=(pl.col("cents") - pl.col("cents_chosen")).sum().abs() <= _ROUNDING_CENTS * pl.len()
    )
    return runs.join(changes.filter("level"), on="run", how="semi")


def _shift_rk(chosen: pl.DataFrame, by_kw: range) -> pl.DataFrame:
    """Return one option per chosen option and shift in `by_kw`, as long as its RK stays above 0."""
    shifts = pl.DataFrame({"shift": by_kw})
    moved = chosen.join(shifts, how="cross").with_columns(_RK.floor() + pl.col("shift"))
    return moved.filter(_RK > 0).select(_OPTION)
