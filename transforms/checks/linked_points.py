"""Checks spans that depend on each other: feeders, traction groups and shared invoices."""

import polars as pl

from schemas.findings import Held
from tariffs.book import Book
from transforms.common.findings import concat_findings, held_points, make_findings
from transforms.contracts.periods import ACCOUNT

_GROUP = "traction_group"


def check_feeders(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return holds for additional feeders that have no main point, or a higher RK than it has."""
    feeders = spans.filter(pl.col("backup_for").is_not_null(), book.has("additional_feeder"))
    mains = spans.select(
        backup_for="point_id", main_from="period_from", main_to="period_to", main_rk_kw="rk_kw"
    )
    pairs = feeders.join(mains, on="backup_for").filter(
        pl.col("backup_for") != pl.col("point_id"),
        pl.col("main_from") <= pl.col("period_to"),
        pl.col("main_to") >= pl.col("period_from"),
    )
    alone = make_findings(
        feeders.join(pairs, on="span", how="anti"),
        Held.FEEDER_WITHOUT_MAIN,
        "{source}: `backup_for` names '{backup_for}', but no other point of that id has a usable "
        "contract from {period_from} to {period_to}. Correct the id, or add the main point.",
    )
    too_large = make_findings(
        pairs.filter(
            pl.col("rk_kw") > pl.col("main_rk_kw"), ~book.term("additional_feeder.above_main")
        ),
        Held.FEEDER_RK_ABOVE_MAIN,
        "{source}: the feeder's RK of {rk_kw} kW is above that of its main point {backup_for} "
        "({decision}, {clause}). Enter at most {main_rk_kw} kW.",
        clause=book.term("additional_feeder.clause"),
    )
    return concat_findings([alone, too_large])


def check_traction_groups(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return holds for a traction group whose members differ in customer, dates or decision."""
    members = spans.filter(pl.col(_GROUP).is_not_null(), book.has(_GROUP))
    terms = [_GROUP, "period_from", "period_to", "customer_id", "decision"]
    shared_by_all = pl.len().over(terms) == pl.col("point_id").n_unique().over(_GROUP)
    return make_findings(
        members.filter(~shared_by_all.all().over(_GROUP)),
        Held.TRACTION_MISMATCH,
        "{source}: the members of traction group '{traction_group}' must share customer and dates "
        "({decision}, {clause}). This one has {customer_id}, {period_from} to {period_to}. "
        "Make their rows agree.",
        clause=book.term("traction_group.clause"),
    )


def hold_traction_partners(members: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """Return holds for the other members of every traction group that has a held member.

    A point may be in two groups in one month, so this repeats until no more points are held.
    """
    held = held_points(findings)
    if held.is_empty():
        return concat_findings([])
    members = members.select("point_id", _GROUP).drop_nulls(_GROUP).unique()
    added: list[pl.DataFrame] = []
    while True:
        causes = members.join(held, on="point_id", how="semi", nulls_equal=True)
        partners = members.join(held, on="point_id", how="anti", nulls_equal=True).join(
            causes.group_by(_GROUP).agg(cause=pl.col("point_id").min()), on=_GROUP
        )
        if partners.is_empty():
            return concat_findings(added)
        held = pl.concat([held, partners.select("point_id")])
        message = "Its traction group '{traction_group}' is held with {cause}. Fix that point."
        added.append(make_findings(partners, Held.TRACTION_MEMBER_HELD, message))


def check_mixed_invoices(spans: pl.DataFrame) -> pl.DataFrame:
    """Return holds for accounts whose currency or VAT rate changes within the month."""
    differs = [
        pl.col(column).ne_missing(pl.col(column).first().over(ACCOUNT))
        for column in ("currency", "vat_percent")
    ]
    changing = spans.filter(
        pl.col("rate_index").is_not_null(), pl.col("days") < pl.col("month_days")
    )
    return make_findings(
        changing.filter(pl.any_horizontal(differs)),
        Held.MIXED_INVOICE,
        "{source}: from {period_from} the currency is {currency} and VAT is {vat_percent} %, "
        "unlike earlier in the month, and an invoice has one of each. Make the levies and "
        "`levy_groups` agree, or give the later row its own `customer_id`.",
    )
