"""The command `report`."""

from argparse import Namespace
from pathlib import Path

import polars as pl

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK, InputError
from sadzba.common.files import atomic_write
from sadzba.common.months import parse_month
from sadzba.common.terminal import escape_control_chars, log
from sadzba.common.text import format_count, join_first
from sadzba.inputs.table_files import find_input_files
from sadzba.ledger.store import Ledger
from sadzba.profiles.catalogue import Catalogue, catalogue_of
from sadzba.reports.explanation.statement import bill_of_point
from sadzba.reports.export import check_ending
from sadzba.reports.html.context import Edition
from sadzba.reports.html.mailing import file_names, write_reports
from sadzba.reports.html.month_page import month_page
from sadzba.reports.html.names import names_in
from sadzba.reports.html.point_pages import point_page, sources_of
from sadzba.reports.settled_profiles import drifted_points
from sadzba.reports.wording.alerts import HELD, Standing
from sadzba.reports.wording.language import Language
from transforms.common.findings import DOUBTFUL

_ENDINGS = (".html", ".htm")


def run(arguments: Namespace) -> int:
    """Write an HTML report of a month, of one point, or of every invoice."""
    _check_flags(arguments)
    ledger, point, customer = Ledger.existing(arguments.ledger), arguments.point, arguments.customer
    version = ledger.version(parse_month(arguments.month), arguments.version)
    find_input_files(arguments.data)
    profiles = catalogue_of(arguments.data / "profiles")
    invoices = None if point is None else bill_of_point(version, point).invoices
    where = [] if point is None else [pl.col("point_id") == point]
    context = Edition(
        version,
        Language.of(arguments.language),
        names_in(arguments.data),
        Standing.of(version, ledger, arguments.data),
        drifted_points(profiles, version, *where).to_list(),
    )
    status = EXIT_OK
    if arguments.all:
        status = _write_all(context, ledger, profiles, customer, arguments.output)
    elif invoices is None:
        _write(month_page(context), arguments.output)
    else:
        if len(invoices) > 1 and customer is None:
            log.warning("Warning: this page shows several customers. To send it, give --customer.")
        sources = sources_of([point], version, ledger, profiles)
        _write(point_page(context, sources, point, customer), arguments.output)
    _warn_of_findings(context, where)
    return status


def _check_flags(arguments: Namespace) -> None:
    if arguments.all:
        if arguments.output.suffix.lower() in _ENDINGS or arguments.output.is_file():
            raise InputError(f"{arguments.output}: --all writes many files. Give a folder.")
        return
    check_ending(arguments.output, _ENDINGS)
    if arguments.customer is not None and arguments.point is None:
        raise InputError(
            "--customer picks a customer's invoices. Give --point for one of them, or --all."
        )


def _write(page: str, path: Path) -> None:
    with atomic_write(path) as draft:
        draft.write_text(page, encoding="utf-8")
    log.info(f"Wrote {path}")


def _write_all(
    context: Edition, ledger: Ledger, profiles: Catalogue, customer: str | None, folder: Path
) -> int:
    """Write a report for each invoice into a folder, and return the exit status."""
    version = context.version
    accounts = version.table("invoices", columns=["point_id", "customer_id"]).rows()
    names = file_names(version.month, accounts)
    wanted = {
        (point, owner): folder / name
        for (point, owner), name in names.items()
        if customer in (None, owner)
    }
    if customer is not None and not wanted:
        raise InputError(
            f"'{customer}' has no invoice in {version.month}. `sadzba export invoices` lists them."
        )
    failures = write_reports(wanted, context, ledger, profiles)
    log.info(f"Wrote {format_count(len(wanted) - len(failures), 'report')} into {folder}")
    _warn("No report could be made for", failures)
    others = {file.name for file in folder.glob(f"{version.month}_*.html")} - set(names.values())
    _warn("The folder has reports of invoices that this version lacks. Don't send", sorted(others))
    marked = version.table("findings", HELD | DOUBTFUL)
    if customer is not None:
        marked = marked.filter(pl.col("point_id").is_in([point for point, _ in wanted]))
    return EXIT_ATTENTION if failures or len(marked) or context.standing.stale else EXIT_OK


def _warn_of_findings(context: Edition, where: list[pl.Expr]) -> None:
    version = context.version
    for words, having in (("Held, with no new invoice", HELD), ("Doubtful", DOUBTFUL & ~HELD)):
        points = version.table("findings", having, *where)["point_id"]
        _warn(words, points.drop_nulls().unique().sort().to_list())
    if context.drifted:
        log.warning(
            f"Warning: the profiles of {format_count(len(context.drifted), 'point')} no longer "
            f"match version {version.number}. Settle {version.month} again."
        )


def _warn(words: str, names: list[str]) -> None:
    if names:
        log.warning(escape_control_chars(f"{words}: {join_first(names, 10)}"))
