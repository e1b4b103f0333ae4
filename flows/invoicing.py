"""The Prefect flow that records a run of `sadzba issue`."""

from datetime import date
from typing import Any

from prefect import State, flow
from prefect.states import Completed

# For its log filters, which keep tracebacks of explained failures out of the run's log.
import flows.tasks  # noqa: F401
from sadzba.common.locations import parse_local_path, parse_location
from sadzba.invoicing import issuing
from transforms.common.month import Month

LEFT_OUT_STATE = "PointsLeftOut"


@flow(name="sadzba-issue", flow_run_name="issue-{month}", persist_result=False)
def issue(data: str, month: str, ledger: str, output: str, day: date | None = None) -> State[Any]:
    """Issues the documents that a month's newest version calls for."""
    order = issuing.Order(
        parse_location(data),
        Month.parse(month),
        parse_local_path(ledger),
        parse_local_path(output),
        day,
    )
    summary = issuing.issue(order)
    name = LEFT_OUT_STATE if summary.needs_attention else "Completed"
    return Completed(name=name, message=summary.headline, data=summary)
