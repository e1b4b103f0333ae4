"""Settles some months in memory, chooses cheaper terms, and settles again to check the saving."""

from dataclasses import dataclass, replace

import polars as pl

from sadzba.common.errors import InputError
from sadzba.inputs.folder import Inputs
from sadzba.ledger.history import History
from sadzba.pipeline.stages import MonthContext, compute_month
from sadzba.pipeline.timing import stage
from schemas.ledger import TABLES
from schemas.names import REACTIVE_ITEMS, Item
from tariffs.book import Book
from transforms.advice.choice import IS_FORBIDDEN_CHANGE, IS_UNWANTED_WARNING, choose_new_terms
from transforms.advice.rewriting import apply_advice
from transforms.advice.steps import find_unadvisable_points
from transforms.common.findings import DOUBTFUL, concat_findings, held_points
from transforms.common.month import Month
from transforms.invoices.bill import Bill
from transforms.metering.measures import has_known_bands

_POINT = pl.col("point_id")


@dataclass(frozen=True)
class Advice:
    """The cheapest lawful terms for a past period, and what they would have saved."""

    contracts: pl.DataFrame
    """The valid rows of the whole contracts table, with the advised terms."""
    points: pl.DataFrame
    """One row per point and currency: its costs, and the `reason` if it gets no advice."""
    doubts: pl.DataFrame
    """The findings that make the present costs doubtful."""


@dataclass(frozen=True)
class _SettledPeriod:
    """Several months' tables and spans, concatenated."""

    bill: Bill
    spans: pl.DataFrame

    @property
    def held(self) -> pl.Series:
        return held_points(self.bill.findings)["point_id"].drop_nulls()


def advise(inputs: Inputs, months: list[Month], point: str | None, estimate_gaps: bool) -> Advice:
    """Find the terms that would have cost least in these months, for one point or for all."""
    book, contracts = inputs.tables.book, inputs.tables.contracts.valid
    today = _settle(inputs, _select_related_rows(point, contracts), months, estimate_gaps)
    wanted = pl.lit(True) if point is None else _POINT == point
    if today.spans.filter(wanted).is_empty() and today.held.to_frame().filter(wanted).is_empty():
        subject = "No point has a" if point is None else f"The point '{point}' has no"
        raise InputError(
            f"{subject} contract from {months[0]} to {months[-1]}. Check the id and the months."
        )
    reasons = find_unadvisable_points(today.spans, today.held, book)
    spans = today.spans.filter(wanted).join(reasons, on="point_id", how="anti")
    advised = _weigh_other_terms(spans, contracts, today.bill, book)

    changing = contracts.join(advised, on="point_id", how="semi")
    proposed = _settle(inputs, apply_advice(changing, advised, book), months, estimate_gaps)
    unlawful_today = today.bill.findings.filter(IS_FORBIDDEN_CHANGE)
    still_unlawful = unlawful_today.join(advised, on="point_id", how="anti")["point_id"]
    faulty = pl.concat([proposed.held, _list_warned(today.bill, proposed.bill), still_unlawful])
    refused = faulty.to_frame().with_columns(reason=pl.lit("no lawful terms found"))
    advised = advised.join(refused, on="point_id", how="anti")

    # The parts of a month are optimised one by one, and together they may cost more.
    costs = _compare_costs(today.bill, proposed.bill.invoices, refused.clear())
    needless = costs.filter(pl.col("saving") < 0).join(unlawful_today, on="point_id", how="anti")
    advised = advised.join(needless, on="point_id", how="anti")
    advised_invoices = proposed.bill.invoices.join(advised, on="point_id", how="semi")
    return Advice(
        apply_advice(contracts, advised, book),
        _compare_costs(today.bill, advised_invoices, pl.concat([reasons, refused])).filter(wanted),
        today.bill.findings.filter(DOUBTFUL, wanted | _POINT.is_null()),
    )


def _select_related_rows(point: str | None, contracts: pl.DataFrame) -> pl.DataFrame:
    """Keep a point's contract rows, and those of the linked points that its bill may depend on."""
    if point is None:
        return contracts
    is_linked = pl.any_horizontal(pl.col("traction_group", "backup_for").is_not_null())
    has_feeder = _POINT.is_in(contracts["backup_for"].drop_nulls().implode())
    return contracts.filter(((_POINT == point) | is_linked | has_feeder).any().over("point_id"))


def _describe_advised(advised: pl.DataFrame) -> str:
    return f"{advised['point_id'].n_unique():,} points gain"


@stage(_describe_advised)
def _weigh_other_terms(
    spans: pl.DataFrame, contracts: pl.DataFrame, today: Bill, book: Book
) -> pl.DataFrame:
    return choose_new_terms(spans, contracts, today, book)


def _describe_period(settled: _SettledPeriod) -> str:
    return f"{len(settled.bill.invoices):,} invoices"


@stage(_describe_period)
def _settle(
    inputs: Inputs, contracts: pl.DataFrame, months: list[Month], estimate_gaps: bool
) -> _SettledPeriod:
    """Settle the months in order on these contract rows, without touching any ledger."""
    tables = replace(inputs.tables, contracts=replace(inputs.tables.contracts, valid=contracts))
    inputs = replace(inputs, tables=tables, findings=concat_findings([]))
    known = has_known_bands(tables.nt_windows["schedule"])
    bills: dict[Month, Bill] = {}
    spans = []
    for month in months:
        context = MonthContext(
            month, History(bills=bills), estimate_gaps=estimate_gaps, whole_portfolio=False
        )
        computed = compute_month(context, inputs)
        bills[month] = computed.bill
        month_spans = computed.checked.draft.spans
        spans.append(month_spans.with_columns(month=pl.lit(str(month)), bands_known=known))
    combined = {name: pl.concat(bill.tables[name] for bill in bills.values()) for name in TABLES}
    return _SettledPeriod(Bill(**combined), pl.concat(spans))


def _list_warned(today: Bill, proposed: Bill) -> pl.Series:
    """List the points whose proposed terms are unlawful, or draw a new, unwanted warning."""
    new = proposed.findings.join(today.findings, on=["month", "point_id", "code"], how="anti")
    return pl.concat(
        [proposed.findings.filter(IS_FORBIDDEN_CHANGE), new.filter(IS_UNWANTED_WARNING)]
    )["point_id"]


def _compare_costs(today: Bill, advised: pl.DataFrame, reasons: pl.DataFrame) -> pl.DataFrame:
    """Return one row per point and currency, with its net today and on the `advised` invoices."""
    keys, amount, item = ["point_id", "currency"], pl.col("amount"), pl.col("item")
    reactive = today.invoice_lines.group_by(keys).agg(
        compensation=amount.filter(item.is_in(list(map(str, REACTIVE_ITEMS)))).sum(),
        surcharge=amount.filter(item == Item.POWER_FACTOR).sum(),
    )
    return (
        today.invoices.group_by(keys)
        .agg(today=pl.col("net").sum())
        .join(advised.group_by(keys).agg(advised=pl.col("net").sum()), on=keys, how="left")
        .with_columns(advised=pl.coalesce("advised", "today"))
        .with_columns(saving=pl.col("today") - pl.col("advised"))
        .join(reactive, on=keys, how="left")
        .join(reasons.unique("point_id", keep="first"), on="point_id", how="full", coalesce=True)
        .sort(keys)
    )
