"""`sadzba issue`: a rehearsal that finds every refusal, and then the same walk in earnest."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from flows.basics.errors import InputError, SadzbaError
from flows.basics.locations import Location
from flows.basics.terminal import log, progress
from flows.basics.text import counted
from flows.documents.drafting import Desk, Drafting
from flows.documents.due import due_invoices, holds
from flows.documents.output import Output, Rendered
from flows.documents.summary import Summary
from flows.inputs.decisions import read_decisions
from flows.inputs.parties import read_parties
from flows.ledger.register import Register, writing
from flows.ledger.staleness import stale_months
from flows.ledger.store import Ledger, Version
from schemas.names import TIME_ZONE
from transforms.basics.month import Month

_MANY = 50
_AS_BEFORE = "a note keeps its invoice's details of a party whose IČO has changed or tax id is gone"


@dataclass(frozen=True)
class Order:
    data: Location
    month: Month
    ledger: Path
    output: Path
    day: date | None = None
    dry_run: bool = False


def issue(order: Order) -> Summary:
    """A document is registered before its files are written, and a rerun writes what is missing."""
    ledger, output = Ledger.existing(order.ledger), Output(order.output, order.dry_run)
    output.check_place(ledger.path)
    with nullcontext(Register(ledger)) if order.dry_run else writing(ledger) as register:
        # First, so that old documents can be had again whatever has become of their input.
        _restore(register, order.month, output)
        if stale := stale_months(ledger, order.data, [order.month]):
            raise InputError(f"{stale[0]} Settle it again, and then issue.")
        desk = _desk(order, ledger.version(order.month), register)
        summary = _rehearsed(desk, output)
        if summary.count and not order.dry_run:
            _issue(desk, output, summary.count)
    return summary


def _restore(register: Register, month: Month, output: Output) -> None:
    count = len(register.read(["number"], register.batches([month])))
    with progress("Checking the issued files", count, _MANY) as advance, _resumable():
        for done in output.restore(register, month):
            advance(done)
    if output.restored:
        verb = "Would write" if output.dry_run else "Wrote"
        log.info(f"{verb} {counted(output.restored, 'missing file')} again in {output.path}.")


def _desk(order: Order, version: Version, register: Register) -> Desk:
    files = read_decisions(order.data)
    names = {
        it.decision.operator: it.decision.name
        for it in files
        if it.decision.valid_from <= order.month.last_day
    }
    today = datetime.now(ZoneInfo(TIME_ZONE)).date()
    due = due_invoices(register, version)
    return Desk(version, register, due, read_parties(order.data), names, order.day or today, today)


def _rehearsed(desk: Desk, output: Output) -> Summary:
    drafting, left_out = Drafting(desk), defaultdict(list)
    summary = Summary(desk.version, desk.day, desk.today, output)
    for batch in drafting.batches():
        for document in batch:
            if desk.day < document.supply_date:
                raise InputError(
                    f"The date {desk.day} lies before {document.supply_date}, the day of supply. "
                    "Give a later --date."
                )
            output.check_free(document.number)
            summary.note(document)
    customers = desk.parties.customers
    lacking = sorted(drafting.seller_faults)
    if drafting.left_out and customers.valid.is_empty() and customers.rejected.is_empty():
        lacking.append(
            "DATA has no customers. Add customers.csv, with the columns customer_id, name, street, "
            "city and postcode, and a firm's ico, dic and ic_dph."
        )
    if lacking and not summary.count:
        raise InputError("\n".join(lacking))
    for point, code in holds(desk.version).rows():
        reason = f"Held ({code}). `sadzba explain` gives the cause. Mend it, and settle again."
        left_out[reason].append(point or "a row with no point_id")
    if drafting.as_before:
        summary.oddities[_AS_BEFORE] = drafting.as_before
    summary.left_out = left_out | drafting.left_out
    return summary


def _issue(desk: Desk, output: Output, count: int) -> None:
    output.open()
    with progress("Issuing", count, _MANY) as advance, _resumable():
        for documents in Drafting(desk).batches():
            batch = []
            for document in documents:
                batch.append(Rendered.of(document))
                advance(1)
            desk.register.add(desk.version.month, [it.row() for it in batch])
            for files in batch:
                output.write(files)


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SadzbaError(
            f"{error.filename}: {error.strerror}. No number is lost. Mend that, and run the "
            "command again to finish."
        ) from None
