"""`sadzba issue`: a rehearsal that finds every refusal, and then the same walk in earnest."""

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
from sadzba.invoicing.drafting import Desk, Drafting
from sadzba.invoicing.due import due_invoices, holds
from sadzba.invoicing.issue_summary import Summary
from sadzba.invoicing.output import Output, Rendered
from sadzba.ledger.register import Register, writing
from sadzba.ledger.staleness import stale_months
from sadzba.ledger.store import Ledger
from sadzba.ledger.trials import floor_sources
from schemas.findings import SEVERITIES, Notice, Warned
from schemas.names import TIME_ZONE
from transforms.common.findings import DOUBTFUL
from transforms.common.month import Month

_MANY = 50
_NO_SLIP_OF_THE_YEAR = timedelta(364)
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
            raise InputError(f"{stale[0]} Settle it again ({stale[0].mend}), and then issue.")
        desk = _desk(order, ledger, register)
        summary = _rehearsed(desk, output)
        if summary.count and not order.dry_run:
            _issue(desk, output, summary.count)
    return summary


def _restore(register: Register, month: Month, output: Output) -> None:
    count = len(register.read(["number"], register.batches([month])))
    with progress_bar("Checking the issued files", count, _MANY) as advance, _resumable():
        for done in output.restore(register, month):
            advance(done)
    if output.restored:
        verb = "Would write" if output.dry_run else "Wrote"
        log.info(f"{verb} {format_count(output.restored, 'missing file')} again in {output.path}.")


def _desk(order: Order, ledger: Ledger, register: Register) -> Desk:
    version = ledger.version(order.month)
    files = read_decisions(order.data)
    names = {
        it.decision.operator: it.decision.name
        for it in files
        if it.decision.valid_from <= order.month.last_day
    }
    today = datetime.now(ZoneInfo(TIME_ZONE)).date()
    due = due_invoices(register, version).join(
        _on_stale_floors(ledger, order), on="point_id", how="left", maintain_order="left"
    )
    return Desk(version, register, due, read_parties(order.data), names, order.day or today, today)


def _on_stale_floors(ledger: Ledger, order: Order) -> pl.DataFrame:
    """The trials whose floor comes through a stale month, with the first such as `stale_floor`."""
    sources = floor_sources(ledger, order.month)
    stale = stale_months(ledger, order.data, set(map(Month.parse, sources["month"].unique())))
    doubted = sources.filter(pl.col("month").is_in([str(it.month) for it in stale]))
    return doubted.group_by("point_id").agg(stale_floor=pl.col("month").min())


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
            if desk.day > max(desk.today, document.supply_date + _NO_SLIP_OF_THE_YEAR):
                raise InputError(
                    f"The date {desk.day} lies in the future, and a year after "
                    f"{document.supply_date}, the day of supply. Check the year of --date."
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
    if summary.count:
        summary.oddities |= _unheeded(desk)
    summary.is_first = not desk.register.batches()
    summary.left_out = left_out | drafting.left_out
    return summary


def _unheeded(desk: Desk) -> dict[str, set[str]]:
    """What the settlement said of the invoices, for a last look before they leave the house."""
    findings = desk.version.table("findings")
    warned = findings.filter(~DOUBTFUL, severity=SEVERITIES[Warned]).join(
        desk.due.filter(~pl.col("held")), on="point_id", how="semi"
    )
    by_code = warned.group_by("code").agg("point_id").sort("code")
    said = {f"settled with the warning {code}": set(points) for code, points in by_code.rows()}
    if lacking := set(findings.filter(code=Notice.LEVIES_MISSING.value)["message"]):
        said["a levy is missing"] = {it.rstrip(".") for it in lacking}
    return said


def _issue(desk: Desk, output: Output, count: int) -> None:
    output.open()
    with progress_bar("Issuing", count, _MANY) as advance, _resumable():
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
