"""The last stage: a bill becomes the month's next version, unless its results are unchanged."""

from contextlib import nullcontext
from dataclasses import replace

import polars as pl

from sadzba.common.errors import InputError
from sadzba.inputs.folder import Inputs
from sadzba.ledger.basis import basis_of
from sadzba.ledger.guards import check_inputs_unchanged, check_same_portfolio
from sadzba.ledger.manifest import PROGRAM_VERSION, build_manifest, identify_input_files
from sadzba.ledger.staleness import causes_of, changed_inputs, stale_after
from sadzba.ledger.store import Basis, UnwrittenVersion, Version
from sadzba.ledger.writing import lock_ledger, write_recheck, write_version
from sadzba.pipeline.run import MonthOutcome, MonthRun, Status
from sadzba.pipeline.timing import stage
from schemas.spans import ContractedSpans
from transforms.common.findings import DOUBTFUL, held_points
from transforms.common.month import Month
from transforms.invoices.bill import Bill
from transforms.invoices.corrections import build_next_version, same_results
from transforms.settlement import Draft


def _describe_outcome(outcome: MonthOutcome) -> str:
    return f"{outcome.version.month} version {outcome.version.number} ({outcome.status})"


@stage(_describe_outcome)
def commit(
    run: MonthRun, inputs: Inputs, draft: Draft[ContractedSpans], bill: Bill
) -> MonthOutcome:
    """Write the bill to the ledger as a new version, if it differs from the month's newest."""
    job, month, ledger = run.job, run.month, run.ledger
    if not is_empty_month(draft, bill) or ledger.newest(month):
        basis = basis_of(draft, bill, inputs, job.data, job.estimate_gaps, ledger)
        with nullcontext() if job.dry_run else lock_ledger(ledger):
            version, status = _write_if_changed(run, inputs, basis, bill)
    elif run.in_backfill:
        version, status = UnwrittenVersion(ledger.path, month, 0, bill, {}), "no contracts"
    else:
        raise no_contracts_error([month])
    if isinstance(version, UnwrittenVersion):
        ledger = replace(ledger, unwritten=(version,))
    rehearsed = [month] if job.dry_run else []
    return MonthOutcome(
        version,
        status,
        invoices=len(bill.invoices),
        held=len(held_points(bill.findings)),
        doubtful=bill.findings.filter(DOUBTFUL)["point_id"].n_unique(),
        has_contracts=_has_contracts(draft),
        dry_run=job.dry_run,
        month_before=run.ledger.newest(month - 1),
        stale=[] if run.in_backfill else stale_after(ledger, job.data, rehearsed, inputs),
    )


def is_empty_month(draft: Draft[ContractedSpans], bill: Bill) -> bool:
    """Return whether a month has no contract in force, and no finding about any point."""
    return not _has_contracts(draft) and not bill.findings["point_id"].count()


def no_contracts_error(months: list[Month]) -> InputError:
    """Return the error for a run over months in which no contract is in force."""
    when = f"in {months[0]}" if len(months) == 1 else f"from {months[0]} to {months[-1]}"
    return InputError(
        f"No contract is in force {when}, so there is nothing to settle, and nothing was written. "
        "Check the month, and `valid_from` and `valid_to` in the contracts."
    )


def _has_contracts(draft: Draft[ContractedSpans]) -> bool:
    return bool(len(draft.spans) or len(held_points(draft.findings)))


def _write_if_changed(
    run: MonthRun, inputs: Inputs, basis: Basis, bill: Bill
) -> tuple[Version, Status]:
    job, month, ledger = run.job, run.month, run.ledger
    used = identify_input_files(month, inputs.table_hashes, inputs.decisions, inputs.profiles)
    check_inputs_unchanged(job.data, month, used)
    if previous := ledger.newest(month):
        before = previous.bill()
        check_same_portfolio(job.data, inputs, previous, before)
        bill = build_next_version(bill, before)
        if _has_same_results(bill, before, previous, run, inputs):
            if not job.dry_run and _needs_recheck_note(previous, run, inputs):
                write_recheck(ledger, previous, basis)
            return previous, "unchanged"
    version = ledger.locate(month, previous.number + 1 if previous else 1)
    options = {
        "data": str(job.data),
        "estimate_gaps": job.estimate_gaps,
        "dask": job.dask,
        "direct": run.flow_run is None,
    }
    extra_keys = {"delta_version": inputs.profiles.delta_version, "basis": basis}
    manifest = build_manifest(version, options, run.flow_run, used, previous, **extra_keys)
    if job.dry_run:
        version = UnwrittenVersion(version.path, month, version.number, bill, manifest)
    else:
        write_version(ledger, version, bill, manifest)
    return version, "corrected" if previous else "new"


def _has_same_results(
    bill: Bill, before: Bill, previous: Version, run: MonthRun, inputs: Inputs
) -> bool:
    """Return whether a bill equals the previous version's, apart from what an upgrade changes.

    An upgrade may add columns and reword findings. So another release's messages are compared
    only if the inputs have changed, and then only by the numbers in them.
    """
    ignored = previous.missing_columns()
    if previous.manifest()["program_version"] == PROGRAM_VERSION:
        return same_results(bill, before, apart_from=ignored)
    if not changed_inputs(previous, run.job.data, inputs):
        ignored.add("message")
    return same_results(_without_wording(bill), _without_wording(before), apart_from=ignored)


def _without_wording(bill: Bill) -> Bill:
    """Reduce each finding's message to the sorted numbers in it."""
    numbers = pl.col("message").str.extract_all(r"\d+").list.sort().list.join(" ")
    return replace(bill, findings=bill.findings.with_columns(numbers).sort(pl.all()))


def _needs_recheck_note(previous: Version, run: MonthRun, inputs: Inputs) -> bool:
    """Return whether the ledger doesn't yet know that these inputs give the version's results."""
    data = run.job.data
    return (
        not previous.bases()
        or previous.settled_from() != str(data.absolute())
        or any(causes_of(run.ledger, run.month, data, inputs))
    )
