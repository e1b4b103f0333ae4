"""The two Prefect flows: a task for each stage, which takes the results of those before."""

from typing import Any, cast

from prefect import State, flow
from prefect.runtime import flow_run
from prefect.states import Completed

from flows.basics.errors import InputError
from flows.basics.locations import local_path, location
from flows.basics.text import counted
from flows.direct import in_order
from flows.profiles.workers import workers_at
from flows.recording import artifacts
from flows.recording.artifacts import publish_months
from flows.recording.tasks import as_task
from flows.reports.summary import headline, stale_note
from flows.stages import check, measure, read, spans
from flows.stages import commit as committing
from flows.stages import price as pricing
from flows.stages.run import Job, Outcome, Run
from transforms.basics.month import Month

HELD_STATE = "PointsHeld"

read_inputs = as_task(read.read_inputs)
build_spans = as_task(spans.build_spans)
measure_profiles = as_task(measure.measure_profiles)
check_measures = as_task(check.check_measures)
price = as_task(pricing.price)
commit = as_task(committing.commit)
publish_artifacts = as_task(artifacts.publish_artifacts)


def _month(text: str | None) -> Month:
    """With none given, the month before the run's scheduled time, however late it starts."""
    try:
        return Month.parse(text) if text else Month.holding(flow_run.scheduled_start_time) - 1
    except ValueError as error:
        raise InputError(str(error)) from None


def _run_name() -> str:
    return f"settle-{flow_run.parameters.get('month') or _month(None)}"


@flow(name="sadzba-settle", flow_run_name=_run_name, persist_result=False)
def settle(
    data: str,
    month: str | None = None,
    ledger: str = "ledger",
    estimate_gaps: bool = False,
    dask: str | None = None,
) -> State[Any]:
    """Settles one month of a DATA folder into a ledger.

    Args:
        data: The DATA folder, with the contracts and profiles/.
        month: As 2018-01. Empty is the month before the run's scheduled time.
        ledger: The folder that the invoice tables are written to.
        estimate_gaps: Fill gaps of up to 10 % of a span from other weeks.
        dask: The address of a Dask scheduler whose workers read the profiles; `local` starts two.
    """
    job = Job(location(data), local_path(ledger), estimate_gaps, dask)
    with workers_at(dask) as workers:
        run = Run.of(
            job, _month(month), workers, {"id": str(flow_run.id), "name": str(flow_run.name)}
        )
        inputs = read_inputs(run)
        draft = build_spans(run, inputs)
        metered = measure_profiles(run, inputs, draft)
        checked = check_measures(run, inputs, metered)
    bill = price(run, checked)
    outcome = commit(run, inputs, bill)
    publish_artifacts(outcome)
    message = headline(outcome) + (f". {stale_note(outcome)}" if outcome.stale_months else "")
    return _ending(outcome, message, held=outcome.held > 0)


@flow(
    name="sadzba-backfill",
    flow_run_name="backfill-{first_month}-to-{last_month}",
    persist_result=False,
)
def backfill(
    data: str,
    first_month: str,
    last_month: str,
    ledger: str = "ledger",
    estimate_gaps: bool = False,
    dask: str | None = None,
) -> State[Any]:
    """Settles months in order, each as a child run. Run it again to finish one that was stopped.

    Args:
        data: The DATA folder, with the contracts and profiles/.
        first_month: As 2018-01.
        last_month: As 2018-12.
        ledger: The folder that the invoice tables are written to.
        estimate_gaps: Fill gaps of up to 10 % of a span from other weeks.
        dask: The address of a Dask scheduler whose workers read the profiles; `local` starts two.
    """
    months = _month(first_month).through(_month(last_month))
    if not months:
        raise InputError(f"{first_month} lies after {last_month}. Swap them.")
    with workers_at(dask) as workers:

        def child(month: Month) -> Outcome:
            state: State[Any] = settle(
                data, str(month), ledger, estimate_gaps, workers.address, return_state=True
            )
            return cast(Outcome, state.result())

        outcomes = in_order(months, child)
    publish_months(outcomes)
    held = [str(it.version.month) for it in outcomes if it.held]
    message = counted(len(months), "month") + (
        f", with points held in {', '.join(held)}" if held else ""
    )
    return _ending(outcomes, message, held=bool(held))


def _ending(result: object, message: str, held: bool) -> State[Any]:
    return Completed(name=HELD_STATE if held else "Completed", message=message, data=result)
