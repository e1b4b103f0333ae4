"""A month's settlement around the profiles: what is known before them, and what follows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from transforms.charges.overruns import export_findings
from transforms.charges.pricing import price
from transforms.checks import holds, levy_groups, links, magnitudes
from transforms.checks.changes import change_warnings
from transforms.checks.durations import duration_warnings
from transforms.checks.oddities import contract_oddities, lapsed_schedules, short_schedules
from transforms.checks.vt_share import vt_share_warnings
from transforms.common.findings import concat_findings, drop_held, held_points
from transforms.common.month import Month
from transforms.common.tables import InputTables
from transforms.contracts.events import event_findings, outages_in, with_events
from transforms.contracts.periods import periods_until
from transforms.contracts.reach import reach_of
from transforms.contracts.schedules import nt_quarters
from transforms.contracts.spans import spans_in
from transforms.determinants import levy_prices
from transforms.determinants.tg_phi import tg_phi_findings
from transforms.determinants.transformer_losses import unlisted_transformers
from transforms.determinants.trials import unknown_floors, with_trial_rk
from transforms.invoices.bill import Bill, bill_of
from transforms.metering import readings
from transforms.metering.measures import measure_findings
from transforms.metering.placement import Placement, placement_of


@dataclass(frozen=True)
class Draft:
    """A month on its way to a bill. `spans` has only the points that no finding holds so far."""

    month: Month
    tables: InputTables
    spans: pl.DataFrame
    findings: pl.DataFrame
    readings: pl.DataFrame
    nt_quarters: pl.DataFrame
    traction_members: pl.DataFrame

    def noting(self, *findings: pl.DataFrame) -> "Draft":
        noted = concat_findings([self.findings, *findings])
        noted = concat_findings([noted, links.traction_partners(self.traction_members, noted)])
        return replace(self, findings=noted, spans=drop_held(self.spans, noted))

    def placement(self) -> Placement:
        held = held_points(self.findings)["point_id"].drop_nulls()
        return placement_of(self.month, self.spans, held, self.nt_quarters)

    def outages(self) -> pl.DataFrame:
        events = self.tables.events.valid.filter(month=str(self.month))
        return outages_in(drop_held(events, self.findings))


def draft_of(month: Month, tables: InputTables) -> Draft:
    """Builds the month's spans, and checks everything that needs no profile."""
    book, rejected = tables.book, tables.contracts.rejected_in_range("valid_from", "valid_to")
    periods = periods_until(month, tables.contracts.valid, book)
    spans = (
        spans_in(month, periods, book)
        .pipe(with_events, tables.events.valid.filter(month=str(month)))
        .pipe(levy_prices.with_levy_prices, month, tables.levies, book)
    )
    due = readings.readings_due(month, tables.readings.valid, spans)
    nt = nt_quarters(month, tables.nt_windows)
    reach = reach_of(month, spans, periods, due)
    unread = rejected.filter(month.overlaps("valid_from", "valid_to"))
    members = pl.concat(it.select("point_id", "traction_group") for it in (spans, unread))
    draft = Draft(month, tables, spans, concat_findings([]), due, nt, members).noting(
        holds.unreadable_rows(month, rejected, reach),
        holds.overlapping_rows(month, periods, reach),
        *holds.contract_holds(spans, book),
        links.feeder_holds(spans, book),
        links.traction_mismatches(spans, book),
        links.mixed_invoices(spans),
        levy_groups.unknown_groups(spans, tables.levies),
        magnitudes.oversized_readings(due),
        *event_findings(month, tables.events, spans),
        *readings.reading_findings(month, tables.readings, due, periods),
    )
    periods = drop_held(periods, draft.findings)
    scheduled = pl.col("nt_schedule").is_in(tables.nt_windows["schedule"].implode())
    return draft.noting(
        *change_warnings(month, periods, book),
        *duration_warnings(month, periods, book),
        *contract_oddities(draft.spans, book),
        levy_groups.readings_across_terms(due, draft.spans, periods),
        short_schedules(month, draft.spans.filter(scheduled), nt, book),
        lapsed_schedules(draft.spans.filter(scheduled), nt),
    )


def with_measures(draft: Draft, measures: pl.DataFrame, findings: pl.DataFrame) -> Draft:
    """Gives each span its energy, from the profiles or from the readings."""
    draft, tables = draft.noting(findings), draft.tables
    spans = (
        draft.spans.join(measures, on="span", how="left", maintain_order="left")
        .pipe(readings.with_readings, draft.readings)
        .pipe(levy_prices.with_reading_prices, draft.readings, tables.levies, tables.book)
    )
    lacks = measure_findings(spans, tables.nt_windows["schedule"], tables.book)
    return replace(draft, spans=spans).noting(
        *lacks, *magnitudes.oversized_amounts(spans, tables.book)
    )


def with_floors(draft: Draft, floors: pl.DataFrame) -> Draft:
    spans = with_trial_rk(draft.spans, floors, draft.tables.book)
    return replace(draft, spans=spans).noting(unknown_floors(draft.month, spans))


def billed(draft: Draft, settled: Callable[[Month], pl.DataFrame]) -> Bill:
    """Prices a measured draft. `settled` gives the determinants of an earlier month."""
    book = draft.tables.book
    priced = price(draft.spans, book)
    findings = [
        draft.findings,
        *tg_phi_findings(priced.spans),
        unlisted_transformers(priced.spans, book),
        export_findings(priced.spans, book),
        vt_share_warnings(draft.month, priced.spans, book, settled),
        *levy_prices.levy_findings(priced.spans, draft.tables.levies, book),
    ]
    return bill_of(draft.month, priced, concat_findings(findings))
