"""The command `check`."""

import re
from argparse import Namespace
from decimal import Decimal

import polars as pl

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK, InputError
from sadzba.common.months import parse_month
from sadzba.common.terminal import escape_control_chars, log, print_lines
from sadzba.ledger.location import find_ledger
from sadzba.ledger.store import Ledger, Version
from sadzba.pipeline.staleness import warn_if_stale
from sadzba.reports.check_summary import describe_coverage, summarise_differences
from sadzba.tabular.sheets import read_bytes
from sadzba.tabular.table import read_table
from schemas.inputs import ReceivedLines
from transforms.common.month import Month
from transforms.invoices.comparison import POINT_MONTH, compare_amounts, filter_differences


def run(arguments: Namespace) -> int:
    """Compare someone else's amounts with the ledger's, and print the differences."""
    if not re.fullmatch(r"\d{1,9}([.,]\d{1,6})?", arguments.tolerance):
        raise InputError(f"--tolerance: '{arguments.tolerance}' is no amount. Write it as 0.01.")
    table = read_table(str(arguments.lines), read_bytes(arguments.lines), ReceivedLines)
    received = table.require_all_valid()
    if received.is_empty():
        raise InputError(f"{arguments.lines}: it has no lines to check. Add them under its header.")
    for notice in table.notices:
        log.info(escape_control_chars(notice))
    if unknown := table.unknown_columns.columns[1:]:
        log.info(escape_control_chars(f"Columns not read: {', '.join(unknown)}."))

    ledger = Ledger.existing(find_ledger(None, arguments.ledger))
    months = [parse_month(text, str(arguments.lines)) for text in received["month"].unique().sort()]
    versions = _find_versions(ledger, months, arguments.version)
    settled = [str(version.month) for version in versions]
    unchecked = received.filter(~pl.col("month").is_in(settled))
    received = received.join(unchecked, on="month", how="anti")
    named = pl.col("point_id").is_in(received["point_id"].unique().implode())
    invoices, lines, findings = (
        pl.concat(version.table(name, named) for version in versions)
        for name in ("invoices", "invoice_lines", "findings")
    )
    comparison = compare_amounts(received, invoices, lines)
    differences = filter_differences(comparison, Decimal(arguments.tolerance.replace(",", ".")))
    held = findings.filter(severity="held").join(received, on=POINT_MONTH, how="semi")
    print_lines(
        [
            *summarise_differences(comparison, differences, held),
            *describe_coverage(versions, unchecked),
        ]
    )
    warn_if_stale(ledger.path, months=months)
    return EXIT_ATTENTION if len(differences) or len(unchecked) else EXIT_OK


def _find_versions(ledger: Ledger, months: list[Month], number: int | None) -> list[Version]:
    """Return the version of each month that the ledger has. Fail only if it has none of them."""
    versions, errors = [], []
    for month in months:
        try:
            versions.append(ledger.version(month, number))
        except InputError as error:
            errors.append(error)
    if not versions:
        raise errors[0]
    return versions
