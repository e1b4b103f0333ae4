"""The last stage: a bill becomes the month's next version, unless nothing has changed."""

from pathlib import Path

import polars as pl

from flows.basics.errors import InputError, SadzbaError
from flows.inputs.decisions import read_decisions
from flows.inputs.folder import Inputs, sha256, table_paths
from flows.ledger.commit import locked, write_version
from flows.ledger.manifest import Fingerprints, changes_between, in_brief, manifest_of
from flows.ledger.store import Version
from flows.office.sheets import content_of
from flows.profiles.catalogue import Catalogue, catalogue_of
from flows.stages.floors import stale_months
from flows.stages.run import Job, Outcome, Run, Status
from flows.stages.stage import stage
from tariffs.loading import DecisionFile
from transforms.basics.findings import held_points
from transforms.basics.month import Month
from transforms.invoices.bill import Bill
from transforms.invoices.corrections import same_results, succeeding


def _size(outcome: Outcome) -> str:
    return f"{outcome.version.month} version {outcome.version.number} ({outcome.status})"


@stage(_size)
def commit(run: Run, inputs: Inputs, bill: Bill) -> Outcome:
    job, month, ledger, flow_run = run.job, run.month, run.ledger, run.flow_run
    used = _fingerprints(month, inputs.table_hashes, inputs.decisions, inputs.profiles)
    options = {
        "data": str(job.data),
        "estimate_gaps": job.estimate_gaps,
        "dask": job.dask,
        "direct": flow_run is None,
    }

    def outcome(version: Version, status: Status) -> Outcome:
        stale = stale_months(month, bill.determinants, ledger)
        return Outcome(version, status, len(bill.invoices), len(held_points(bill.findings)), stale)

    with locked(ledger):
        _check_unchanged(job, month, used)
        if previous := ledger.newest(month):
            before = previous.bill()
            _check_same_portfolio(job, inputs, previous, before)
            bill = succeeding(bill, before)
            if same_results(bill, before):
                return outcome(previous, "unchanged")
        version = ledger.place(month, previous.number + 1 if previous else 1)
        write_version(
            ledger, version, bill, manifest_of(version, options, flow_run, used, previous)
        )
    return outcome(version, "corrected" if previous else "new")


def _check_same_portfolio(job: Job, inputs: Inputs, previous: Version, before: Bill) -> None:
    """Another folder with none of the month's points would credit every invoice."""
    contracts, folder = inputs.tables.contracts, previous.manifest()["options"]["data"]
    points = pl.concat([contracts.valid["point_id"], contracts.rejected["point_id"]])
    kept = before.invoices["point_id"].is_in(points.implode())
    if len(kept) and not kept.any() and Path(folder).resolve() != job.data.resolve():
        raise InputError(
            f"{job.ledger} has {previous.month} settled from {folder}, and {job.data} has none of "
            "its points, so all its invoices would be credited. Give each DATA folder its own "
            "--ledger."
        )


def _fingerprints(
    month: Month, tables: dict[str, str], decisions: list[DecisionFile], profiles: Catalogue
) -> Fingerprints:
    in_force = [
        it
        for it in decisions
        if it.decision.valid_from <= month.last_day and it.decision.valid_to >= month.first_day
    ]
    return {
        "tables": tables,
        "decisions": {it.decision.number: it.sha256 for it in in_force},
        "profiles": {it.name: it.fingerprint for it in profiles.touching(month)},
    }


def _check_unchanged(job: Job, month: Month, used: Fingerprints) -> None:
    """Under the lock, so that a slower run can't put older inputs on top of newer ones."""
    try:
        tables = {path.name: sha256(content_of(path)) for path in table_paths(job.data).values()}
        now = _fingerprints(
            month, tables, read_decisions(job.data), catalogue_of(job.data / "profiles")
        )
        changed = in_brief(changes_between(used, now))
    except SadzbaError as error:
        changed = str(error).rstrip(".")
    if changed:
        raise SadzbaError(
            f"The input changed during the run: {changed}. Nothing was written for {month}. "
            "Run again."
        )
