"""Decides which prices are doubtful, and says why.

A price above 0 is doubtful for the first of these reasons:

1. It is outside the range of its kind.
2. It is `price_change_times` above or below its baseline: the last earlier value of the same price
   that was inside the range, and not doubtful.
3. It is above a price of the same rate that is normally the higher, as NT is above VT.

Example: of 0.22, 2.3 and 0.24 in three years only 2.3 is doubtful. The baseline of 0.24 is 0.22.
"""

from collections.abc import Collection, Iterable
from typing import Any

import polars as pl

from schemas.settings import Settings
from tariffs.decision import Decision
from transforms.anomalies.accepted import HOW_TO_ACCEPT, drop_accepted
from transforms.anomalies.price_ranges import SCALED_PRICE, tabulate_prices
from transforms.common.findings import fill_template

_NORMALLY_HIGHER = {"reserved 12m": "reserved 1m", "distribution_nt": "distribution_vt"}
_LOW, _HIGH = SCALED_PRICE < pl.col("least"), SCALED_PRICE > pl.col("most")
_OUT_OF_RANGE = ((pl.col("price") > 0) & (_LOW | _HIGH)).fill_null(False)
_STATED = "{key} is {price} {currency} per {unit}"


def find_doubtful_prices(
    prices: pl.DataFrame, ranges: pl.DataFrame, settings: Settings, same_price: Collection[str] = ()
) -> pl.DataFrame:
    """Return the prices that are out of range or far from their baseline, and not accepted.

    The added column `doubt` is the message, without the price's source. Rows that agree in the
    columns `same_price` are the values of one price, each with its `valid_from` and `source`.
    """
    ranged = prices.join(ranges, on=["currency", "kind"], how="left").with_columns(
        item=pl.col("key").str.split(" ").list.first()
    )
    outside = drop_accepted(ranged.filter(_OUT_OF_RANGE), settings)
    doubts = [ranged.clear().with_columns(doubt=pl.lit(None, pl.String))]
    if len(outside):
        doubts.append(_describe_out_of_range(outside))
    if same_price and ranged.select(same_price).is_duplicated().any():
        inside = ranged.filter(pl.col("price") > 0, ~_OUT_OF_RANGE)
        doubts.append(_find_jumps(inside, same_price, settings))
    return pl.concat(doubts)


def find_decision_doubts(
    checked: Collection[Decision],
    known: Iterable[Decision],
    ranges: pl.DataFrame,
    settings: Settings,
) -> pl.DataFrame:
    """Return one row per doubtful price of the `checked` decisions, with its `doubt`.

    Earlier decisions among the `known` give the baselines. `other_key` names the second price of a
    doubt about two.
    """
    numbers = [decision.number for decision in checked]
    earlier = (
        other
        for other in known
        if other.number not in numbers
        and any(
            other.operator == decision.operator and other.valid_from < decision.valid_from
            for decision in checked
        )
    )
    prices = tabulate_prices([*earlier, *checked]).with_columns(
        source=pl.format("decision {}", "decision")
    )
    single = find_doubtful_prices(prices, ranges, settings, ("operator", "currency", "rate", "key"))
    # A pair in which one price is already doubtful needs no second doubt.
    if len(single):
        prices = prices.join(single, on=["decision", "rate", "key"], how="anti")
    doubts = pl.concat([single, _find_reversed_pairs(prices, settings)], how="diagonal")
    return doubts.filter(pl.col("decision").is_in(numbers))


def describe_doubtful_prices(
    decision: Decision, known: Iterable[Decision], ranges: pl.DataFrame, settings: Settings
) -> list[str]:
    """Return one message for each doubtful price in a decision, naming the rates that share it."""
    doubtful = find_decision_doubts([decision], known, ranges, settings)
    rates = pl.col("rate").str.join(", ").replace("", "all rates")
    ordered = doubtful.sort("key", "price", "rate")
    shared = ordered.group_by("clause", "doubt", maintain_order=True).agg(rates)
    return [f"{rates} ({clause}): {doubt}" for clause, doubt, rates in shared.iter_rows()]


def _describe_out_of_range(prices: pl.DataFrame) -> pl.DataFrame:
    """Add the `doubt` of prices that are outside their range."""
    unit = pl.col("unit")
    other_unit = pl.when(_LOW).then(pl.lit("k")).otherwise(pl.lit("M")) + unit.str.slice(1)
    bounds = (pl.col("least", "most") / pl.col("scale")).round_sig_figs(2).cast(pl.Decimal(38, 6))
    cause = (
        pl.when(unit.str.contains("^[kM]"), other_unit != unit)
        .then(pl.format("a price per {}", other_unit))
        .otherwise(pl.lit("a misplaced decimal point"))
    )
    reason = "where such prices lie between {least} and {most}: {cause}?"
    return prices.with_columns(_state_doubt(prices.with_columns(bounds, cause=cause), reason))


def _find_jumps(
    prices: pl.DataFrame, same_price: Collection[str], settings: Settings
) -> pl.DataFrame:
    """Return the prices that are far from their baseline, with their `doubt`."""
    ordered = prices.sort("valid_from").with_row_index().with_columns(scaled=SCALED_PRICE)
    unaccepted = set(drop_accepted(ordered, settings)["index"])
    times = settings.doubts.price_change_times
    baselines: dict[tuple[object, ...], dict[str, Any]] = {}
    jumps, their_baselines = [], []
    # Each verdict depends on the one before. The rows are prices, so they are few.
    for row in ordered.iter_rows(named=True):
        name = tuple(row[column] for column in same_price)
        baseline = baselines.get(name, row)
        is_near = 1 / times < row["scaled"] / baseline["scaled"] < times
        if is_near or row["index"] not in unaccepted:
            baselines[name] = row
        else:
            jumps.append(row["index"])
            their_baselines.append(baseline["index"])
    before = ordered[their_baselines].select(pl.col("price", "unit", "source").name.prefix("old_"))
    jumped = ordered[jumps].drop("index", "scaled")
    reason = "but was {old_price} per {old_unit} in {old_source}: a misplaced decimal point?"
    return jumped.with_columns(_state_doubt(jumped.hstack(before), reason))


def _find_reversed_pairs(prices: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Return the prices that are above the one that is normally higher, with their `doubt`."""
    others = prices.select(
        "decision", "rate", other_key="key", other_price="price", other_unit="unit",
        other_scaled=SCALED_PRICE,
    )  # fmt: skip
    pairs = (
        prices.with_columns(
            other_key=pl.col("key").replace_strict(_NORMALLY_HIGHER, default=None),
            item=pl.col("key").str.split(" ").list.first(),
        )
        .join(others, on=["decision", "rate", "other_key"])
        # Equal prices in two units may differ by a float's noise.
        .filter(SCALED_PRICE.round(6) > pl.col("other_scaled").round(6))
        .pipe(drop_accepted, settings)
    )
    reason = "which is above {other_key} at {other_price} per {other_unit}: are the two swapped?"
    return pairs.with_columns(_state_doubt(pairs, reason))


def _state_doubt(prices: pl.DataFrame, reason: str) -> pl.Series:
    """Return each price's `doubt`: the price, the template `reason`, and what to do."""
    if prices.is_empty():
        return pl.Series("doubt", dtype=pl.String)
    template = f"{_STATED}, {reason} {HOW_TO_ACCEPT}"
    return prices.select(doubt=fill_template(template, prices.schema)).to_series()
