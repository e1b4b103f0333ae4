"""Runs with no Prefect, and the parts of a run that the flows share."""

from collections.abc import Callable

from flows.basics.errors import InputError, SadzbaError, in_words
from flows.profiles.workers import workers_at
from flows.stages.check import check_measures
from flows.stages.commit import commit
from flows.stages.measure import measure_profiles
from flows.stages.price import price
from flows.stages.read import read_inputs
from flows.stages.run import Job, Outcome, Run
from flows.stages.spans import build_spans
from transforms.basics.month import Month


def settle(job: Job, month: Month) -> Outcome:
    with workers_at(job.dask) as workers:
        return _settled(Run.of(job, month, workers))


def backfill(job: Job, months: list[Month]) -> list[Outcome]:
    with workers_at(job.dask) as workers:
        return in_order(months, lambda month: _settled(Run.of(job, month, workers)))


def _settled(run: Run) -> Outcome:
    inputs = read_inputs(run)
    checked = check_measures(run, inputs, measure_profiles(run, inputs, build_spans(run, inputs)))
    return commit(run, inputs, price(run, checked))


def in_order(months: list[Month], settle_one: Callable[[Month], Outcome]) -> list[Outcome]:
    """A month that fails stops the rest, whose trial floors may depend on it."""
    done: list[Outcome] = []
    for month in months:
        try:
            done.append(settle_one(month))
        except (SadzbaError, OSError) as error:
            if not done:
                raise
            wrote = any(outcome.status != "unchanged" for outcome in done)
            kind = InputError if isinstance(error, InputError) and not wrote else SadzbaError
            raise kind(
                f"{in_words(error)}\nThe backfill stopped at {month}; the months before it are "
                "settled. Running it again finishes the job."
            ) from None
    return done
