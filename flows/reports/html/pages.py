"""Fills the templates. Every value is escaped, but for our own charts."""

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from flows.basics.terminal import harmless
from flows.basics.text import cell
from flows.ledger.manifest import in_brief
from flows.ledger.store import Ledger, Version
from flows.reports.digest import Digest
from flows.reports.explanation.statement import Statement
from flows.reports.html import charts
from schemas.names import ITEM_LABELS

_ROWS = 25
_MONTHS = 36
_SUMS = {"net": ("Základ dane", "Net"), "total": ("Spolu", "Total")}
_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda it: it if isinstance(it, Markup) else harmless(str(it)),
)
_TEMPLATES.filters["cell"] = cell
_TEMPLATES.globals |= {"labels": ITEM_LABELS | _SUMS, "most": _ROWS}


def month_page(version: Version, drifted: pl.Series) -> str:
    digest = Digest(version)
    totals = [
        (
            currency,
            items,
            Markup(charts.totals(items.filter(~pl.col("item").is_in([*_SUMS, "vat"])))),
        )
        for (currency,), items in digest.totals().group_by("currency", maintain_order=True)
    ]
    return _TEMPLATES.get_template("month.html").render(
        version=version,
        manifest=version.manifest(),
        changed_inputs=in_brief(version.manifest()["changed_inputs"] or []),
        digest=digest,
        totals=totals,
        drifted=drifted.to_list(),
    )


def point_page(
    statement: Statement, ledger: Ledger, curve: pl.DataFrame, drifted: pl.Series
) -> str:
    version, months = statement.version, _history(statement, ledger)
    curve, drawn = _on_its_days(curve, statement.bill.determinants), {}
    if curve["kw"].count():
        drawn["load"] = charts.load_curve(version.month, curve, statement.bill.determinants)
    if months["peak_kw"].count():
        drawn["peaks"] = charts.peaks(months)
    if months["tg_phi"].count():
        drawn["tg_phi"] = charts.tg_phi(months)
    return _TEMPLATES.get_template("point.html").render(
        version=version,
        manifest=version.manifest(),
        statement=statement,
        charts={name: Markup(svg) for name, svg in drawn.items()},
        drifted=drifted.to_list(),
    )


def _on_its_days(curve: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """Other days may be another customer's."""
    if spans.is_empty():
        return curve
    days = spans.select(day=pl.date_ranges("period_from", "period_to")).explode("day")["day"]
    return curve.with_columns(pl.when(pl.col("day").is_in(days.implode())).then("kw"))


def _history(statement: Statement, ledger: Ledger) -> pl.DataFrame:
    """One row per month near the report's: the span with the highest peak.

    The page may go to a customer, so it leaves out the months of the point's other customers.
    """
    version, customers = statement.version, statement.bill.invoices["customer_id"]
    theirs = pl.col("point_id") == statement.point, pl.col("customer_id").is_in(customers.implode())
    near = (version.month - (_MONTHS - 12)).through(version.month + 11)
    others = (ledger.determinants(it, *theirs) for it in near if it != version.month)
    return (
        pl.concat([statement.bill.determinants, *others])
        .sort("month", "peak_kw", nulls_last=False)
        .unique("month", keep="last", maintain_order=True)
        .select(
            "month", pl.col("peak_kw", "rk_kw", "mrk_kw", "tg_phi", "tg_phi_limit").cast(pl.Float64)
        )
    )
