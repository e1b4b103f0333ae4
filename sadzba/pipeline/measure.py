"""The profiles and the readings give each span its measures."""

from dataclasses import dataclass, replace

import polars as pl

from sadzba.common.text import format_count
from sadzba.inputs.folder import Inputs
from sadzba.pipeline.run import Run
from sadzba.pipeline.stage import stage
from sadzba.profiles.catalogue import Catalogue
from sadzba.profiles.measuring import measure
from sadzba.profiles.workers import Workers
from transforms import settlement
from transforms.settlement import Draft


@dataclass(frozen=True)
class Metered:
    draft: Draft
    days: pl.DataFrame
    """One row per interval-metered span and day: see `daily_loads`."""
    rows: int
    points_read_twice: int


def _size(metered: Metered) -> str:
    twice = format_count(metered.points_read_twice, "point")
    return f"{format_count(metered.rows, 'row')} ({twice} read twice)"


@stage(_size)
def measure_profiles(run: Run, inputs: Inputs, draft: Draft) -> Metered:
    return metered(draft, inputs.profiles, run.job.estimate_gaps, run.workers)


def metered(
    draft: Draft,
    profiles: Catalogue,
    estimate: bool,
    workers: Workers,
    whole_portfolio: bool = True,
) -> Metered:
    placement = replace(draft.placement(), whole_portfolio=whole_portfolio)
    estimate = estimate or draft.tables.settings.estimate_gaps
    measured = measure(profiles, placement, draft.outages(), estimate, workers)
    draft = settlement.with_measures(draft, measured.measures, measured.findings)
    return Metered(draft, measured.days, measured.rows, measured.points_read_twice)
