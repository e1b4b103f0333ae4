"""Finds the RK that each trial was billed the month before: in the ledger, or else in profiles."""

from collections.abc import Callable

import polars as pl

from sadzba.ledger.trials import Settled, outdated_floors
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.measuring import measure
from sadzba.profiles.workers import Workers
from schemas.dtypes import EXACT
from transforms import settlement
from transforms.common.findings import drop_held
from transforms.common.month import Month
from transforms.common.tables import InputTables
from transforms.contracts.events import outages_in, with_events
from transforms.contracts.periods import ACCOUNT, periods_until
from transforms.contracts.spans import spans_in
from transforms.determinants.trials import (
    floors_from,
    last_spans,
    with_trial_rk,
)
from transforms.metering.placement import Placement, bare_placement
from transforms.settlement import Draft

Measure = Callable[[Placement], tuple[pl.DataFrame, pl.DataFrame]]
"""Gives a placement's measures and findings."""


def with_floors(
    draft: Draft, profiles: Catalogue, settled: Settled, estimate: bool, workers: Workers
) -> Draft:
    def measure_earlier(placement: Placement) -> tuple[pl.DataFrame, pl.DataFrame]:
        no_outages = outages_in(draft.tables.events.valid.clear())
        wanted = estimate or draft.tables.settings.estimate_gaps
        earlier = measure(profiles, placement, no_outages, wanted, workers)
        return earlier.measures, earlier.findings

    floors = floors_for(draft.month, draft.spans, draft.tables, settled, measure_earlier)
    draft = settlement.with_floors(draft, floors)
    return draft.noting(outdated_floors(draft.month, draft.spans, settled))


def floors_for(
    month: Month, spans: pl.DataFrame, tables: InputTables, settled: Settled, measure: Measure
) -> pl.DataFrame:
    """`previous_rk_kw` per point and customer in a trial. Those that it can't find are left out."""
    accounts = spans.filter("trial").select(ACCOUNT).unique()
    none_before = accounts.with_columns(previous_rk_kw=pl.lit(0, EXACT))
    if accounts.is_empty():
        return none_before
    before, book = month - 1, tables.book
    contracts = tables.contracts.valid.join(accounts, on="point_id", how="semi")
    last = last_spans(spans_in(before, periods_until(before, contracts, book), book), accounts)
    trials = last.filter("trial")
    floors = [
        none_before.join(last, on=ACCOUNT, how="anti"),
        floors_from(last.filter(~pl.col("trial")), "rk_kw").fill_null(0),
    ]
    if len(trials):
        in_ledger = last_spans(settled(before), trials).filter("trial")
        floors.append(floors_from(in_ledger, "billed_rk_kw"))
        unsettled = trials.join(in_ledger, on=ACCOUNT, how="anti", maintain_order="left")
        if len(priceable := unsettled.filter(book.has("trial"), metering="interval")):
            floors.append(_from_profiles(before, priceable, tables, settled, measure))
    return pl.concat(floors)


def _from_profiles(
    month: Month, trials: pl.DataFrame, tables: InputTables, settled: Settled, measure: Measure
) -> pl.DataFrame:
    measures, findings = measure(_placement(month, trials, tables))
    measured = drop_held(trials, findings).join(measures, on="span", maintain_order="left")
    floors = floors_for(month, measured, tables, settled, measure)
    return floors_from(with_trial_rk(measured, floors, tables.book), "trial_rk_kw")


def _placement(month: Month, trials: pl.DataFrame, tables: InputTables) -> Placement:
    spans = with_events(trials, tables.events.valid.filter(month=str(month)))
    return bare_placement(month, spans, pl.lit(False), pl.col("estimate_gaps"))
