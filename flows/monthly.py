"""The flow to schedule: the monthly close."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import flows.no_analytics  # noqa: F401

from prefect import State, flow, tags
from prefect.runtime import flow_run

from flows import artifacts
from flows.events import close_state
from flows.ingestion import ingest
from flows.publishing import publish
from flows.run_context import build_job, check_durable, name_portfolio, running_flow, tag_run
from flows.settlement import settle_as_children
from flows.tasks import get_result
from sadzba.common.locations import parse_location
from sadzba.common.months import parse_month
from sadzba.ledger.publishing import check_place
from sadzba.pipeline import closing


def _name_run() -> str:
    month = flow_run.parameters.get("month")
    return f"close-{month}" if month else f"close-on-{flow_run.scheduled_start_time:%Y-%m-%d}"


@flow(name="sadzba-close", flow_run_name=_name_run, persist_result=False)
def close(
    data: str | Path,
    month: str | None = None,
    ledger: str | Path | None = None,
    publish_to: str | Path | None = None,
    dask: str | None = None,
    estimate_gaps: bool = False,
) -> State[Any]:
    """Ingest, settle every month that is missing or stale, and publish. Issue no invoice.

    It looks only at the inputs and the ledger, so it can run daily, and the next run makes up one
    that was interrupted. A month with too many points held is not published, and fails the run.

    Args:
        data: The DATA folder, with the contracts, profiles/ and inbox/.
        month: The last month to settle. Empty is last month, once `close_day` has come.
        ledger: The folder of the invoice tables. Empty is the one that DATA's settings name.
        publish_to: The folder or S3 URL of the Delta tables. Empty publishes nothing.
        dask: The address of a Dask scheduler whose workers read the profiles; `local` starts two.
        estimate_gaps: Fill gaps of up to 10 % of a span from other weeks.
    """
    with running_flow():
        job, now = build_job(data, ledger, estimate_gaps, dask), datetime.now(UTC)
        last = parse_month(month, "month") if month else closing.choose_last_month(job, now)
        portfolio = name_portfolio(job.data, job.ledger)
        tag_run(last, portfolio)
        if publish_to:
            check_place(parse_location(publish_to))
            check_durable(parse_location(publish_to), "publish_to")

        with tags(portfolio):
            ingested = get_result(ingest(data, return_state=True))
            settled = settle_as_children(job, closing.plan_close(job, last))
            held = closing.count_held_points(job, last)
            published = None
            if publish_to and held:
                withheld = [str(month) for month in closing.list_withheld_months(job)]
                published = get_result(publish(publish_to, job.ledger, withheld, return_state=True))

        outcome = closing.CloseOutcome(last, ingested, settled, held, published)
        artifacts.report_close(outcome, portfolio)
        return close_state(outcome)
