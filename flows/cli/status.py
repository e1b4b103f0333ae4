"""status."""

from argparse import Namespace
from datetime import UTC, datetime

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.terminal import escape_control_chars, log, print_lines
from sadzba.inputs.folder import read_inputs
from sadzba.invoicing.due import unissued
from sadzba.ledger.register import Register
from sadzba.ledger.staleness import stale_against
from sadzba.ledger.store import Ledger
from sadzba.reports.status import Standing, missing_months
from sadzba.reports.version_overview import Digest
from transforms.common.month import Month


def run(arguments: Namespace) -> int:
    inputs, ledger = read_inputs(arguments.data), Ledger.existing(arguments.ledger)
    months = ledger.months()
    stale = stale_against(ledger, arguments.data, inputs, months)
    missing = missing_months(months, inputs, Month.containing(datetime.now(UTC)))
    issuing = bool(inputs.tables.settings.sellers or Register(ledger).batches())
    due = {it: unissued(ledger, ledger.version(it)) for it in months if issuing}
    print_lines(Standing(ledger, stale, missing, due).lines())
    if stale:
        log.info(escape_control_chars(f"To settle those again: {stale[0].mend}"))
    held = any(len(Digest(ledger.version(it)).held()) for it in months)
    return EXIT_ATTENTION if stale or held else EXIT_OK
