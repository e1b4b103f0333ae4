"""report."""

import logging
from argparse import Namespace

import polars as pl

from flows.basics.errors import SETTLED, InputError
from flows.basics.files import replacing
from flows.basics.terminal import log
from flows.basics.text import counted
from flows.cli.months import month_of
from flows.inputs.folder import table_paths
from flows.ledger.store import Ledger
from flows.profiles.catalogue import catalogue_of
from flows.reports.explanation.statement import statement_of
from flows.reports.export import check_ending
from flows.reports.html.pages import month_page, point_page
from flows.reports.revisiting import drifted_points, load_curve


def run(arguments: Namespace) -> int:
    check_ending(arguments.output, (".html", ".htm"))
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    ledger, point = Ledger.existing(arguments.ledger), arguments.point
    version = ledger.version(month_of(arguments.month), arguments.version)
    table_paths(arguments.data)
    profiles = catalogue_of(arguments.data / "profiles")
    if point is None:
        if arguments.customer is not None:
            raise InputError("--customer picks one of a point's invoices. Give --point with it.")
        drifted = drifted_points(profiles, version)
        page = month_page(version, drifted)
    else:
        statement = statement_of(version, point, arguments.customer)
        if len(statement.invoices) > 1:
            log.warning("Warning: this page shows several customers. To send it, give --customer.")
        drifted = drifted_points(profiles, version, pl.col("point_id") == point)
        page = point_page(statement, ledger, load_curve(profiles, version.month, point), drifted)
    with replacing(arguments.output) as draft:
        draft.write_text(page, encoding="utf-8")
    if len(drifted):
        log.warning(
            f"Warning: the profiles of {counted(len(drifted), 'point')} no longer match version "
            f"{version.number}. Settle {version.month} again."
        )
    log.info(f"Wrote {arguments.output}")
    return SETTLED
