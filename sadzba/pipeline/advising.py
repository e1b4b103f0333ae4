"""Settles a period in memory, chooses better terms, and settles it again to prove them."""

from dataclasses import dataclass, replace

import polars as pl

from sadzba.common.errors import InputError
from sadzba.inputs.folder import Inputs
from sadzba.pipeline.check import with_doubts
from sadzba.pipeline.floors import with_floors
from sadzba.pipeline.measure import metered
from sadzba.pipeline.stage import stage
from sadzba.profiles.workers import Workers
from schemas.ledger import TABLES, Determinants
from schemas.names import REACTIVE_ITEMS, Item
from tariffs.book import Book
from transforms import settlement
from transforms.advice.choice import UNLAWFUL, UNWANTED, advised_spans
from transforms.advice.rewriting import rewritten
from transforms.advice.steps import unadvisable
from transforms.common.findings import DOUBTFUL, held_points
from transforms.common.month import Month
from transforms.common.tables import InputRows
from transforms.invoices.bill import Bill
from transforms.metering.measures import bands_known

_POINT = pl.col("point_id")


@dataclass(frozen=True)
class Advice:
    contracts: pl.DataFrame
    """The readable rows of the whole table, with the advised terms."""
    points: pl.DataFrame
    """One row per point and currency: its costs, and the `reason` if it stays as it is."""
    doubts: pl.DataFrame
    """The findings that put today's costs in doubt."""


@dataclass(frozen=True)
class _Settled:
    bill: Bill
    spans: pl.DataFrame

    @property
    def held(self) -> pl.Series:
        return held_points(self.bill.findings)["point_id"].drop_nulls()


def advise(inputs: Inputs, months: list[Month], point: str | None, estimate: bool) -> Advice:
    book, contracts = inputs.tables.book, inputs.tables.contracts.valid
    today = _settle(inputs, _around(point, contracts), months, estimate)
    wanted = pl.lit(True) if point is None else _POINT == point
    if today.spans.filter(wanted).is_empty() and today.held.to_frame().filter(wanted).is_empty():
        whose = "No point has a" if point is None else f"The point '{point}' has no"
        raise InputError(
            f"{whose} contract from {months[0]} to {months[-1]}. Check the id and the months."
        )
    reasons = unadvisable(today.spans, today.held, book)
    spans = today.spans.filter(wanted).join(reasons, on="point_id", how="anti")
    advised = _weigh_other_terms(spans, contracts, today.bill, book)
    changing = contracts.join(advised, on="point_id", how="semi")
    then = _settle(inputs, rewritten(changing, advised, book), months, estimate)
    left_unlawful = today.bill.findings.filter(UNLAWFUL).join(advised, on="point_id", how="anti")
    faulty = pl.concat([then.held, _warned(today.bill, then.bill), left_unlawful["point_id"]])
    refused = faulty.to_frame().with_columns(reason=pl.lit("no lawful terms found"))
    advised = advised.join(refused, on="point_id", how="anti")
    # The parts of a month are weighed apart, and may cost otherwise together.
    dearer = _by_point(today.bill, then.bill.invoices, refused.clear()).filter(pl.col("saving") < 0)
    needless = dearer.join(today.bill.findings.filter(UNLAWFUL), on="point_id", how="anti")
    advised = advised.join(needless, on="point_id", how="anti")
    gained = then.bill.invoices.join(advised, on="point_id", how="semi")
    return Advice(
        rewritten(contracts, advised, book),
        _by_point(today.bill, gained, pl.concat([reasons, refused])).filter(wanted),
        today.bill.findings.filter(DOUBTFUL, wanted | _POINT.is_null()),
    )


def _around(point: str | None, contracts: pl.DataFrame) -> pl.DataFrame:
    """The point's rows, and those that its bill may depend on."""
    if point is None:
        return contracts
    linked = pl.any_horizontal(pl.col("traction_group", "backup_for").is_not_null())
    mains = _POINT.is_in(contracts["backup_for"].drop_nulls().implode())
    return contracts.filter(((_POINT == point) | linked | mains).any().over("point_id"))


def _gainers(advised: pl.DataFrame) -> str:
    return f"{advised['point_id'].n_unique():,} points gain"


@stage(_gainers)
def _weigh_other_terms(
    spans: pl.DataFrame, contracts: pl.DataFrame, today: Bill, book: Book
) -> pl.DataFrame:
    return advised_spans(spans, contracts, today, book)


def _invoices(settled: _Settled) -> str:
    return f"{len(settled.bill.invoices):,} invoices"


@stage(_invoices)
def _settle(
    inputs: Inputs, contracts: pl.DataFrame, months: list[Month], estimate: bool
) -> _Settled:
    tables = replace(
        inputs.tables, contracts=InputRows(contracts, inputs.tables.contracts.rejected)
    )
    bills: dict[Month, Bill] = {}
    spans, nothing = [], Bill.empty()

    def determinants(month: Month) -> pl.DataFrame:
        return bills[month].determinants if month in bills else Determinants.no_rows()

    def earlier(month: Month, table: str, where: pl.Expr, columns: list[str]) -> pl.DataFrame:
        return (bills.get(month) or nothing).tables[table].filter(where).select(columns)

    for month in months:
        draft = settlement.draft_of(month, tables)
        measured = metered(draft, inputs.profiles, estimate, Workers(), whole_portfolio=False)
        draft = with_floors(measured.draft, inputs.profiles, determinants, estimate, Workers())
        draft = with_doubts(draft, measured.days, earlier)
        bills[month] = settlement.billed(draft, determinants)
        known = bands_known(tables.nt_windows["schedule"])
        spans.append(draft.spans.with_columns(month=pl.lit(str(month)), bands_known=known))
    whole = {name: pl.concat(it.tables[name] for it in bills.values()) for name in TABLES}
    return _Settled(Bill(**whole), pl.concat(spans))


def _warned(today: Bill, then: Bill) -> pl.Series:
    new = then.findings.join(today.findings, on=["month", "point_id", "code"], how="anti")
    return pl.concat([then.findings.filter(UNLAWFUL), new.filter(UNWANTED)])["point_id"]


def _by_point(today: Bill, advised: pl.DataFrame, reasons: pl.DataFrame) -> pl.DataFrame:
    keys, amount, item = ["point_id", "currency"], pl.col("amount"), pl.col("item")
    reactive = today.invoice_lines.group_by(keys).agg(
        compensation=amount.filter(item.is_in([it.value for it in REACTIVE_ITEMS])).sum(),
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
