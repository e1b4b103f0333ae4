"""The stages that compute a month's bill from its inputs. They write nothing.

build_spans -> measure_profiles -> check_measures -> price
"""

from dataclasses import dataclass, field, replace

import polars as pl

from sadzba.common.locations import Location
from sadzba.common.text import format_count
from sadzba.inputs import folder
from sadzba.inputs.decisions import read_vat_rates, tabulate_shipped_prices
from sadzba.inputs.folder import Inputs
from sadzba.ledger.checksums import checksumming
from sadzba.ledger.history import History
from sadzba.pipeline.respelled_ids import hold_respelled_ids
from sadzba.pipeline.timing import stage
from sadzba.pipeline.trial_floors import FloorFinder, warn_of_outdated_floors
from sadzba.profiles.measuring import measure_month
from sadzba.profiles.workers import Workers
from schemas.spans import CheckedSpans, ContractedSpans, MeasuredSpans
from transforms import settlement
from transforms.anomalies.earlier_months import EarlierMonths
from transforms.common.findings import DOUBTFUL
from transforms.common.month import Month
from transforms.invoices.bill import Bill
from transforms.settlement import Draft


@dataclass(frozen=True)
class MonthContext:
    """Which month to settle, and how."""

    month: Month
    history: History = field(default_factory=History)
    workers: Workers = field(default_factory=Workers)
    estimate_gaps: bool = False
    whole_portfolio: bool = True
    """False if the contracts were cut down to some points, so other points' energy is no fault."""

    def estimates_gaps(self, inputs: Inputs) -> bool:
        """Return whether the flag or the settings ask for gaps to be estimated."""
        return self.estimate_gaps or inputs.tables.settings.estimate_gaps


@dataclass(frozen=True)
class MeasuredMonth:
    """A measured draft, with what the checks and the log need of the profiles."""

    draft: Draft[MeasuredSpans]
    days: pl.DataFrame
    """One row per interval-metered span and day."""
    rows_read: int
    points_read_twice: int
    first_month_read: Month


@dataclass(frozen=True)
class CheckedMonth:
    """A checked draft, with what its fingerprint needs to know of how it came about."""

    draft: Draft[CheckedSpans]
    flagged_points: list[str]
    """The points that were measured soundly, and then held or doubted."""
    past_columns: dict[str, list[str]]
    """The columns that the checks read from each table of the earlier months."""
    first_month_read: Month
    """The first month whose profiles went into the measures."""


@dataclass(frozen=True)
class ComputedMonth:
    """A month's bill, with the drafts that led to it."""

    contracted: Draft[ContractedSpans]
    checked: CheckedMonth
    bill: Bill


def compute_month(context: MonthContext, inputs: Inputs) -> ComputedMonth:
    """Run the four stages in order. The flow `sadzba-settle` runs the same ones as tasks."""
    contracted = build_spans(context, inputs)
    measured = measure_profiles(context, inputs, contracted)
    checked = check_measures(context, inputs, measured)
    return ComputedMonth(contracted, checked, price(context, checked))


def _describe_inputs(inputs: Inputs) -> str:
    rows, files = len(inputs.tables.contracts.valid), inputs.profiles.file_count
    return f"{format_count(rows, 'contract row')} and {format_count(files, 'profile file')}"


@stage(_describe_inputs)
def read_inputs(data: Location) -> Inputs:
    """Read and validate a DATA folder."""
    return folder.read_inputs(data)


def _describe_spans(draft: Draft[ContractedSpans]) -> str:
    points = draft.spans["point_id"].n_unique()
    return f"{format_count(len(draft.spans), 'span')} of {format_count(points, 'point')}"


@stage(_describe_spans)
def build_spans(context: MonthContext, inputs: Inputs) -> Draft[ContractedSpans]:
    """Cut the contracts into the month's spans, and hold the points whose contracts are faulty."""
    files = inputs.profiles.files_for_month(context.month) if context.whole_portfolio else []
    with checksumming(files):
        respelled = hold_respelled_ids(context.month, inputs, context.history)
        draft = settlement.build_draft(context.month, inputs.tables)
        return draft.with_findings(inputs.findings, respelled)


def _describe_measuring(measured: MeasuredMonth) -> str:
    twice = format_count(measured.points_read_twice, "point")
    return f"{format_count(measured.rows_read, 'row')} ({twice} read twice)"


@stage(_describe_measuring)
def measure_profiles(
    context: MonthContext, inputs: Inputs, draft: Draft[ContractedSpans]
) -> MeasuredMonth:
    """Read the month's profiles, and give each span its energy and peaks."""
    placement = replace(draft.placement(), whole_portfolio=context.whole_portfolio)
    estimate = context.estimates_gaps(inputs)
    result = measure_month(inputs.profiles, placement, draft.outages(), estimate, context.workers)
    measured = settlement.add_measures(draft, result.measures, result.findings)
    return MeasuredMonth(
        measured, result.days, result.rows, result.points_read_twice, result.first_month_read
    )


def _describe_findings(checked: CheckedMonth) -> str:
    return format_count(len(checked.draft.findings), "finding")


@stage(_describe_findings)
def check_measures(context: MonthContext, inputs: Inputs, measured: MeasuredMonth) -> CheckedMonth:
    """Find each trial's RK, then compare the measures and prices with limits and earlier months."""
    month, history, estimate = context.month, context.history, context.estimates_gaps(inputs)
    finder = FloorFinder(inputs.tables, inputs.profiles, history, estimate, context.workers)
    draft = settlement.add_trial_floors(measured.draft, finder.find(month, measured.draft.spans))
    draft = draft.with_findings(warn_of_outdated_floors(month, draft.spans, history))
    past, shipped = EarlierMonths(month, history.read), tabulate_shipped_prices()
    draft = settlement.add_anomalies(
        draft, measured.days, inputs.tables, past, shipped, read_vat_rates()
    )
    flagged = draft.findings.filter(DOUBTFUL | (pl.col("severity") == "held"))
    points = flagged.join(measured.draft.spans, on="point_id", how="semi")["point_id"]
    return CheckedMonth(
        draft, points.unique().sort().to_list(), past.columns_read, measured.first_month_read
    )


def _describe_bill(bill: Bill) -> str:
    lines, invoices = len(bill.invoice_lines), len(bill.invoices)
    return f"{format_count(lines, 'line')} on {format_count(invoices, 'invoice')}"


@stage(_describe_bill)
def price(context: MonthContext, checked: CheckedMonth) -> Bill:
    """Price the spans, and sum their lines into invoices."""
    return settlement.price_draft(checked.draft, context.history.determinants)
