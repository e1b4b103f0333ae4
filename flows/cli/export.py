"""The command `export`."""

import sys
from argparse import Namespace

import polars as pl

from sadzba.common.errors import EXIT_OK, InputError
from sadzba.common.months import parse_month, parse_month_range
from sadzba.common.output_guard import check_output
from sadzba.common.terminal import escape_control_chars, log
from sadzba.common.text import format_count, join_first
from sadzba.ledger.location import find_ledger
from sadzba.ledger.register import REGISTER_TABLES
from sadzba.ledger.store import Ledger, Version
from sadzba.ledger.totals import TOTALS, read_totals
from sadzba.pipeline.staleness import warn_if_stale
from sadzba.reports.exporting import format_csv, write_table
from sadzba.reports.version_overview import VersionOverview

_NAMED = 3


def run(arguments: Namespace) -> int:
    """Write a table of the ledger to a file or to standard output, and warn of its problems."""
    if arguments.output:
        check_output(arguments.output)
    ledger = Ledger.existing(find_ledger(None, arguments.ledger))
    versions = _choose_versions(ledger, arguments)
    months = [version.month for version in versions]
    if arguments.table == TOTALS:
        table = pl.concat(map(read_totals, versions))
    elif arguments.table not in REGISTER_TABLES:
        table = pl.concat(version.table(arguments.table) for version in versions)
    elif arguments.version is None:
        chosen = arguments.month or arguments.first or arguments.last
        table = REGISTER_TABLES[arguments.table](ledger, months if chosen else None)
    else:
        raise InputError("Documents belong to no one version. Leave out --version.")
    if arguments.output:
        write_table(table, arguments.output, arguments.table)
        log.info(f"Wrote {format_count(len(table), 'row')} to {arguments.output}")
    else:
        _print_csv(table)
    for version in versions:
        _warn_of_findings(version)
    warn_if_stale(ledger.path, months=months)
    return EXIT_OK


def _print_csv(table: pl.DataFrame) -> None:
    """Print a table as CSV, in UTF-8 whatever the locale. A notebook's output takes only text."""
    binary = getattr(sys.stdout, "buffer", None)
    sys.stdout.flush()
    for text in format_csv(table):
        if binary:
            binary.write(text.encode())
        else:
            sys.stdout.write(text)


def _warn_of_findings(version: Version) -> None:
    overview = VersionOverview(version)
    kinds = {"held": overview.held(), "doubtful": overview.doubts()}
    counts = [
        f"{format_count(rows['point_id'].n_unique(), f'{kind} point')} ({_name_first(rows)})"
        for kind, rows in kinds.items()
        if len(rows)
    ]
    if counts:
        month = version.month
        see = f"See: sadzba export findings --month {month}"
        log.warning(escape_control_chars(f"{month} has {' and '.join(counts)}. {see}"))


def _name_first(findings: pl.DataFrame) -> str:
    names = findings.select(pl.concat_str("point_id", "code", separator=": ", ignore_nulls=True))
    unique = names.to_series().unique(maintain_order=True)
    return join_first(unique.to_list(), _NAMED)


def _choose_versions(ledger: Ledger, arguments: Namespace) -> list[Version]:
    """Return the versions that --month, --from, --to and --version select."""
    months = ledger.months()
    if arguments.month is not None:
        if arguments.first or arguments.last:
            raise InputError("Give either --month, or --from and --to.")
        months = [parse_month(arguments.month)]
    elif arguments.first or arguments.last:
        wanted = parse_month_range(arguments.first or "1900-01", arguments.last or "2999-12")
        inside = [month for month in months if wanted[0] <= month <= wanted[-1]]
        if not inside:
            raise InputError(
                f"{ledger.path} has no month in that range. It runs from {months[0]} to "
                f"{months[-1]}."
            )
        if arguments.first and arguments.last and (absent := sorted(set(wanted) - set(inside))):
            log.warning(
                f"Not in the ledger: {format_count(len(absent), 'month')} of the range, "
                f"the first {absent[0]}."
            )
        months = inside
    if arguments.version is not None and len(months) > 1:
        raise InputError("Each month has its own versions. Give --month with --version.")
    return [ledger.version(month, arguments.version) for month in months]
