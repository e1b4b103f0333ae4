"""The command `status`."""

from argparse import Namespace
from datetime import UTC, datetime

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.terminal import escape_control_chars, log, print_lines
from sadzba.inputs.folder import read_inputs
from sadzba.invoicing.due import count_unissued_invoices
from sadzba.ledger.location import announce_ledger, find_ledger
from sadzba.ledger.missing_months import find_missing_months
from sadzba.ledger.register import Register
from sadzba.ledger.store import Ledger
from sadzba.pipeline.staleness import StalenessCheck
from sadzba.reports.status import format_status
from sadzba.reports.version_overview import VersionOverview
from transforms.common.month import Month


def run(arguments: Namespace) -> int:
    """Print the ledger's months, and whether each is current, stale or missing."""
    data = arguments.data
    inputs, ledger = read_inputs(data), Ledger.existing(find_ledger(data, arguments.ledger))
    announce_ledger(ledger, data)
    months = ledger.months()
    stale = StalenessCheck(ledger, data, inputs).find_stale(months)
    missing = find_missing_months(months, inputs, Month.containing(datetime.now(UTC)))
    issuing = bool(inputs.tables.settings.sellers or Register(ledger).batches())
    due = {
        month: count_unissued_invoices(ledger, ledger.version(month)) for month in months if issuing
    }
    print_lines(format_status(ledger, stale, missing, due))
    if stale:
        log.info(escape_control_chars(f"To settle those again: {stale[0].command}"))
    held = any(len(VersionOverview(ledger.version(month)).held()) for month in months)
    return EXIT_ATTENTION if stale or held else EXIT_OK
