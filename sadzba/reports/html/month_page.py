"""A month's report, which is for the operator alone."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from sadzba.ledger.store import Version
from sadzba.reports.html.context import Edition
from sadzba.reports.version_overview import Digest
from sadzba.reports.wording.alerts import HELD, changed_inputs, listed, reworded
from sadzba.reports.wording.language import Language
from transforms.common.findings import DOUBTFUL

_MOST_RANKED = 10


def month_page(edition: Edition) -> str:
    version, language, digest = edition.version, edition.language, Digest(edition.version)
    findings = reworded(digest.findings, language)
    doubts = findings.filter(DOUBTFUL, ~HELD)
    return edition.page(
        "month.html",
        alerts=edition.alerts(),
        digest=digest,
        totals=digest.totals().partition_by("currency"),
        compared=list(_compared(digest, language)),
        movers=digest.movers(_MOST_RANKED),
        customers=_customers(version, findings),
        held=findings.filter(HELD),
        doubts=_gathered(doubts, language),
        doubtful_points=doubts["point_id"].n_unique(),
        carried_over=version.table("invoices", pl.col("carried_over")),
        overruns=digest.largest_overruns(_MOST_RANKED),
        surcharges=digest.largest_surcharges(_MOST_RANKED),
        by_code=reworded(digest.findings_by_code(), language),
        changed_inputs=changed_inputs(version, language),
    )


def _gathered(findings: pl.DataFrame, language: Language) -> pl.DataFrame:
    """One row per message, or a price that marks every point would crowd out all other doubts."""
    grouped = findings.group_by("code", "message", maintain_order=True).agg(
        pl.col("point_id").drop_nulls()
    )
    points = [listed(it, language, _MOST_RANKED) for it in grouped["point_id"].to_list()]
    return grouped.with_columns(point_id=pl.Series(points, dtype=pl.String))


def _compared(digest: Digest, language: Language) -> Iterator[str]:
    """Each currency's total beside the month before's."""
    if digest.before is None:
        return
    now, then = (
        dict(it.totals().filter(item="total").select("currency", "amount").rows())
        for it in (digest, digest.before)
    )
    for currency, before in then.items():
        total = now.get(currency, Decimal("0.00"))
        change = language.locale.number(abs(total / before - 1) * 100, 1) if before else None
        said = language.say(
            "{total} {currency}, against {before} {currency} in {month}",
            total=total, before=before, currency=currency, month=digest.before.version.month,
        )  # fmt: skip
        yield f"{said} ({'+' if total >= before else '−'}{change} %)." if change else f"{said}."


def _customers(version: Version, findings: pl.DataFrame) -> pl.DataFrame:
    """One row per customer and currency, the largest first."""

    def any_point(having: pl.Expr) -> pl.Expr:
        return pl.col("point_id").is_in(findings.filter(having)["point_id"].implode()).any()

    return (
        version.table("invoices")
        .group_by("customer_id", "currency")
        .agg(
            pl.col("net", "total").sum(),
            invoices=pl.len(),
            vat=pl.when(pl.col("vat").count() > 0).then(pl.col("vat").sum()),
            carried_over=pl.col("carried_over").any(),
            doubtful=any_point(DOUBTFUL),
        )
        .sort("currency", "total", "customer_id", descending=[False, True, False])
    )
