"""Finds the months that should be in the ledger, but aren't."""

import polars as pl

from sadzba.inputs.folder import Inputs
from transforms.common.month import Month


def find_missing_months(settled: list[Month], inputs: Inputs, this_month: Month) -> list[Month]:
    """List the unsettled months that have a contract, and lie between settled ones or have data."""
    expected = {month for month in list_metered_months(inputs, this_month) if month < this_month}
    if settled:
        expected.update(settled[0].through(settled[-1]))
    return [month for month in sorted(expected - set(settled)) if has_contracts(inputs, month)]


def has_contracts(inputs: Inputs, month: Month) -> bool:
    """Return whether any valid contract row is in force in the month."""
    in_force = month.overlaps("valid_from", "valid_to")
    return bool(inputs.tables.contracts.valid.select(in_force.any()).item())


def list_metered_months(inputs: Inputs, last: Month) -> set[Month]:
    """Return the months that have a profile file, up to `last`, or the end of a reading."""
    tables = inputs.tables
    months = {Month(day.year, day.month) for day in tables.readings.valid["period_to"].unique()}
    start = tables.contracts.valid.select(pl.col("valid_from").min()).item()
    ranges = inputs.profiles.list_time_ranges()
    for month in Month(start.year, start.month).through(last) if start else []:
        begins, ends = month.start.timestamp(), month.end.timestamp()
        if any(earliest < ends and latest >= begins for earliest, latest in ranges):
            months.add(month)
    return months
