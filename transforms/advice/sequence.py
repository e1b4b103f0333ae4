"""Finds the cheapest allowed sequence of RK terms, by dynamic programming on all accounts at once.

A *state* is all that the rules need to know about an account in a step: its RK type, the day that
type began, the year's changes to 12m, and its RK. Each state keeps the `score` of the cheapest way
to reach it, and its `parent`, the state of the turn before on that way.

Three numbers are packed into one integer, `path`, so that one `min` compares them in this order:

    score = cents × 4096 + changes of terms
    path = score × 2³² + the parent's row number

So of two ways that both cost 100.00 €, one with one change (a score of 40,960,001) beats one with
two (40,960,002), and both beat a way that costs 100.01 € with no change (40,964,096).
"""

import polars as pl

from tariffs.book import Book
from transforms.checks import rk_terms
from transforms.common.money import exact

_TERM_KEYS = ("account", "rk_type", "type_since", "changes_to_12m")
_OPTION_KEYS = ("account", "rk_type", "rk_kw")
_SCORE, _PATH, _CHANGES = pl.col("score"), pl.col("path"), pl.col("changes_to_12m")
_SCORE_PER_CENT = 4096
_MAX_STATES = 2**32


def find_cheapest_sequence(steps: pl.DataFrame, options: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return the option to take in each step, so that each account's total cost is the lowest."""
    states = steps.filter(turn=0).select(
        "account", "type_since", _CHANGES.fill_null(0), rk_type="old_rk_type", rk_kw="old_rk_kw",
        score=pl.lit(0, pl.Int128),
    )  # fmt: skip
    turns = []
    for _, turn in sorted(steps.partition_by("turn", as_dict=True).items()):
        offered = options.join(turn.select("step", "account"), on="step")
        states = _advance_states(states, turn, offered, book)
        turns.append(states.with_row_index("state"))

    # Walk back from each account's best final state, along the parents.
    chosen = [options.select("step", "rk_type", "rk_kw").clear()]
    parents = pl.Series(dtype=pl.UInt32)
    last_steps = steps.group_by("account").agg(pl.col("step").max())["step"].implode()
    for states in reversed(turns):
        best = (
            states.filter(pl.col("step").is_in(last_steps))
            .sort("score", "state")
            .unique("account", keep="first")
        )
        on_path = pl.concat([best, states[parents]])
        chosen.append(on_path.select("step", "rk_type", "rk_kw"))
        parents = on_path["parent"]
    return options.join(pl.concat(chosen), on=["step", "rk_type", "rk_kw"], how="semi")


def _advance_states(
    states: pl.DataFrame, turn: pl.DataFrame, offered: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """Return one row per state that can be reached in this turn, with its `score` and `parent`.

    A state may keep its RK, open a term with any RK where the rules allow that, or raise its RK
    within its term. `offered` has the turn's options with their costs.
    """
    # The count of changes to 12m starts again in each calendar year.
    same_year = pl.col("eve").dt.year() == pl.col("starts").dt.year()
    # In the first turn the count comes from the contract's last period, which may be a year old.
    same_year &= (pl.col("turn") > 0) | (
        pl.col("old_starts").dt.year() == pl.col("starts").dt.year()
    )
    states = (
        states.with_columns(path=_SCORE * _MAX_STATES + pl.int_range(pl.len()))
        .join(turn.select("account", same_year=same_year), on="account")
        .with_columns(pl.when("same_year").then(_CHANGES).otherwise(0).name.keep())
    )
    terms = _with_allowed_changes(states.group_by(_TERM_KEYS).agg(_PATH.min()), turn, book)
    running = (
        terms.filter("bound")
        .select(*_TERM_KEYS, "may_rise")
        .join(states.select(*_TERM_KEYS, "rk_kw", "path"), on=_TERM_KEYS)
    )
    prices = offered.select(*_OPTION_KEYS, "step", "cents")

    kept = running.join(prices, on=_OPTION_KEYS)
    opened = _list_open_terms(terms, book).join(prices, on=["account", "rk_type"])
    best_at_or_below = (
        running.filter("may_rise")
        .sort("rk_kw")
        .select(*_TERM_KEYS, "rk_kw", _PATH.cum_min().over(_TERM_KEYS))
    )
    raised = (
        best_at_or_below.select(_TERM_KEYS)
        .unique()
        .join(prices, on=["account", "rk_type"])
        .sort("rk_kw")
        .join_asof(best_at_or_below, on="rk_kw", by=_TERM_KEYS, check_sortedness=False)
        .drop_nulls("path")
    )
    ways = [
        way.select(
            *_TERM_KEYS,
            "rk_kw",
            "step",
            path=_PATH
            + (pl.col("cents").cast(pl.Int128) * _SCORE_PER_CENT + changes) * _MAX_STATES,
        )
        for way, changes in ((kept, 0), (opened, 1), (raised, 1))
    ]
    return (
        pl.concat(ways)
        .group_by(*_TERM_KEYS, "rk_kw", "step")
        .agg(_PATH.min())
        .with_columns(score=_PATH // _MAX_STATES, parent=(_PATH % _MAX_STATES).cast(pl.UInt32))
        .drop("path")
        .sort(*_TERM_KEYS, "rk_kw")
    )


def _with_allowed_changes(terms: pl.DataFrame, turn: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `may_fall` and `may_rise`: whether the rules let each term's RK change in this turn.

    Also add `bound`, which is false for a new contract because no earlier term binds it, and
    `ruled`, which says whether the rate limits changes at all.
    """
    turn_columns = ["account", "starts", "rate_index", "mrk_kw", "old_mrk_kw", "seasonal_point"]
    bound = pl.col("continues") & (pl.col("had_rk") | (pl.col("turn") > 0))
    terms = terms.join(turn.select(*turn_columns, bound=bound), on="account").with_columns(
        old_rk_type="rk_type", old_rk_kw=exact(2), ruled=book.has("rk_changes")
    )

    # The rules depend only on the direction of a change, so try 2 kW to 1 kW, and 2 kW to 3 kW.
    def allows(rk_kw: int, forbidden: pl.Expr) -> pl.Series:
        """Return, for each term, whether the rule `forbidden` lets RK change to `rk_kw`."""
        tried = terms.with_columns(rk_kw=exact(rk_kw))
        return tried.select(~(pl.col("ruled") & forbidden)).to_series()

    return terms.with_columns(
        may_fall=allows(1, rk_terms.LOWERED_IN_TERM),
        may_rise=allows(3, rk_terms.is_raised_too_soon(book)),
    )


def _list_open_terms(terms: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return the terms in which any RK may be chosen this turn, with the cheapest path to each."""
    bound, stays = pl.col("bound"), pl.col("rk_type") == pl.col("old_rk_type")
    to_12m = bound & rk_terms.TO_12M
    too_many = to_12m & (
        _CHANGES >= rk_terms.allowed_changes_to_12m(book, pl.col("seasonal_point"))
    )
    forbidden = pl.col("ruled") & (rk_terms.is_type_changed_early(book) | too_many)
    return (
        terms.drop("rk_type")
        .join(pl.DataFrame({"rk_type": rk_terms.RK_TYPES}), how="cross")
        .filter(~bound | pl.when(stays).then("may_fall").otherwise(~forbidden))
        .with_columns(
            type_since=pl.when(bound & stays).then("type_since").otherwise("starts"),
            changes_to_12m=_CHANGES + to_12m,
        )
        .group_by(_TERM_KEYS)
        .agg(_PATH.min())
    )
