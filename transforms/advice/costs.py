"""What a step would cost on other terms."""

import polars as pl

from schemas.dtypes import EXACT
from tariffs.book import Book
from transforms.charges.pricing import price
from transforms.checks.holds import contract_holds
from transforms.common.findings import concat_findings, held_points
from transforms.contracts.periods import with_terms
from transforms.contracts.spans import with_scope, with_share

TERMS = pl.Schema({"rate": pl.String(), "rk_kw": EXACT, "rk_a": EXACT, "rk_type": pl.String()})
_OPTIONS_AT_ONCE = 100_000


def with_costs(options: pl.DataFrame, spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Adds the net `cents`, the RK `in_force` and the rate's `tried_index`. Drops any held."""
    shaped = pl.concat([pl.DataFrame(schema=TERMS), options], how="diagonal")
    batches = list(shaped.iter_slices(_OPTIONS_AT_ONCE)) or [shaped]
    return pl.concat(_with_costs(it.with_row_index("option"), spans, book) for it in batches)


def _with_costs(options: pl.DataFrame, spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Each option is settled as a point of its own, with its step's measured spans."""
    terms = {"contract_rk_kw": "rk_kw", "contract_rk_type": "rk_type", "rk_a": "rk_a"}
    tried = (
        options.select("step", point_id="option", tried_rate="rate", **terms)
        .join(spans.drop("span", "point_id", *terms), on="step", maintain_order="left_right")
        .with_columns(contract_rate=pl.coalesce("tried_rate", "contract_rate"))
        .with_row_index("span")
        .pipe(with_terms, book)
        .pipe(with_share, book)
        .pipe(with_scope, book)
    )
    held = held_points(concat_findings(contract_holds(tried, book))).cast(pl.UInt32)
    # Where an overrun has no price, an RK under the peak would be a saving on paper only.
    unpriced = (pl.col("rk_source") == "agreed") & ~pl.col("overruns_apply")
    short = tried.filter(unpriced, pl.col("rk_kw") < pl.col("peak_kw")).select("point_id")
    priced = price(
        tried.join(pl.concat([held, short]), on="point_id", how="anti", maintain_order="left"), book
    )
    net = priced.lines.group_by("span").agg(pl.col("amount").sum())
    costs = (
        priced.spans.select("span", option="point_id", in_force="rk_kw", tried_index="rate_index")
        .join(net, on="span", how="left", maintain_order="left")
        .group_by("option")
        .agg(pl.col("in_force", "tried_index").first(), cents=in_cents(pl.col("amount").sum()))
    )
    return options.join(costs, on="option", maintain_order="left").drop("option")


def in_cents(amount: pl.Expr) -> pl.Expr:
    return (amount * 100).cast(pl.Int64)
