"""The Prefect flow that records a run of `sadzba issue`."""

from datetime import date
from typing import Any

import flows.no_analytics  # noqa: F401

from prefect import State, flow
from prefect.states import Completed

from flows.tasks import logging_to_run
from sadzba.common.locations import parse_local_path, parse_location
from sadzba.common.months import parse_month
from sadzba.invoicing import issuing

LEFT_OUT_STATE = "PointsLeftOut"


@flow(name="sadzba-issue", flow_run_name="issue-{month}", persist_result=False)
def issue(data: str, month: str, ledger: str, output: str, day: date | None = None) -> State[Any]:
    """Issue the invoices and corrections that a month's newest version calls for."""
    order = issuing.IssueRequest(
        parse_location(data),
        parse_month(month),
        parse_local_path(ledger),
        parse_local_path(output),
        day,
    )
    with logging_to_run():
        summary = issuing.issue_documents(order)
    name = LEFT_OUT_STATE if summary.needs_attention else "Completed"
    return Completed(name=name, message=summary.headline, data=summary)
