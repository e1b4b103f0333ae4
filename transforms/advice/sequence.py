"""The cheapest lawful sequence of RK terms, by dynamic programming over all accounts at once.

A state is a way of being in a step: a type, the day it began, the year's changes to 12m, and an
RK. Each keeps the `score` of the cheapest way to it, and the state that it came from.
"""

import polars as pl

from tariffs.book import Book
from transforms.checks import rk_terms
from transforms.common.money import exact

_TERM = ("account", "rk_type", "type_since", "changes_to_12m")
_OPTION = ("account", "rk_type", "rk_kw")
_SCORE, _PATH, _CHANGES = pl.col("score"), pl.col("path"), pl.col("changes_to_12m")
# A score counts cents, and under them the changes made, so that of equals the steadiest wins.
_CENT = 4096
# A path is a score with a state's number under it, so that one minimum finds both.
_STATES = 2**32


def cheapest_sequence(steps: pl.DataFrame, options: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The option to take in each step."""
    states = steps.filter(turn=0).select(
        "account", "type_since", _CHANGES.fill_null(0), rk_type="old_rk_type", rk_kw="old_rk_kw",
        score=pl.lit(0, pl.Int128),
    )  # fmt: skip
    turns = []
    for _, turn in sorted(steps.partition_by("turn", as_dict=True).items()):
        offered = options.join(turn.select("step", "account"), on="step")
        states = _next_states(states, turn, offered, book)
        turns.append(states.with_row_index("state"))

    chosen, parents = (
        [options.select("step", "rk_type", "rk_kw").clear()],
        pl.Series(dtype=pl.UInt32),
    )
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


def _next_states(
    states: pl.DataFrame, turn: pl.DataFrame, offered: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """A state goes on as it is, or to any RK of a type that it may take, or to a higher RK."""
    same_year = pl.col("eve").dt.year() == pl.col("starts").dt.year()
    same_year &= (pl.col("turn") > 0) | (
        pl.col("old_starts").dt.year() == pl.col("starts").dt.year()
    )
    states = (
        states.with_columns(path=_SCORE * _STATES + pl.int_range(pl.len()))
        .join(turn.select("account", same_year=same_year), on="account")
        .with_columns(pl.when("same_year").then(_CHANGES).otherwise(0).name.keep())
    )
    terms = _with_freedoms(states.group_by(_TERM).agg(_PATH.min()), turn, book)
    held = (
        terms.filter("bound")
        .select(*_TERM, "may_rise")
        .join(states.select(*_TERM, "rk_kw", "path"), on=_TERM)
    )
    prices = offered.select(*_OPTION, "step", "cents")

    kept = held.join(prices, on=_OPTION)
    opened = _openings(terms, book).join(prices, on=["account", "rk_type"])
    lower = (
        held.filter("may_rise").sort("rk_kw").select(*_TERM, "rk_kw", _PATH.cum_min().over(_TERM))
    )
    raised = (
        lower.select(_TERM)
        .unique()
        .join(prices, on=["account", "rk_type"])
        .sort("rk_kw")
        .join_asof(lower, on="rk_kw", by=_TERM, check_sortedness=False)
        .drop_nulls("path")
    )
    ways = [
        it.select(
            *_TERM,
            "rk_kw",
            "step",
            path=_PATH + (pl.col("cents").cast(pl.Int128) * _CENT + changes) * _STATES,
        )
        for it, changes in ((kept, 0), (opened, 1), (raised, 1))
    ]
    return (
        pl.concat(ways)
        .group_by(*_TERM, "rk_kw", "step")
        .agg(_PATH.min())
        .with_columns(score=_PATH // _STATES, parent=(_PATH % _STATES).cast(pl.UInt32))
        .drop("path")
        .sort(*_TERM, "rk_kw")
    )


def _with_freedoms(terms: pl.DataFrame, turn: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Asks the contract checks what each term allows. A new contract is `bound` by none."""
    context = ["account", "starts", "rate_index", "mrk_kw", "old_mrk_kw", "seasonal_point"]
    bound = pl.col("continues") & (pl.col("had_rk") | (pl.col("turn") > 0))
    terms = terms.join(turn.select(*context, bound=bound), on="account").with_columns(
        old_rk_type="rk_type", old_rk_kw=exact(2), ruled=book.has("rk_changes")
    )

    def allows(rk_kw: int, forbidden: pl.Expr) -> pl.Series:
        tried = terms.with_columns(rk_kw=exact(rk_kw))
        return tried.select(~(pl.col("ruled") & forbidden)).to_series()

    return terms.with_columns(
        may_fall=allows(1, rk_terms.LOWERED_IN_TERM),
        may_rise=allows(3, rk_terms.raised_in_term(book)),
    )


def _openings(terms: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The terms that may begin or go on with any RK, and the cheapest path into each."""
    bound, stays = pl.col("bound"), pl.col("rk_type") == pl.col("old_rk_type")
    to_12m = bound & rk_terms.TO_12M
    too_many = to_12m & (
        _CHANGES >= rk_terms.allowed_changes_to_12m(book, pl.col("seasonal_point"))
    )
    forbidden = pl.col("ruled") & (rk_terms.type_changed_early(book) | too_many)
    return (
        terms.drop("rk_type")
        .join(pl.DataFrame({"rk_type": rk_terms.TYPES}), how="cross")
        .filter(~bound | pl.when(stays).then("may_fall").otherwise(~forbidden))
        .with_columns(
            type_since=pl.when(bound & stays).then("type_since").otherwise("starts"),
            changes_to_12m=_CHANGES + to_12m,
        )
        .group_by(_TERM)
        .agg(_PATH.min())
    )
