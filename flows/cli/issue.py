"""The command `issue`."""

from argparse import Namespace
from typing import Any, cast

from flows.cli.process import silence_prefect_console
from flows.orchestration.discovery import may_have_server
from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.months import parse_month
from sadzba.common.terminal import escape_control_chars, log, print_lines
from sadzba.invoicing.issue_summary import IssueSummary
from sadzba.invoicing.issuing import IssueRequest, issue_documents


def run(arguments: Namespace) -> int:
    """Issue a month's documents, and print their numbers and any warnings."""
    order = IssueRequest(
        arguments.data,
        parse_month(arguments.month),
        arguments.ledger,
        arguments.output,
        arguments.date,
        arguments.dry_run,
    )
    unrecorded = arguments.direct or order.dry_run or not may_have_server()
    summary = issue_documents(order) if unrecorded else _issue_as_flow(order)
    print_lines(summary.lines())
    for warning in summary.warnings():
        log.warning(f"Warning: {escape_control_chars(warning)}")
    return EXIT_ATTENTION if summary.needs_attention else EXIT_OK


def _issue_as_flow(order: IssueRequest) -> IssueSummary:
    """Issue in a flow run if a Prefect server is running. Never start one for it."""
    silence_prefect_console()
    from flows import invoicing
    from flows.orchestration import server

    if not server.find_server_url():
        return issue_documents(order)
    with server.server_for_run(check_input=lambda: None):
        places = str(order.data), str(order.month), str(order.ledger), str(order.output)
        state: Any = invoicing.issue(*places, order.day, return_state=True)
        return cast(IssueSummary, state.result())
