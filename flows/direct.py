"""Runs with no Prefect, and the parts of a run that the flows share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flows.basics.errors import InputError, SadzbaError, in_words
from flows.profiles.measuring import Workers
from flows.stages.measure import settle_month
from flows.stages.run import Job, Outcome
from flows.stages.stage import Stages
from transforms.basics.month import Month


def settle(job: Job, month: Month) -> Outcome:
    with workers_at(job.dask) as workers:
        return settle_month(job, month, Stages(), workers)


def backfill(job: Job, months: list[Month]) -> list[Outcome]:
    with workers_at(job.dask) as workers:
        return in_order(months, lambda month: settle_month(job, month, Stages(), workers))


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


@contextmanager
def workers_at(dask: str | None) -> Iterator[Workers]:
    if not dask:
        yield Workers()
        return
    try:
        from flows.profiles.cluster import cluster_at
    except ModuleNotFoundError:
        raise SadzbaError(
            '--dask needs the extra `dask`. In the clone, run: pip install ".[dask]"'
        ) from None
    with cluster_at(dask) as cluster:
        yield cluster
