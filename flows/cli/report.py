"""The command `report`."""

from argparse import Namespace
from pathlib import Path

import polars as pl

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK, InputError
from sadzba.common.files import atomic_write
from sadzba.common.months import parse_month
from sadzba.common.output_guard import check_output
from sadzba.common.terminal import escape_control_chars, log
from sadzba.common.text import format_count, join_first
from sadzba.inputs.table_files import find_input_files
from sadzba.ledger.location import find_ledger
from sadzba.ledger.store import Ledger
from sadzba.profiles.catalogue import Catalogue, read_catalogue
from sadzba.reports.explanation.statement import read_point_bill
from sadzba.reports.exporting import check_suffix
from sadzba.reports.html.mailing import make_file_names, write_reports
from sadzba.reports.html.month_page import render_month_page
from sadzba.reports.html.party_names import read_party_names
from sadzba.reports.html.point_pages import read_point_sources, render_point_page
from sadzba.reports.html.report_context import ReportContext
from sadzba.reports.settled_profiles import find_points_with_changed_profiles
from sadzba.reports.wording.alerts import IS_HELD, VersionStatus
from sadzba.reports.wording.language import Language
from transforms.common.findings import DOUBTFUL

_ENDINGS = (".html", ".htm")


def run(arguments: Namespace) -> int:
    """Write an HTML report of a month, of one point, or of every invoice."""
    _check_flags(arguments)
    ledger = Ledger.existing(find_ledger(arguments.data, arguments.ledger))
    point, customer = arguments.point, arguments.customer
    version = ledger.version(parse_month(arguments.month), arguments.version)
    find_input_files(arguments.data)
    profiles = read_catalogue(arguments.data / "profiles")
    invoices = None if point is None else read_point_bill(version, point).invoices
    where = [] if point is None else [pl.col("point_id") == point]
    context = ReportContext(
        version,
        Language.of(arguments.language),
        read_party_names(arguments.data),
        VersionStatus.of(version, ledger, arguments.data),
        find_points_with_changed_profiles(profiles, version, *where).to_list(),
    )
    status = EXIT_OK
    if arguments.all:
        status = _write_all(context, ledger, profiles, customer, arguments.output)
    elif invoices is None:
        _write(render_month_page(context), arguments.output)
    else:
        if len(invoices) > 1 and customer is None:
            log.warning("Warning: this page shows several customers. To send it, give --customer.")
        sources = read_point_sources([point], version, ledger, profiles)
        _write(render_point_page(context, sources, point, customer), arguments.output)
    _warn_of_findings(context, where)
    return status


def _check_flags(arguments: Namespace) -> None:
    check_output(arguments.output, data=arguments.data)
    if arguments.all:
        if arguments.output.suffix.lower() in _ENDINGS or arguments.output.is_file():
            raise InputError(f"{arguments.output}: --all writes many files. Give a folder.")
        return
    check_suffix(arguments.output, _ENDINGS)
    if arguments.customer is not None and arguments.point is None:
        raise InputError(
            "--customer picks a customer's invoices. Give --point for one of them, or --all."
        )


def _write(page: str, path: Path) -> None:
    with atomic_write(path) as draft:
        draft.write_text(page, encoding="utf-8")
    log.info(f"Wrote {path}")


def _write_all(
    context: ReportContext, ledger: Ledger, profiles: Catalogue, customer: str | None, folder: Path
) -> int:
    """Write a report for each invoice into a folder, and return the exit status."""
    version = context.version
    accounts = version.table("invoices", columns=["point_id", "customer_id"]).rows()
    names = make_file_names(version.month, accounts)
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
    marked = version.table("findings", IS_HELD | DOUBTFUL)
    if customer is not None:
        marked = marked.filter(pl.col("point_id").is_in([point for point, _ in wanted]))
    return EXIT_ATTENTION if failures or len(marked) or context.version_status.stale else EXIT_OK


def _warn_of_findings(context: ReportContext, where: list[pl.Expr]) -> None:
    version = context.version
    for words, having in (
        ("Held, with no new invoice", IS_HELD),
        ("Doubtful", DOUBTFUL & ~IS_HELD),
    ):
        points = version.table("findings", having, *where)["point_id"]
        _warn(words, points.drop_nulls().unique().sort().to_list())
    if changed := context.points_with_changed_profiles:
        log.warning(
            f"Warning: the profiles of {format_count(len(changed), 'point')} no longer "
            f"match version {version.number}. Settle {version.month} again."
        )


def _warn(words: str, names: list[str]) -> None:
    if names:
        log.warning(escape_control_chars(f"{words}: {join_first(names, 10)}"))
