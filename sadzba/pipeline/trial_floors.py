"""Finds each trial's floor: the RK that its account was billed in the month before.

| the account's last span in the month before | the floor                                     |
|---------------------------------------------|-----------------------------------------------|
| none                                        | 0                                             |
| not a trial                                 | the RK in force, from the contracts           |
| a trial, in the ledger                      | the RK that was billed                        |
| a trial, not in the ledger                  | the RK that its profiles give, by these rules |
"""

from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from sadzba.ledger.history import History, follow_trials_back
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.measuring import measure_month
from sadzba.profiles.workers import Workers
from schemas.dtypes import EXACT
from transforms.common.findings import concat_findings, drop_held
from transforms.common.month import Month
from transforms.common.tables import InputTables
from transforms.contracts.events import list_compensator_outages, with_events
from transforms.contracts.month_spans import cut_spans
from transforms.contracts.periods import ACCOUNT, build_periods_until
from transforms.determinants.trials import (
    find_changed_floors,
    make_stale_floor_warnings,
    select_floors,
    select_last_spans,
    with_trial_rk,
)
from transforms.metering.placement import build_partial_placement


@dataclass(frozen=True)
class FloorFinder:
    """The three sources of a floor: the contracts, the settled months and the profiles."""

    tables: InputTables
    profiles: Catalogue
    history: History
    estimate_gaps: bool
    workers: Workers

    def find(self, month: Month, spans: pl.DataFrame) -> pl.DataFrame:
        """Return `previous_rk_kw` for each account in a trial. An unknown floor has no row."""
        known, unsettled = _look_back(month, spans, self.tables, self.history)
        if unsettled.is_empty():
            return known
        return pl.concat([known, self._compute_from_profiles(month - 1, unsettled)])

    def _compute_from_profiles(self, month: Month, spans: pl.DataFrame) -> pl.DataFrame:
        """Work out the RK that these trials would be billed in a month that was never settled."""
        placement = build_partial_placement(month, spans, pl.lit(False), pl.col("estimate_gaps"))
        no_outages = list_compensator_outages(self.tables.events.valid.clear())
        result = measure_month(
            self.profiles, placement, no_outages, self.estimate_gaps, self.workers
        )
        measured = drop_held(spans, result.findings).join(
            result.measures, on="span", maintain_order="left"
        )
        billed = with_trial_rk(measured, self.find(month, measured), self.tables.book)
        return select_floors(billed, "trial_rk_kw")


@dataclass(frozen=True)
class FloorSources:
    """What a month's floors come from, as far as can be told without reading any profile."""

    accounts: pl.DataFrame
    """The accounts that are in a trial."""
    known: list[pl.DataFrame]
    """The floors that the contracts and the ledger give: the month's own, then earlier months'."""
    unsettled: dict[Month, pl.DataFrame]
    """The spans of each earlier month whose profiles have to be measured."""


def trace_floors(
    month: Month, spans: pl.DataFrame, tables: InputTables, history: History
) -> FloorSources:
    """Take the same steps back as `FloorFinder`, and return what it would use."""
    sources = FloorSources(spans.filter("trial").select(ACCOUNT).unique(), [], {})
    while True:
        known, spans = _look_back(month, spans, tables, history)
        sources.known.append(known)
        if spans.is_empty():
            return sources
        month -= 1
        sources.unsettled[month] = spans


def list_floor_months(month: Month, history: History) -> pl.DataFrame:
    """Return each settled trial's `point_id`, with every `month` that its floor came through."""
    trials = history.trials(month)
    earlier = [rows for _, rows in follow_trials_back(month, trials, history.trials)]
    return pl.concat([trials.clear(), *earlier]).select("point_id", "month")


def _look_back(
    month: Month, spans: pl.DataFrame, tables: InputTables, history: History
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the floors that need no profiles, and the other trials' spans in the month before."""
    accounts = spans.filter("trial").select(ACCOUNT).unique()
    zero = accounts.with_columns(previous_rk_kw=pl.lit(0, EXACT))
    if accounts.is_empty():
        return zero, spans.clear()
    before, book = month - 1, tables.book
    contracts = tables.contracts.valid.join(accounts, on="point_id", how="semi")
    periods = build_periods_until(before, contracts, book)
    last = select_last_spans(cut_spans(before, periods, book), accounts)
    floors = [
        zero.join(last, on=ACCOUNT, how="anti"),
        select_floors(last.filter(~pl.col("trial")), "rk_kw").fill_null(0),
    ]
    if len(trials := last.filter("trial")):
        settled = select_last_spans(history.determinants(before), trials).filter("trial")
        floors.append(select_floors(settled, "billed_rk_kw"))
        unsettled = trials.join(settled, on=ACCOUNT, how="anti", maintain_order="left")
        measurable = unsettled.filter(book.has("trial"), metering="interval")
        trials = with_events(measurable, tables.events.valid.filter(month=str(before)))
    return pl.concat(floors), trials


def warn_of_outdated_floors(month: Month, spans: pl.DataFrame, history: History) -> pl.DataFrame:
    """Warn of each trial whose floor comes through a month that was settled on an old floor."""
    read = lru_cache(maxsize=1)(history.determinants)
    earlier_trials = follow_trials_back(
        month, spans.filter("trial"), lambda earlier: read(earlier).filter("trial")
    )
    return concat_findings(
        make_stale_floor_warnings(earlier, find_changed_floors(read(earlier - 1), trials))
        for earlier, trials in earlier_trials
    )
