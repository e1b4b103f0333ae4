"""The flow that keeps Delta tables equal to a ledger."""

from pathlib import Path
from typing import Any

import flows.no_analytics  # noqa: F401

from prefect import State, flow
from prefect.states import Completed

from flows.run_context import check_durable, running_flow, tag_run
from flows.tasks import as_task
from sadzba.common.locations import parse_location
from sadzba.common.months import parse_month
from sadzba.common.terminal import log
from sadzba.ledger import publishing
from sadzba.ledger.location import find_ledger
from sadzba.ledger.store import Ledger

publish_ledger = as_task(publishing.publish_ledger)


@flow(name="sadzba-publish", flow_run_name="publish", persist_result=False)
def publish(
    to: str | Path, ledger: str | Path | None = None, withheld: list[str] | None = None
) -> State[Any]:
    """Write each month's newest version to Delta tables, unless they have it already.

    Args:
        to: The folder or S3 URL of the tables.
        ledger: The ledger's folder. Empty is ./ledger.
        withheld: Months, as 2018-01, to leave in the tables as they are.
    """
    with running_flow():
        place, source = parse_location(to), Ledger.existing(find_ledger(None, ledger))
        check_durable(place, "to")
        log.info(f"Ledger: {source.path.resolve()}")
        months = [parse_month(text, "withheld") for text in withheld or []]
        result = publish_ledger(source, place, months).value
        tag_run(*result.changes["month"])
        return Completed(message=result.headline, data=result)
