"""Renders the report on a whole month, which is only for the operator."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from sadzba.ledger.store import Version
from sadzba.reports.html.report_context import ReportContext
from sadzba.reports.version_overview import VersionOverview
from sadzba.reports.wording.alerts import (
    IS_HELD,
    describe_changed_inputs,
    join_first_translated,
    reword_findings,
)
from sadzba.reports.wording.language import Language
from transforms.common.findings import DOUBTFUL

_MAX_RANKED = 10


def render_month_page(context: ReportContext) -> str:
    """Return the HTML page with a month's totals, held and doubtful points, and corrections."""
    version, language = context.version, context.language
    overview = VersionOverview(version)
    findings = reword_findings(overview.findings, language)
    doubts = findings.filter(DOUBTFUL, ~IS_HELD)
    return context.render(
        "month.html",
        alerts=context.make_alerts(),
        overview=overview,
        totals=overview.totals().partition_by("currency"),
        comparisons=list(_compare_with_month_before(overview, language)),
        largest_changes=overview.largest_changes(_MAX_RANKED),
        customers=_sum_by_customer(version, findings),
        held=findings.filter(IS_HELD),
        doubts=_group_by_message(doubts, language),
        doubtful_points=doubts["point_id"].n_unique(),
        carried_over=version.table("invoices", pl.col("carried_over")),
        overruns=overview.largest_overruns(_MAX_RANKED),
        surcharges=overview.largest_surcharges(_MAX_RANKED),
        by_code=reword_findings(overview.findings_by_code(), language),
        changed_inputs=describe_changed_inputs(version, language),
    )


def _group_by_message(findings: pl.DataFrame, language: Language) -> pl.DataFrame:
    """Return one row per code and message, with the first of its points as text in `point_id`.

    Otherwise a doubtful price, which marks every point, would crowd out all other doubts.
    """
    grouped = findings.group_by("code", "message", maintain_order=True).agg(
        pl.col("point_id").drop_nulls()
    )
    points = [
        join_first_translated(ids, language, _MAX_RANKED) for ids in grouped["point_id"].to_list()
    ]
    return grouped.with_columns(point_id=pl.Series(points, dtype=pl.String))


def _compare_with_month_before(overview: VersionOverview, language: Language) -> Iterator[str]:
    """Yield a sentence for each currency that compares its total with the month before."""
    if overview.previous is None:
        return
    totals, previous_totals = (
        dict(month.totals().filter(item="total").select("currency", "amount").rows())
        for month in (overview, overview.previous)
    )
    for currency, before in previous_totals.items():
        total = totals.get(currency, Decimal("0.00"))
        sentence = language.say(
            "{total} {currency}, against {before} {currency} in {month}",
            total=total, before=before, currency=currency, month=overview.previous.version.month,
        )  # fmt: skip
        if before:
            sign = "+" if total >= before else "−"
            percent = language.locale.number(abs(total / before - 1) * 100, 1)
            sentence += f" ({sign}{percent} %)"
        yield f"{sentence}."


def _sum_by_customer(version: Version, findings: pl.DataFrame) -> pl.DataFrame:
    """Return the totals of each customer and currency, the largest first."""

    def has_point_with(condition: pl.Expr) -> pl.Expr:
        return pl.col("point_id").is_in(findings.filter(condition)["point_id"].implode()).any()

    return (
        version.table("invoices")
        .group_by("customer_id", "currency")
        .agg(
            pl.col("net", "total").sum(),
            invoices=pl.len(),
            vat=pl.when(pl.col("vat").count() > 0).then(pl.col("vat").sum()),
            carried_over=pl.col("carried_over").any(),
            doubtful=has_point_with(DOUBTFUL),
        )
        .sort("currency", "total", "customer_id", descending=[False, True, False])
    )
