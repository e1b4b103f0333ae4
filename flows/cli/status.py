"""status."""

from argparse import Namespace
from datetime import UTC, datetime

from flows.basics.errors import ATTENTION, SETTLED
from flows.basics.terminal import harmless, log, show
from flows.documents.due import unissued
from flows.inputs.folder import read_inputs
from flows.ledger.register import Register
from flows.ledger.staleness import stale_against
from flows.ledger.store import Ledger
from flows.reports.digest import Digest
from flows.reports.status import Standing, missing_months
from transforms.basics.month import Month


def run(arguments: Namespace) -> int:
    inputs, ledger = read_inputs(arguments.data), Ledger.existing(arguments.ledger)
    months = ledger.months()
    stale = stale_against(ledger, arguments.data, inputs, months)
    missing = missing_months(months, inputs, Month.holding(datetime.now(UTC)))
    issuing = bool(inputs.tables.settings.sellers or Register(ledger).batches())
    due = {it: unissued(ledger, ledger.version(it)) for it in months if issuing}
    show(Standing(ledger, stale, missing, due).lines())
    if stale:
        log.info(harmless(f"To settle those again: {stale[0].mend}"))
    held = any(len(Digest(ledger.version(it)).held()) for it in months)
    return ATTENTION if stale or held else SETTLED
