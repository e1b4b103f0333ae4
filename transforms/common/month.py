"""A calendar month in Bratislava, and its quarter-hours."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import polars as pl

from schemas.names import TIME_ZONE

QUARTER_HOUR = timedelta(minutes=15)


@dataclass(frozen=True, order=True)
class Month:
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Month":
        match = re.fullmatch(r"((?:19|2\d)\d\d)-(0?[1-9]|1[0-2])", text.strip())
        if not match:
            raise ValueError(f"{text!r} is not a month. Write it as 2018-01.")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def containing(cls, instant: datetime) -> "Month":
        local = instant.astimezone(ZoneInfo(TIME_ZONE))
        return cls(local.year, local.month)

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def __add__(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def __sub__(self, months: int) -> "Month":
        return self + -months

    def through(self, last: "Month") -> list["Month"]:
        count = (last.year - self.year) * 12 + last.number - self.number + 1
        return [self + step for step in range(count)]

    @property
    def first_day(self) -> date:
        return date(self.year, self.number, 1)

    @property
    def last_day(self) -> date:
        return (self + 1).first_day - timedelta(days=1)

    @property
    def days(self) -> int:
        return self.last_day.day

    @property
    def start(self) -> datetime:
        return datetime(self.year, self.number, 1, tzinfo=ZoneInfo(TIME_ZONE)).astimezone(UTC)

    @property
    def end(self) -> datetime:
        """The first instant after the month."""
        return (self + 1).start

    @property
    def slots(self) -> int:
        return (self.end - self.start) // QUARTER_HOUR

    def quarter_hours(self) -> pl.DataFrame:
        """One row per `slot`, numbered from 0: its instant, its `wall_clock` time and its `day`."""
        return _quarter_hours(self).clone()

    @property
    def day_starts(self) -> pl.Series:
        """The slot at which each of 32 days starts. Those past the month's end are empty."""
        days = [self.first_day + timedelta(days=min(it, self.days)) for it in range(32)]
        return self.quarter_hours()["day"].search_sorted(pl.Series(days))

    def overlaps(self, starts: str, ends: str) -> pl.Expr:
        """Whether a range of days touches the month. An empty bound is open."""
        begun = (pl.col(starts) <= self.last_day).fill_null(True)
        return begun & (pl.col(ends) >= self.first_day).fill_null(True)


@lru_cache(maxsize=4)
def _quarter_hours(month: Month) -> pl.DataFrame:
    starts = pl.datetime_range(month.start, month.end, QUARTER_HOUR, closed="left")
    local = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
    return (
        pl.select(interval_start=starts)
        .with_columns(wall_clock=local.dt.replace_time_zone(None), day=local.dt.date())
        .with_row_index("slot")
    )


def count_days(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """The days in a range, with both ends."""
    return ((last - first).dt.total_days() + 1).cast(pl.Int32)


def month_number(day: pl.Expr) -> pl.Expr:
    """Months since the year 0, so that two can be subtracted."""
    return day.dt.year().cast(pl.Int32) * 12 + day.dt.month() - 1
