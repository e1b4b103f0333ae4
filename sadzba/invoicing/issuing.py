"""Runs `sadzba issue`.

The documents are drafted twice. The first time writes nothing, so that every reason to refuse the
run is found before a number is used. The second time registers them and writes their files.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.locations import Location
from sadzba.common.terminal import log, progress_bar
from sadzba.common.text import format_count
from sadzba.inputs.customers import read_parties
from sadzba.inputs.decisions import read_decisions
from sadzba.invoicing.drafting import DocumentDrafter, IssueContext
from sadzba.invoicing.due import find_due_invoices, list_held_points
from sadzba.invoicing.issue_summary import IssueSummary
from sadzba.invoicing.last_numbers import NumberRecord, open_number_record
from sadzba.invoicing.output import DocumentFiles, OutputFolder
from sadzba.invoicing.overlaps import find_overlaps
from sadzba.ledger.history import History
from sadzba.ledger.location import announce_ledger
from sadzba.ledger.register import Register, lock_register
from sadzba.ledger.store import Ledger
from sadzba.pipeline.staleness import find_stale_months
from sadzba.pipeline.trial_floors import list_floor_months
from schemas.findings import SEVERITIES, Notice, Warned
from schemas.names import TIME_ZONE
from transforms.common.findings import DOUBTFUL
from transforms.common.month import Month

_MIN_FOR_PROGRESS_BAR = 50
# A future date that is further than this from the supply probably has a mistyped year.
_MAX_FUTURE_DELAY = timedelta(days=364)
_OLD_DETAILS_WARNING = (
    "a note keeps its invoice's details of a party whose IČO has changed or tax id is gone"
)


@dataclass(frozen=True)
class IssueRequest:
    """The arguments of `sadzba issue`."""

    data: Location
    month: Month
    ledger: Path
    output: Path
    day: date | None = None
    """The date of the documents. None means today."""
    dry_run: bool = False
    new_series: bool = False
    """Whether to issue even if DATA records a number that the ledger lacks."""


def issue_documents(request: IssueRequest) -> IssueSummary:
    """Issue the documents that the month's newest version calls for.

    A document is registered before its files are written, and a rerun writes any missing file.
    """
    ledger = Ledger.existing(request.ledger)
    output = OutputFolder(request.output, request.dry_run)
    output.check_location(request.data)
    announce_ledger(ledger, request.data)
    with (
        nullcontext(Register(ledger)) if request.dry_run else lock_register(ledger) as register,
        open_number_record(request.data, register, request.dry_run) as record,
    ):
        if not request.new_series:
            record.check_register()
        # Early, so that old documents can be restored whatever has happened to their inputs.
        _restore_missing_files(register, request.month, output)
        if stale := find_stale_months(ledger, request.data, [request.month]):
            raise InputError(f"{stale[0]} Settle it again ({stale[0].command}), and then issue.")
        context = _read_context(request, ledger, register)
        summary = _check_and_summarise(context, output)
        with _explain_write_errors():
            record.update()
        if summary.count and not request.dry_run:
            _register_and_write(context, output, record, summary.count)
    return summary


def _restore_missing_files(register: Register, month: Month, output: OutputFolder) -> None:
    """Write again the files of the month's issued documents that the output folder lacks."""
    count = len(register.read(["number"], register.batches([month])))
    with (
        progress_bar("Checking the issued files", count, _MIN_FOR_PROGRESS_BAR) as advance,
        _explain_write_errors(),
    ):
        for checked in output.restore_missing(register, month):
            advance(checked)
    if output.restored:
        verb = "Would write" if output.dry_run else "Wrote"
        log.info(f"{verb} {format_count(output.restored, 'missing file')} again in {output.path}.")


def _read_context(request: IssueRequest, ledger: Ledger, register: Register) -> IssueContext:
    """Read the month's newest version, its due invoices and the parties."""
    version = ledger.version(request.month)
    decision_names = {
        file.decision.operator: file.decision.name
        for file in read_decisions(request.data)
        if file.decision.valid_from <= request.month.last_day
    }
    today = datetime.now(ZoneInfo(TIME_ZONE)).date()
    due = find_due_invoices(register, version).join(
        _find_stale_floors(ledger, request), on="point_id", how="left", maintain_order="left"
    )
    overlaps = find_overlaps(ledger, register, version, due)
    due = due.join(overlaps, on=["point_id", "customer_id"], how="left", maintain_order="left")
    parties = read_parties(request.data)
    return IssueContext(
        version, register, due, parties, decision_names, request.day or today, today
    )


def _find_stale_floors(ledger: Ledger, request: IssueRequest) -> pl.DataFrame:
    """Return one row per `point_id` whose trial's floor depends on a stale month.

    `stale_floor` is the first such month.
    """
    sources = list_floor_months(request.month, History(ledger))
    months = set(map(Month.parse, sources["month"].unique()))
    stale = find_stale_months(ledger, request.data, months)
    stale_sources = sources.filter(pl.col("month").is_in([str(entry.month) for entry in stale]))
    return stale_sources.group_by("point_id").agg(stale_floor=pl.col("month").min())


def _check_and_summarise(context: IssueContext, output: OutputFolder) -> IssueSummary:
    """Draft every document without writing it, and return the summary.

    Raises:
        InputError: If the date or a number can't be used, or if missing details of the seller or
            of all customers leave nothing to issue.
    """
    drafter = DocumentDrafter(context)
    summary = IssueSummary(context.version, context.issue_date, context.today, output)
    for batch in drafter.draft_batches():
        for document in batch:
            _check_issue_date(context, document.supply_date)
            output.check_number_unused(document.number)
            summary.add(document)

    customers = context.parties.customers
    setup_faults = sorted(drafter.seller_faults)
    if drafter.left_out and customers.valid.is_empty() and customers.rejected.is_empty():
        setup_faults.append(
            "DATA has no customers. Add customers.csv, with the columns customer_id, name, street, "
            "city and postcode, and a firm's ico, dic and ic_dph."
        )
    if setup_faults and not summary.count:
        raise InputError("\n".join(setup_faults))

    held_by_reason = defaultdict(list)
    for point, code in list_held_points(context.version).rows():
        reason = f"Held ({code}). `sadzba explain` gives the cause. Fix it, and settle again."
        held_by_reason[reason].append(point or "a row with no point_id")
    if drafter.parties_with_old_details:
        summary.names_by_warning[_OLD_DETAILS_WARNING] = drafter.parties_with_old_details
    if summary.count:
        summary.names_by_warning |= _collect_settlement_warnings(context)
    summary.is_first_issue = not context.register.batches()
    summary.left_out = held_by_reason | drafter.left_out
    return summary


def _check_issue_date(context: IssueContext, supply_date: date) -> None:
    """Refuse a date before the day of supply, or one whose year looks mistyped."""
    issue_date = context.issue_date
    if issue_date < supply_date:
        raise InputError(
            f"The date {issue_date} lies before {supply_date}, the day of supply. "
            "Give a later --date."
        )
    if issue_date > max(context.today, supply_date + _MAX_FUTURE_DELAY):
        raise InputError(
            f"The date {issue_date} lies in the future, and a year after {supply_date}, the day of "
            "supply. Check the year of --date."
        )


def _collect_settlement_warnings(context: IssueContext) -> dict[str, set[str]]:
    """Return the points of each warning on the due invoices, for a last look before sending."""
    findings = context.version.table("findings")
    warned = findings.filter(~DOUBTFUL, severity=SEVERITIES[Warned]).join(
        context.due.filter(~pl.col("held")), on="point_id", how="semi"
    )
    by_code = warned.group_by("code").agg("point_id").sort("code")
    warnings = {f"settled with the warning {code}": set(points) for code, points in by_code.rows()}
    if messages := set(findings.filter(code=Notice.LEVIES_MISSING.value)["message"]):
        warnings["a levy is missing"] = {message.rstrip(".") for message in messages}
    return warnings


def _register_and_write(
    context: IssueContext, output: OutputFolder, record: NumberRecord, count: int
) -> None:
    """Draft the `count` documents again, and register each batch before writing its files."""
    output.ensure_writable()
    with progress_bar("Issuing", count, _MIN_FOR_PROGRESS_BAR) as advance, _explain_write_errors():
        for documents in DocumentDrafter(context).draft_batches():
            batch = []
            for document in documents:
                batch.append(DocumentFiles.render(document))
                advance(1)
            rows = [files.to_register_row() for files in batch]
            context.register.add(context.version.month, rows)
            record.update()
            for files in batch:
                output.write(files)


@contextmanager
def _explain_write_errors() -> Iterator[None]:
    """Turn an I/O error into a message which says that a rerun will finish the work."""
    try:
        yield
    except OSError as error:
        raise SadzbaError(
            f"{error.filename}: {error.strerror}. No number is lost. Fix that, and run the "
            "command again to finish."
        ) from None
