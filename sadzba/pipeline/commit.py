"""The last stage: a bill becomes the month's next version, unless nothing has changed."""

from contextlib import nullcontext
from dataclasses import replace

from sadzba.common.errors import InputError
from sadzba.inputs.folder import Inputs
from sadzba.ledger.basis import basis_of
from sadzba.ledger.commit import locked, write_recheck, write_version
from sadzba.ledger.guards import check_same_portfolio, check_unchanged, fingerprints
from sadzba.ledger.manifest import manifest_of
from sadzba.ledger.staleness import causes_of, changed_inputs, stale_after
from sadzba.ledger.store import Basis, Unwritten, Version
from sadzba.pipeline.run import Outcome, Run, Status
from sadzba.pipeline.stage import stage
from transforms.common.findings import DOUBTFUL, held_points
from transforms.common.month import Month
from transforms.invoices.bill import Bill
from transforms.invoices.corrections import same_results, succeeding
from transforms.settlement import Draft


def _size(outcome: Outcome) -> str:
    return f"{outcome.version.month} version {outcome.version.number} ({outcome.status})"


@stage(_size)
def commit(run: Run, inputs: Inputs, draft: Draft, bill: Bill) -> Outcome:
    """`draft` is the month as the tables alone make it, which is part of its basis."""
    job, month, ledger = run.job, run.month, run.ledger
    has_contracts = bool(len(draft.spans) or len(held_points(draft.findings)))
    if has_contracts or bill.findings["point_id"].count() or ledger.newest(month):
        basis = basis_of(draft, bill, inputs, job.data, job.estimate_gaps, ledger)
        with nullcontext() if job.dry_run else locked(ledger):
            version, status = _committed(run, inputs, basis, bill)
    elif run.in_backfill:
        version, status = Unwritten(ledger.path, month, 0, bill, {}), "no contracts"
    else:
        raise no_contracts([month])
    if isinstance(version, Unwritten):
        ledger = replace(ledger, unwritten=(version,))
    rehearsed = [month] * job.dry_run
    return Outcome(
        version,
        status,
        invoices=len(bill.invoices),
        held=len(held_points(bill.findings)),
        doubtful=bill.findings.filter(DOUBTFUL)["point_id"].n_unique(),
        has_contracts=has_contracts,
        dry_run=job.dry_run,
        month_before=run.ledger.newest(month - 1),
        stale=[] if run.in_backfill else stale_after(ledger, job.data, rehearsed, inputs),
    )


def no_contracts(months: list[Month]) -> InputError:
    when = f"in {months[0]}" if len(months) == 1 else f"from {months[0]} to {months[-1]}"
    return InputError(
        f"No contract is in force {when}, so there is nothing to settle, and nothing was written. "
        "Check the month, and `valid_from` and `valid_to` in the contracts."
    )


def _committed(run: Run, inputs: Inputs, basis: Basis, bill: Bill) -> tuple[Version, Status]:
    job, month, ledger = run.job, run.month, run.ledger
    used = fingerprints(month, inputs.table_hashes, inputs.decisions, inputs.profiles)
    check_unchanged(job.data, month, used)
    if previous := ledger.newest(month):
        before = previous.bill()
        check_same_portfolio(job.data, inputs, previous, before)
        bill = succeeding(bill, before)
        if same_results(bill, before, apart_from=_not_compared(previous, run, inputs)):
            if not job.dry_run and _is_news(previous, run, inputs):
                write_recheck(ledger, previous, basis)
            return previous, "unchanged"
    version = ledger.place(month, previous.number + 1 if previous else 1)
    options = {
        "data": str(job.data),
        "estimate_gaps": job.estimate_gaps,
        "dask": job.dask,
        "direct": run.flow_run is None,
    }
    more = {"delta_version": inputs.profiles.delta_version, "basis": basis}
    manifest = manifest_of(version, options, run.flow_run, used, previous, **more)
    if job.dry_run:
        version = Unwritten(version.path, month, version.number, bill, manifest)
    else:
        write_version(ledger, version, bill, manifest)
    return version, "corrected" if previous else "new"


def _not_compared(previous: Version, run: Run, inputs: Inputs) -> set[str]:
    """An upgrade alone corrects nothing: neither a column that it adds, nor its new wording."""
    upgraded = "basis" not in previous.manifest()
    reworded = upgraded and not changed_inputs(previous, run.job.data, inputs)
    return previous.younger_columns() | ({"message"} if reworded else set())


def _is_news(previous: Version, run: Run, inputs: Inputs) -> bool:
    """Whether the ledger has yet to learn that these inputs give those results."""
    data = run.job.data
    return (
        not previous.bases()
        or previous.settled_from() != str(data.absolute())
        or any(causes_of(run.ledger, run.month, data, inputs))
    )
