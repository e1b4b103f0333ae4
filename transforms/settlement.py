"""A month's rules on one page, as the steps that turn input tables into a bill.

build_draft -> add_measures -> add_trial_floors -> add_anomalies -> price_draft
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar, cast

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.spans import CheckedSpans, ContractedSpans, MeasuredSpans
from tariffs.book import Book
from tariffs.vat import VatRates
from transforms.anomalies.earlier_months import EarlierMonths
from transforms.anomalies.lapsed_levies import check_lapsed_levies
from transforms.anomalies.meter_checks import apply_hold_doubtful, check_meter_data
from transforms.anomalies.percentages import check_transformer_losses, check_vat
from transforms.anomalies.price_ranges import compute_price_ranges
from transforms.anomalies.prices import check_prices
from transforms.charges.overrun_fines import check_export_overruns
from transforms.charges.pricing import price_spans
from transforms.checks import contract_faults, levy_groups, linked_points, overflow
from transforms.checks.contract_warnings import (
    check_blocked_heating_schedules,
    check_nt_hours,
    check_unusual_terms,
)
from transforms.checks.durations import check_durations
from transforms.checks.term_changes import check_term_changes
from transforms.checks.vt_share import check_vt_share
from transforms.common.findings import concat_findings, drop_held, held_points
from transforms.common.month import Month
from transforms.common.tables import InputTables
from transforms.contracts.events import check_events, list_compensator_outages, with_events
from transforms.contracts.lookback import find_lookback_starts
from transforms.contracts.month_spans import cut_spans
from transforms.contracts.periods import build_periods_until
from transforms.contracts.schedules import list_nt_quarters
from transforms.determinants import levy_prices
from transforms.determinants.billed_energy import check_exempt_energy
from transforms.determinants.tg_phi import check_tg_phi
from transforms.determinants.transformer_losses import check_unlisted_transformers
from transforms.determinants.trials import check_unknown_floors, with_trial_rk
from transforms.invoices.bill import Bill, build_bill
from transforms.metering import readings
from transforms.metering.measures import check_span_measures
from transforms.metering.placement import Placement, build_placement

Spans = TypeVar("Spans", bound=ContractedSpans, covariant=True)
NextSpans = TypeVar("NextSpans", bound=ContractedSpans)


@dataclass(frozen=True)
class Draft(Generic[Spans]):
    """A month between two stages. The type parameter is the model of its spans.

    It has just that part of the tables which the month's amounts depend on, and the stages that
    compute amounts get nothing else. That is why its digest can tell whether a month is stale.
    """

    month: Month
    book: Book
    spans: DataFrame[Spans]
    """One row per span of the points that no finding holds so far."""
    findings: pl.DataFrame
    readings: pl.DataFrame
    """One row per reading that ends in the month."""
    events: pl.DataFrame
    """The month's valid events."""
    nt_schedules: pl.DataFrame
    """Each `schedule` that a span names and that has any window."""
    nt_quarters: pl.DataFrame
    """The month's quarter-hours that each of those covers."""
    traction_members: pl.DataFrame
    """Each `point_id` with its `traction_group`. If one member is held, all are."""

    def with_findings(self, *findings: pl.DataFrame) -> Self:
        """Add findings, and drop the spans of the points that they hold."""
        combined = concat_findings([self.findings, *findings])
        partners = linked_points.hold_traction_partners(self.traction_members, combined)
        combined = concat_findings([combined, partners])
        spans = cast("DataFrame[Spans]", drop_held(self.spans, combined))
        return replace(self, findings=combined, spans=spans)

    def advance(
        self, model: type[NextSpans], spans: pl.DataFrame, *findings: pl.DataFrame
    ) -> "Draft[NextSpans]":
        """Return the next stage's draft, with its spans checked against their model."""
        draft: Draft[Any] = replace(self, spans=cast("DataFrame[Spans]", spans))
        draft = draft.with_findings(*findings)
        model.check(draft.spans)
        return draft

    def placement(self) -> Placement:
        """Return the look-up tables that assign each profile row to a point, day and band."""
        held = held_points(self.findings)["point_id"].drop_nulls()
        return build_placement(self.month, self.spans, held, self.nt_quarters)

    def outages(self) -> pl.DataFrame:
        """Return the month's compensator outages at the points that are not held."""
        return list_compensator_outages(drop_held(self.events, self.findings))


def build_draft(month: Month, tables: InputTables) -> Draft[ContractedSpans]:
    """Cut the contracts into the month's spans, and run every check that needs no profile."""
    book, rejected = tables.book, tables.contracts.rejected_in_range("valid_from", "valid_to")
    periods = build_periods_until(month, tables.contracts.valid, book)
    events = tables.events.valid.filter(month=str(month))
    spans = (
        cut_spans(month, periods, book)
        .pipe(with_events, events)
        .pipe(levy_prices.with_levy_prices, month, tables.levies, book)
    )
    due = readings.select_due_readings(month, tables.readings.valid, spans)
    windows = tables.nt_windows.filter(pl.col("schedule").is_in(spans["nt_schedule"].implode()))
    schedules, nt = windows.select("schedule").unique(), list_nt_quarters(month, windows)
    reach = find_lookback_starts(month, spans, periods, due)
    unreadable = rejected.filter(month.overlaps("valid_from", "valid_to"))
    members = pl.concat(rows.select("point_id", "traction_group") for rows in (spans, unreadable))
    no_findings = concat_findings([])
    draft = Draft(
        month, book, ContractedSpans.check(spans), no_findings, due, events, schedules, nt, members
    ).with_findings(
        contract_faults.check_rejected_rows(month, rejected, reach),
        contract_faults.check_overlapping_rows(month, periods, reach),
        *contract_faults.check_contract_terms(spans, book),
        linked_points.check_feeders(spans, book),
        linked_points.check_traction_groups(spans, book),
        linked_points.check_mixed_invoices(spans),
        levy_groups.check_levy_groups(spans, tables.levies),
        overflow.check_reading_overflow(due),
        *check_events(month, tables.events, spans),
        *readings.check_readings(month, tables.readings, due, periods),
    )
    # A held point needs no warnings.
    periods = drop_held(periods, draft.findings)
    scheduled = pl.col("nt_schedule").is_in(schedules["schedule"].implode())
    return draft.advance(
        ContractedSpans,
        levy_prices.with_reading_prices(draft.spans, due, tables.levies, book),
        levy_prices.check_levy_operators(tables.levies, book),
        *check_term_changes(month, periods, book),
        *check_durations(month, periods, book),
        *check_unusual_terms(draft.spans, book),
        levy_groups.check_readings_across_changes(due, draft.spans, periods),
        check_nt_hours(month, draft.spans.filter(scheduled), nt, book),
        check_blocked_heating_schedules(draft.spans.filter(scheduled), nt),
    )


def add_measures(
    draft: Draft[ContractedSpans], measures: pl.DataFrame, findings: pl.DataFrame
) -> Draft[MeasuredSpans]:
    """Give each span its energy and peaks, from the profiles or from the readings.

    `measures` has one row per interval-metered span, and `findings` the faults in the profiles.
    """
    draft = draft.with_findings(findings)
    spans = draft.spans.join(measures, on="span", how="left", maintain_order="left").pipe(
        readings.with_readings, draft.readings
    )
    return draft.advance(
        MeasuredSpans,
        spans,
        *check_span_measures(spans, draft.nt_schedules["schedule"], draft.book),
        *check_exempt_energy(spans),
        *overflow.check_amount_overflow(spans, draft.book),
    )


def add_trial_floors(draft: Draft[MeasuredSpans], floors: pl.DataFrame) -> Draft[CheckedSpans]:
    """Give each trial its RK, and hold a trial whose floor is unknown.

    `floors` has one row per account, with `previous_rk_kw`.
    """
    spans = with_trial_rk(draft.spans, floors, draft.book)
    return draft.advance(CheckedSpans, spans, check_unknown_floors(draft.month, spans))


def add_anomalies(
    draft: Draft[CheckedSpans],
    days: pl.DataFrame,
    tables: InputTables,
    past: EarlierMonths,
    shipped_prices: pl.DataFrame,
    vat_rates: VatRates,
) -> Draft[CheckedSpans]:
    """Hold the points whose data is impossible, and mark the data and prices that are doubtful.

    This step alone sees more than the draft, so it must never change an amount.

    Args:
        draft: The measured month.
        days: One row per interval-metered span and day.
        tables: The inputs, for their earlier rows.
        past: The earlier months to compare with.
        shipped_prices: The shipped decisions' prices, which show what a plausible price is.
        vat_rates: The rates that Slovakia has had.
    """
    tables = tables.until(draft.month)
    meter_anomalies = check_meter_data(draft.spans, days, draft.readings, tables, past)
    spans = drop_held(draft.spans, meter_anomalies)
    findings = [
        meter_anomalies,
        check_prices(
            spans, draft.readings, tables, compute_price_ranges(shipped_prices, tables.settings)
        ),
        *check_lapsed_levies(spans, tables.levies, past),
        check_vat(draft.month, spans, tables, vat_rates),
        check_transformer_losses(spans, tables.settings),
        levy_groups.check_unlikely_groups(spans, draft.book),
    ]
    return draft.with_findings(apply_hold_doubtful(concat_findings(findings), tables.settings))


def price_draft(
    draft: Draft[CheckedSpans], read_determinants: Callable[[Month], pl.DataFrame]
) -> Bill:
    """Price every span, and return the month's tables.

    `read_determinants` gives those of an earlier month, or no rows if it was never settled.
    """
    book = draft.book
    priced = price_spans(draft.spans, book)
    findings = [
        draft.findings,
        *check_tg_phi(priced.spans),
        check_unlisted_transformers(priced.spans, book),
        check_export_overruns(priced.spans, book),
        check_vt_share(draft.month, priced.spans, book, read_determinants),
        levy_prices.check_missing_levies(priced.spans),
    ]
    return build_bill(draft.month, priced, draft.readings, concat_findings(findings))
