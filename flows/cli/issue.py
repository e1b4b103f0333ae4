"""The command `issue`."""

import sys
from argparse import Namespace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from flows.cli.flow_runs import run_flow
from flows.cli.process import silence_prefect_console
from flows.orchestration.discovery import may_have_server
from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK, InputError
from sadzba.common.months import parse_month
from sadzba.common.terminal import escape_control_chars, log, print_lines
from sadzba.invoicing.issue_summary import IssueSummary
from sadzba.invoicing.issuing import IssueRequest, issue_documents
from sadzba.ledger.location import find_ledger
from schemas.names import TIME_ZONE


def run(arguments: Namespace) -> int:
    """Issue a month's documents, and print their numbers and any warnings."""
    order = IssueRequest(
        arguments.data,
        parse_month(arguments.month),
        find_ledger(arguments.data, arguments.ledger),
        arguments.output,
        arguments.date,
        arguments.dry_run,
        arguments.new_series,
    )
    if order.day and not order.dry_run and sys.stdin and sys.stdin.isatty():
        _confirm_distant_date(order.day)
    unrecorded = arguments.direct or order.dry_run or not may_have_server()
    summary = issue_documents(order) if unrecorded else _issue_as_flow(order)
    print_lines(summary.lines())
    for warning in summary.warnings():
        log.warning(f"Warning: {escape_control_chars(warning)}")
    return EXIT_ATTENTION if summary.needs_attention else EXIT_OK


def _confirm_distant_date(day: date) -> None:
    """Ask before using a date over a month ahead, which may have its day and month swapped."""
    ahead = day - datetime.now(ZoneInfo(TIME_ZONE)).date()
    if ahead <= timedelta(days=31):
        return
    question = f"{day.day} {day:%B %Y} is {ahead.days} days ahead. Issue with that date? [y/N] "
    print(question, end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes", "a", "áno", "ano"):
        raise InputError("Nothing was issued. Correct --date.")


def _issue_as_flow(order: IssueRequest) -> IssueSummary:
    """Issue in a flow run if a Prefect server is running. Never start one for it."""
    silence_prefect_console()
    from flows.orchestration.server import find_server_url

    if not find_server_url():
        return issue_documents(order)
    summary: IssueSummary = run_flow(
        "issue",
        lambda: None,
        data=str(order.data),
        month=str(order.month),
        ledger=str(order.ledger),
        output=str(order.output),
        day=order.day,
        new_series=order.new_series,
    )
    return summary
