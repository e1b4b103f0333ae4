"""The settlement of one month, stage by stage."""

from dataclasses import dataclass, replace

import polars as pl

from flows.basics.places import check_outside_profiles
from flows.basics.text import counted
from flows.inputs.folder import read_inputs
from flows.ledger.store import Ledger
from flows.profiles.catalogue import Catalogue
from flows.profiles.measuring import Workers, measure
from flows.stages.commit import commit
from flows.stages.floors import Settled, floors_for, outdated_floors
from flows.stages.run import Job, Outcome
from flows.stages.stage import Stages
from transforms import settlement
from transforms.basics.month import Month
from transforms.contracts.events import outages_in
from transforms.metering.placement import Placement
from transforms.settlement import Draft


@dataclass(frozen=True)
class Metered:
    draft: Draft
    rows: int
    points_read_twice: int


def settle_month(job: Job, month: Month, stages: Stages, workers: Workers) -> Outcome:
    check_outside_profiles(job.ledger, "--ledger")
    ledger = Ledger.open(job.ledger)
    inputs = stages.run(
        "read inputs",
        lambda: read_inputs(job.data),
        lambda it: (
            f"{counted(len(it.tables.contracts.valid), 'contract row')} and "
            f"{counted(len(it.profiles.files), 'profile file')}"
        ),
    )
    draft = stages.run(
        "build spans",
        lambda: settlement.draft_of(month, inputs.tables).noting(inputs.findings),
        lambda it: (
            f"{counted(len(it.spans), 'span')} of "
            f"{counted(it.spans['point_id'].n_unique(), 'point')}"
        ),
    )
    metered = stages.run(
        "measure profiles",
        lambda: measure_draft(
            draft, inputs.profiles, ledger.determinants, job.estimate_gaps, workers
        ),
        lambda it: (
            f"{counted(it.rows, 'row')} ({counted(it.points_read_twice, 'point')} read twice)"
        ),
    )
    bill = stages.run(
        "price",
        lambda: settlement.billed(metered.draft, ledger.determinants),
        lambda it: (
            f"{counted(len(it.invoice_lines), 'line')} on {counted(len(it.invoices), 'invoice')}"
        ),
    )
    return stages.run(
        "commit",
        lambda: commit(job, month, inputs, bill, ledger, stages.flow_run),
        lambda it: f"{month} version {it.version.number} ({it.status})",
    )


def measure_draft(
    draft: Draft,
    profiles: Catalogue,
    settled: Settled,
    estimate: bool,
    workers: Workers,
    whole_portfolio: bool = True,
) -> Metered:
    """Gives the spans their measures, and the trials their floors."""

    def measure_earlier(placement: Placement) -> tuple[pl.DataFrame, pl.DataFrame]:
        no_outages = outages_in(draft.tables.events.valid.clear())
        earlier = measure(profiles, placement, no_outages, estimate, workers)
        return earlier.measures, earlier.findings

    placement = replace(draft.placement(), whole_portfolio=whole_portfolio)
    measured = measure(profiles, placement, draft.outages(), estimate, workers)
    draft = settlement.with_measures(draft, measured.measures, measured.findings)
    floors = floors_for(draft.month, draft.spans, draft.tables, settled, measure_earlier)
    draft = settlement.with_floors(draft, floors)
    draft = draft.noting(outdated_floors(draft.month, draft.spans, settled))
    return Metered(draft, measured.rows, measured.points_read_twice)
