"""issue."""

import os
from argparse import Namespace
from typing import Any, cast

from flows.orchestration.discovery import may_have_server
from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.months import parse_month
from sadzba.common.terminal import escape_control_chars, log, print_lines
from sadzba.invoicing.issue_summary import Summary
from sadzba.invoicing.issuing import Order, issue


def run(arguments: Namespace) -> int:
    order = Order(
        arguments.data,
        parse_month(arguments.month),
        arguments.ledger,
        arguments.output,
        arguments.date,
        arguments.dry_run,
    )
    unrecorded = arguments.direct or order.dry_run or not may_have_server()
    summary = issue(order) if unrecorded else _recorded(order)
    print_lines(summary.lines())
    for warning in summary.warnings():
        log.warning(f"Warning: {escape_control_chars(warning)}")
    return EXIT_ATTENTION if summary.needs_attention else EXIT_OK


def _recorded(order: Order) -> Summary:
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from flows import invoicing
    from flows.orchestration import server

    if not server.known_url():
        return issue(order)
    with server.server_for_run(check_input=lambda: None):
        places = str(order.data), str(order.month), str(order.ledger), str(order.output)
        state: Any = invoicing.issue(*places, order.day, return_state=True)
        return cast(Summary, state.result())
