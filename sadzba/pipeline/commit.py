"""The last stage: a bill becomes the month's next version, unless its results are unchanged."""

from contextlib import nullcontext
from dataclasses import replace

import polars as pl

from sadzba.common.errors import InputError
from sadzba.inputs.folder import Inputs
from sadzba.ledger.guards import check_inputs_unchanged, check_same_portfolio
from sadzba.ledger.manifest import PROGRAM_VERSION, build_manifest, identify_input_files
from sadzba.ledger.store import Fingerprint, UnwrittenVersion, Version
from sadzba.ledger.writing import lock_ledger, write_recheck, write_version
from sadzba.pipeline.earlier_releases import list_changed_profiles, list_changed_tables
from sadzba.pipeline.fingerprint import take_fingerprint
from sadzba.pipeline.held_limit import count_held
from sadzba.pipeline.run import MonthOutcome, MonthRun, Status
from sadzba.pipeline.stages import CheckedMonth
from sadzba.pipeline.staleness import find_stale_after_run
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
    run: MonthRun, inputs: Inputs, draft: Draft[ContractedSpans], checked: CheckedMonth, bill: Bill
) -> MonthOutcome:
    """Write the bill to the ledger as a new version, if it differs from the month's newest."""
    job, month, ledger = run.job, run.month, run.ledger
    if not is_empty_month(draft, bill) or ledger.newest(month):
        fingerprint = take_fingerprint(run.context, job.data, inputs, draft, checked)
        with nullcontext() if job.dry_run else lock_ledger(ledger):
            version, status = _write_if_changed(run, inputs, fingerprint, bill)
    elif run.in_backfill:
        version, status = UnwrittenVersion(ledger.path, month, 0, bill, {}), "no contracts"
    else:
        raise no_contracts_error([month])
    if isinstance(version, UnwrittenVersion):
        ledger = replace(ledger, unwritten=(version,))
    stale, settings = [], inputs.tables.settings
    if not run.in_backfill:
        stale = find_stale_after_run(ledger, job.data, [month], job.dry_run, inputs)
    return MonthOutcome(
        version,
        status,
        invoices=len(bill.invoices),
        held=len(held_points(bill.findings)),
        doubtful=bill.findings.filter(DOUBTFUL)["point_id"].n_unique(),
        has_contracts=_has_contracts(draft),
        dry_run=job.dry_run,
        month_before=run.ledger.newest(month - 1),
        held_share=count_held(version, None if job.dry_run else settings.max_held_percent),
        stale=stale,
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
    run: MonthRun, inputs: Inputs, fingerprint: Fingerprint, bill: Bill
) -> tuple[Version, Status]:
    job, month, ledger = run.job, run.month, run.ledger
    used = identify_input_files(month, inputs.table_hashes, inputs.decisions, inputs.profiles)
    previous = ledger.newest(month)
    check_inputs_unchanged(job.data, month, used, inputs.profiles, previous)
    if previous:
        before = previous.bill()
        bill = build_next_version(bill, before)
        check_same_portfolio(job.data, previous, before, bill)
        if _has_same_results(bill, before, previous, inputs):
            if not job.dry_run and previous.fingerprints()[-1:] != [fingerprint]:
                write_recheck(ledger, previous, fingerprint)
            return previous, "unchanged"
    version = ledger.locate(month, previous.number + 1 if previous else 1)
    options = {
        "data": str(job.data),
        "estimate_gaps": job.estimate_gaps,
        "dask": job.dask,
        "direct": run.flow_run is None,
    }
    extra_keys = {"delta_version": inputs.profiles.delta_version, "fingerprint": fingerprint}
    manifest = build_manifest(version, options, run.flow_run, used, previous, **extra_keys)
    if job.dry_run:
        version = UnwrittenVersion(version.path, month, version.number, bill, manifest)
    else:
        write_version(ledger, version, bill, manifest)
    return version, "corrected" if previous else "new"


def _has_same_results(bill: Bill, before: Bill, previous: Version, inputs: Inputs) -> bool:
    """Return whether a bill equals the previous version's, apart from what an upgrade changes.

    An upgrade may add columns and reword findings. So another release's messages are compared
    only if the inputs have changed, and then only by the numbers in them.
    """
    ignored = previous.missing_columns()
    if previous.manifest()["program_version"] == PROGRAM_VERSION:
        return same_results(bill, before, apart_from=ignored)
    if not list_changed_tables(previous, inputs) and not list_changed_profiles(previous, inputs):
        ignored.add("message")
    return same_results(_without_wording(bill), _without_wording(before), apart_from=ignored)


def _without_wording(bill: Bill) -> Bill:
    """Reduce each finding's message to the sorted numbers in it."""
    numbers = pl.col("message").str.extract_all(r"\d+").list.sort().list.join(" ")
    return replace(bill, findings=bill.findings.with_columns(numbers).sort(pl.all()))
