"""export."""

import sys
from argparse import Namespace

import polars as pl

from flows.basics.errors import SETTLED, InputError
from flows.basics.places import check_output
from flows.basics.terminal import log
from flows.basics.text import counted
from flows.cli.months import month_of, months_from
from flows.ledger.store import Ledger, Version
from flows.reports.export import write_csv, write_table


def run(arguments: Namespace) -> int:
    versions = _chosen(Ledger.existing(arguments.ledger), arguments)
    table = pl.concat(version.table(arguments.table) for version in versions)
    if arguments.output:
        check_output(arguments.output)
        write_table(table, arguments.output, arguments.table)
        log.info(f"Wrote {counted(len(table), 'row')} to {arguments.output}")
    else:
        write_csv(table, sys.stdout.buffer)
    return SETTLED


def _chosen(ledger: Ledger, arguments: Namespace) -> list[Version]:
    months = ledger.months()
    if arguments.month is not None:
        if arguments.first or arguments.last:
            raise InputError("Give either --month, or --from and --to.")
        months = [month_of(arguments.month)]
    elif arguments.first or arguments.last:
        wanted = months_from(arguments.first or "1900-01", arguments.last or "2999-12")
        inside = [month for month in months if wanted[0] <= month <= wanted[-1]]
        if not inside:
            raise InputError(
                f"{ledger.path} has no month in that range. It runs from {months[0]} to "
                f"{months[-1]}."
            )
        if arguments.first and arguments.last and (absent := sorted(set(wanted) - set(inside))):
            log.warning(
                f"Not in the ledger: {counted(len(absent), 'month')} of the range, "
                f"the first {absent[0]}."
            )
        months = inside
    if arguments.version is not None and len(months) > 1:
        raise InputError("Each month has its own versions. Give --month with --version.")
    return [ledger.version(month, arguments.version) for month in months]
