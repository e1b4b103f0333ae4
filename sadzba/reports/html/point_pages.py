"""Renders the report on one point: its invoices, charts and explanation."""

from dataclasses import dataclass

import polars as pl

from sadzba.ledger.register import Register
from sadzba.ledger.store import Ledger, Version
from sadzba.profiles.catalogue import Catalogue
from sadzba.reports.explanation.statement import build_statement
from sadzba.reports.html import charts
from sadzba.reports.html.report_context import ReportContext
from sadzba.reports.settled_profiles import read_load_curves
from transforms.invoices.bill import Bill

_MONTHS_BEFORE, _MONTHS_AFTER = 24, 11
_CHART_COLUMNS = ("peak_kw", "rk_kw", "mrk_kw", "tg_phi", "tg_phi_limit")
_DOCUMENT_COLUMNS = ("point_id", "invoice_id", "number", "kind", "issue_date", "total", "currency")


@dataclass(frozen=True)
class PointSources:
    """The data for the reports on some points."""

    bill: Bill
    curves: dict[tuple[object, ...], pl.DataFrame]
    """The load curve of each point, under the key `(point_id,)`."""
    history: pl.DataFrame
    """One row per span of the points, in the report's month and the months around it."""
    documents: pl.DataFrame
    """One row per document of the points, issued from the report's version or an earlier one."""


def read_point_sources(
    points: list[str], version: Version, ledger: Ledger, profiles: Catalogue
) -> PointSources:
    """Read the bills, load curves and history of many points at once.

    Each read has a fixed cost, so this is much faster than reading point by point.
    """
    month, is_wanted = version.month, pl.col("point_id").is_in(points)
    bill = version.bill(is_wanted)
    nearby_months = (month - _MONTHS_BEFORE).through(month + _MONTHS_AFTER)
    others = filter(None, (ledger.newest(other) for other in nearby_months if other != month))
    other_spans = (other.table("determinants", is_wanted) for other in others)
    history = pl.concat([bill.determinants, *other_spans]).select(
        "month", "point_id", "customer_id", pl.col(_CHART_COLUMNS).cast(pl.Float64)
    )
    curves = read_load_curves(profiles, month, points).partition_by("point_id", as_dict=True)
    register = Register(ledger)
    documents = register.scan(register.batches([month])).filter(
        is_wanted, pl.col("version") <= version.number
    )
    return PointSources(
        bill, curves, history, register.collect(documents.select(_DOCUMENT_COLUMNS))
    )


def render_point_page(
    context: ReportContext, sources: PointSources, point: str, customer: str | None
) -> str:
    """Return the HTML page of one point. With a `customer`, it shows nothing of any other."""
    language, is_point = context.language, pl.col("point_id") == point
    bill = Bill(**{name: table.filter(is_point) for name, table in sources.bill.tables.items()})
    statement = build_statement(point, bill, language, customer)
    spans, plots = statement.bill.determinants, {}
    curve = _mask_other_days(sources.curves[point,], spans)
    if curve["kw"].count():
        plots["load"] = charts.plot_load_curve(context.version.month, curve, spans, language)
    months = _select_monthly_peak_spans(
        sources.history.filter(is_point), statement.bill.invoices["customer_id"]
    )
    if any(row["peak_kw"] is not None for row in months):
        plots["peaks"] = charts.plot_monthly_peaks(months, language)
    if any(row["tg_phi"] is not None for row in months):
        plots["tg-phi"] = charts.plot_monthly_tg_phi(months, language)
    alerts = [*context.make_alerts(point, for_customer=customer is not None), *statement.alerts]
    documents = sources.documents.filter(is_point).rows(named=True)
    return context.render(
        "point.html", statement=statement, alerts=alerts, plots=plots, documents=documents
    )


def _mask_other_days(curve: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """Return `kw` for every `slot`, but null outside the spans, unless there are none.

    The other days may belong to another customer.
    """
    periods = spans.select("period_from", "period_to").rows()
    is_in_a_span = pl.any_horizontal(
        not periods, *(pl.col("day").is_between(first, last) for first, last in periods)
    )
    return curve.select("slot", kw=pl.when(is_in_a_span).then(pl.col("kw").cast(pl.Float64)))


def _select_monthly_peak_spans(history: pl.DataFrame, customers: pl.Series) -> charts.MonthRows:
    """Return each month's span with the highest peak, among those of the `customers`."""
    return (
        history.filter(pl.col("customer_id").is_in(customers.implode()))
        .sort("month", "peak_kw", nulls_last=False)
        .unique("month", keep="last", maintain_order=True)
        .rows(named=True)
    )
