"""The flow that imports what has arrived in a DATA folder's inbox."""

from pathlib import Path
from typing import Any

import flows.no_analytics  # noqa: F401

from prefect import State, flow
from prefect.states import Completed

from flows import artifacts
from flows.events import REJECTED_STATE
from flows.run_context import check_durable, name_portfolio, running_flow
from flows.tasks import as_task
from sadzba.common.locations import parse_location
from sadzba.importer import inbox

ingest_inbox = as_task(inbox.ingest_inbox)


@flow(name="sadzba-ingest", flow_run_name="ingest", persist_result=False)
def ingest(data: str | Path) -> State[Any]:
    """Import the meter files in DATA/inbox/, and move each to imported/ or rejected/.

    Args:
        data: The DATA folder.
    """
    with running_flow():
        folder = parse_location(data)
        check_durable(folder, "data")
        result = ingest_inbox(folder).value
        artifacts.report_ingest(result, name_portfolio(folder))
        name = REJECTED_STATE if result.rejected else "Completed"
        return Completed(name=name, message=result.headline, data=result)
