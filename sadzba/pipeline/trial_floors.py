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
        accounts = spans.filter("trial").select(ACCOUNT).unique()
        zero = accounts.with_columns(previous_rk_kw=pl.lit(0, EXACT))
        if accounts.is_empty():
            return zero
        before, book = month - 1, self.tables.book
        contracts = self.tables.contracts.valid.join(accounts, on="point_id", how="semi")
        last = select_last_spans(
            cut_spans(before, build_periods_until(before, contracts, book), book), accounts
        )
        floors = [
            zero.join(last, on=ACCOUNT, how="anti"),
            select_floors(last.filter(~pl.col("trial")), "rk_kw").fill_null(0),
        ]
        if len(trials := last.filter("trial")):
            settled = select_last_spans(self.history.determinants(before), trials).filter("trial")
            floors.append(select_floors(settled, "billed_rk_kw"))
            unsettled = trials.join(settled, on=ACCOUNT, how="anti", maintain_order="left")
            if len(measurable := unsettled.filter(book.has("trial"), metering="interval")):
                floors.append(self._compute_from_profiles(before, measurable))
        return pl.concat(floors)

    def _compute_from_profiles(self, month: Month, trials: pl.DataFrame) -> pl.DataFrame:
        """Work out the RK that these trials would be billed in a month that was never settled."""
        events = self.tables.events.valid
        spans = with_events(trials, events.filter(month=str(month)))
        placement = build_partial_placement(month, spans, pl.lit(False), pl.col("estimate_gaps"))
        no_outages = list_compensator_outages(events.clear())
        result = measure_month(
            self.profiles, placement, no_outages, self.estimate_gaps, self.workers
        )
        measured = drop_held(trials, result.findings).join(
            result.measures, on="span", maintain_order="left"
        )
        billed = with_trial_rk(measured, self.find(month, measured), self.tables.book)
        return select_floors(billed, "trial_rk_kw")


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
