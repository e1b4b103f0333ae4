"""The Prefect flow that records a run of `sadzba issue`."""

from datetime import date
from pathlib import Path
from typing import Any

import flows.no_analytics  # noqa: F401

from prefect import State, flow
from prefect.states import Completed

from flows.run_context import build_job, check_durable, name_portfolio, running_flow, tag_run
from sadzba.common.locations import parse_local_path
from sadzba.common.months import parse_month
from sadzba.invoicing import issuing

LEFT_OUT_STATE = "PointsLeftOut"


@flow(name="sadzba-issue", flow_run_name="issue-{month}", persist_result=False)
def issue(
    data: str | Path,
    month: str,
    ledger: str | Path | None = None,
    output: str | Path = "invoices",
    day: date | None = None,
    new_series: bool = False,
) -> State[Any]:
    """Issue the invoices and corrections that a month's newest version calls for.

    Args:
        data: The DATA folder, with the customers and the settings.
        month: As 2018-01.
        ledger: The folder of the invoice tables. Empty is the one that DATA's settings name.
        output: The folder for the documents' files.
        day: The date of the documents. Empty is today.
        new_series: Issue even if DATA records a number that this ledger lacks.
    """
    with running_flow():
        job, chosen, folder = build_job(data, ledger), parse_month(month), parse_local_path(output)
        check_durable(folder, "output")
        tag_run(chosen, name_portfolio(job.data, job.ledger))
        request = issuing.IssueRequest(job.data, chosen, job.ledger, folder, day, False, new_series)
        summary = issuing.issue_documents(request)
    name = LEFT_OUT_STATE if summary.needs_attention else "Completed"
    return Completed(name=name, message=summary.headline, data=summary)
