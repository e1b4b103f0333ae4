"""Computes what a step would cost on other terms."""

import polars as pl

from schemas.dtypes import EXACT
from schemas.spans import CheckedSpans
from tariffs.book import Book
from transforms.charges.pricing import price_spans
from transforms.checks.contract_faults import check_contract_terms
from transforms.common.findings import concat_findings, held_points
from transforms.contracts.month_spans import with_applicable_charges, with_month_share
from transforms.contracts.periods import with_terms

OPTION_TERMS = pl.Schema(
    {"rate": pl.String(), "rk_kw": EXACT, "rk_a": EXACT, "rk_type": pl.String()}
)
_BATCH_SIZE = 100_000


def with_costs(options: pl.DataFrame, spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add each option's net cost in `cents`, its RK `in_force`, and its rate's `tried_index`.

    Options that the contract checks would hold are dropped.
    """
    with_all_terms = pl.concat([pl.DataFrame(schema=OPTION_TERMS), options], how="diagonal")
    batches = list(with_all_terms.iter_slices(_BATCH_SIZE)) or [with_all_terms]
    return pl.concat(
        _price_options(batch.with_row_index("option"), spans, book) for batch in batches
    )


def _price_options(options: pl.DataFrame, spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Price a batch of options, by settling each as a point of its own with its step's spans."""
    terms = {"contract_rk_kw": "rk_kw", "contract_rk_type": "rk_type", "rk_a": "rk_a"}
    tried = (
        options.select("step", point_id="option", tried_rate="rate", **terms)
        .join(spans.drop("span", "point_id", *terms), on="step", maintain_order="left_right")
        .with_columns(contract_rate=pl.coalesce("tried_rate", "contract_rate"))
        .with_row_index("span")
        .pipe(with_terms, book)
        .pipe(with_month_share, book)
        .pipe(with_applicable_charges, book)
    )
    held = held_points(concat_findings(check_contract_terms(tried, book))).cast(pl.UInt32)
    # Where an overrun has no price, an RK under the peak would only seem to be a saving.
    unpriced = (pl.col("rk_source") == "agreed") & ~pl.col("overruns_apply")
    below_peak = tried.filter(unpriced, pl.col("rk_kw") < pl.col("peak_kw")).select("point_id")
    ruled_out = pl.concat([held, below_peak])
    allowed = tried.join(ruled_out, on="point_id", how="anti", maintain_order="left")
    allowed = allowed.cast({"point_id": pl.String}).select(CheckedSpans.polars_schema().names())
    priced = price_spans(CheckedSpans.check(allowed), book)
    net = priced.lines.group_by("span").agg(pl.col("amount").sum())
    option = pl.col("point_id").cast(pl.UInt32)
    costs = (
        priced.spans.select("span", option=option, in_force="rk_kw", tried_index="rate_index")
        .join(net, on="span", how="left", maintain_order="left")
        .group_by("option")
        .agg(pl.col("in_force", "tried_index").first(), cents=to_cents(pl.col("amount").sum()))
    )
    return options.join(costs, on="option", maintain_order="left").drop("option")


def to_cents(amount: pl.Expr) -> pl.Expr:
    """Convert an amount of money to whole cents."""
    return (amount * 100).cast(pl.Int64)
