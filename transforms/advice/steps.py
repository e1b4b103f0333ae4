"""Decides which points can be advised, and splits their months into steps."""

import polars as pl

from tariffs.book import Book
from transforms.checks.term_changes import build_term_history
from transforms.common.money import exact
from transforms.contracts.periods import ACCOUNT, build_periods
from transforms.metering.gaps import MAX_ESTIMATED_PERCENT

HELD_REASON = "held in the period"


def find_unadvisable_points(spans: pl.DataFrame, held: pl.Series, book: Book) -> pl.DataFrame:
    """Return one row per point that gets no advice, with the first `reason` that applies."""
    feeding = pl.col("point_id").is_in(spans["backup_for"].drop_nulls().implode())
    reserves, by_breaker = book.has("reserved"), book.has("breaker") | book.has("per_ampere")
    reasons = {
        "no interval data": pl.col("metering") != "interval",
        "its peak may lie in an estimate": pl.col("intervals_estimated") * 100
        > pl.col("intervals_expected") * MAX_ESTIMATED_PERCENT,
        "in trial operation": pl.col("trial"),
        "in a traction group": pl.col("traction_group").is_not_null(),
        "has or is an additional feeder": feeding | pl.col("backup_for").is_not_null(),
        "a producer's own use": pl.col("producer_own_use"),
        "its rate offers no choice": ~reserves & ~by_breaker,
        "changes voltage or operator": pl.any_horizontal(
            column.n_unique().over("point_id") > 1 for column in (reserves, pl.col("operator"))
        ),
    }
    reason = pl.coalesce(pl.when(applies).then(pl.lit(text)) for text, applies in reasons.items())
    found = [
        held.to_frame("point_id").with_columns(reason=pl.lit(HELD_REASON)),
        spans.select("point_id", reason=reason),
    ]
    return pl.concat(found).drop_nulls().unique("point_id", keep="first", maintain_order=True)


def with_steps(spans: pl.DataFrame) -> pl.DataFrame:
    """Sort the spans, and add the numbers of their `account` and their `step`."""
    return spans.sort(*ACCOUNT, "period_from").with_columns(
        account=pl.struct(ACCOUNT).rle_id(), step=pl.struct(*ACCOUNT, "month", "mrk_kw").rle_id()
    )


def build_steps(spans: pl.DataFrame, contracts: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return one row per step, with its `turn` and what the rules on changes need to know.

    The `old_*` columns have the present contract's terms on `eve`, the day before the step starts.
    `continues` says whether a contract was in force on that day.
    """
    steps = spans.group_by("step", maintain_order=True).agg(
        pl.col("account", *ACCOUNT, "month", "rate_index", "contract_rate", "mrk_kw").first(),
        pl.col("reserves", "breaker_a", "phases").first(),
        starts=pl.col("period_from").first(),
    )
    their_contracts = contracts.join(steps, on="point_id", how="semi")
    periods = build_periods(their_contracts, book)
    history = periods.select(*ACCOUNT, eve="starts").hstack(build_term_history(periods, book))
    first_seasons = (
        their_contracts.filter("seasonal").group_by(ACCOUNT).agg(season=pl.col("valid_from").min())
    )
    return (
        steps.with_columns(eve=pl.col("starts").dt.offset_by("-1d"))
        .join_asof(history, on="eve", by=ACCOUNT, check_sortedness=False)
        .join(first_seasons, on=ACCOUNT, how="left", maintain_order="left")
        .with_columns(
            turn=pl.int_range(pl.len()).over("account"),
            continues=(pl.col("old_ends") >= pl.col("eve")).fill_null(False),
            seasonal_point=(pl.col("season") <= pl.col("starts").dt.month_end()).fill_null(False),
            old_rk_kw=pl.col("old_rk_kw").fill_null(exact(0)),
        )
    )
