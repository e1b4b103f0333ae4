"""A point's report. Many points' sources are read at once, as each read has a fixed cost."""

from dataclasses import dataclass

import polars as pl

from sadzba.ledger.store import Ledger, Version
from sadzba.profiles.catalogue import Catalogue
from sadzba.reports.explanation.statement import statement_of
from sadzba.reports.html import charts
from sadzba.reports.html.context import Edition
from sadzba.reports.settled_profiles import load_curves
from transforms.invoices.bill import Bill

_MONTHS_BEFORE, _MONTHS_AFTER = 24, 11
_CHARTED = ("peak_kw", "rk_kw", "mrk_kw", "tg_phi", "tg_phi_limit")


@dataclass(frozen=True)
class Sources:
    """Of some points."""

    bill: Bill
    curves: dict[tuple[object, ...], pl.DataFrame]
    history: pl.DataFrame
    """Their spans in the months around the report's, and in its own."""


def sources_of(points: list[str], version: Version, ledger: Ledger, profiles: Catalogue) -> Sources:
    month, theirs = version.month, pl.col("point_id").is_in(points)
    bill = version.bill(theirs)
    near = (month - _MONTHS_BEFORE).through(month + _MONTHS_AFTER)
    others = (ledger.determinants(it, theirs) for it in near if it != month)
    history = pl.concat([bill.determinants, *others]).select(
        "month", "point_id", "customer_id", pl.col(_CHARTED).cast(pl.Float64)
    )
    curves = load_curves(profiles, month, points).partition_by("point_id", as_dict=True)
    return Sources(bill, curves, history)


def point_page(edition: Edition, sources: Sources, point: str, customer: str | None) -> str:
    language, own = edition.language, pl.col("point_id") == point
    bill = Bill(**{name: table.filter(own) for name, table in sources.bill.tables.items()})
    statement = statement_of(point, bill, language, customer)
    spans, plots = statement.bill.determinants, {}
    curve = _on_its_days(sources.curves[point,], spans)
    if curve["kw"].count():
        plots["load"] = charts.load_curve(edition.version.month, curve, spans, language)
    months = _by_month(sources.history.filter(own), statement.bill.invoices["customer_id"])
    if any(it["peak_kw"] is not None for it in months):
        plots["peaks"] = charts.peaks(months, language)
    if any(it["tg_phi"] is not None for it in months):
        plots["tg-phi"] = charts.tg_phi(months, language)
    alerts = [*edition.alerts(point, for_customer=customer is not None), *statement.alerts]
    return edition.page("point.html", statement=statement, alerts=alerts, plots=plots)


def _on_its_days(curve: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """`kw` for every `slot`, but empty on other days than the spans', which may be another's."""
    periods = spans.select("period_from", "period_to").rows()
    on_days = pl.any_horizontal(not periods, *(pl.col("day").is_between(*it) for it in periods))
    return curve.select("slot", kw=pl.when(on_days).then(pl.col("kw").cast(pl.Float64)))


def _by_month(history: pl.DataFrame, customers: pl.Series) -> charts.Months:
    """Each month's span with the highest peak, leaving out the point's other customers."""
    return (
        history.filter(pl.col("customer_id").is_in(customers.implode()))
        .sort("month", "peak_kw", nulls_last=False)
        .unique("month", keep="last", maintain_order=True)
        .rows(named=True)
    )
