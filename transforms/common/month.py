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
    """A calendar month in local time. Adding or subtracting an integer moves it by months."""

    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Month":
        """Parse a month such as "2018-01". Raise ValueError for any other text."""
        match = re.fullmatch(r"((?:19|2\d)\d\d)-(0?[1-9]|1[0-2])", text.strip())
        if not match:
            raise ValueError(f"{text!r} is not a month. Write it as 2018-01.")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def containing(cls, instant: datetime) -> "Month":
        """Return the local month in which an instant lies."""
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
        """Return the months from this one to `last`, both included."""
        count = (last.year - self.year) * 12 + last.number - self.number + 1
        return [self + step for step in range(count)]

    @property
    def first_day(self) -> date:
        """The date of the month's first day."""
        return date(self.year, self.number, 1)

    @property
    def last_day(self) -> date:
        """The date of the month's last day."""
        return (self + 1).first_day - timedelta(days=1)

    @property
    def days(self) -> int:
        """The number of days in the month."""
        return self.last_day.day

    @property
    def start(self) -> datetime:
        """The month's first instant, in UTC."""
        return datetime(self.year, self.number, 1, tzinfo=ZoneInfo(TIME_ZONE)).astimezone(UTC)

    @property
    def end(self) -> datetime:
        """The first instant after the month, in UTC."""
        return (self + 1).start

    @property
    def slots(self) -> int:
        """The number of intervals: 96 a day, and four fewer or more when the clock changes."""
        return (self.end - self.start) // QUARTER_HOUR

    def quarter_hours(self) -> pl.DataFrame:
        """Return one row per `slot`, with its `interval_start`, `wall_clock` time and `day`."""
        return _build_quarter_hours(self).clone()

    @property
    def day_starts(self) -> pl.Series:
        """The first slot of each day, padded to 32 values with the month's number of slots."""
        days = [self.first_day + timedelta(days=min(index, self.days)) for index in range(32)]
        return self.quarter_hours()["day"].search_sorted(pl.Series(days))

    def overlaps(self, starts: str, ends: str) -> pl.Expr:
        """Return whether the days between two date columns touch the month. Null is no bound."""
        begun = (pl.col(starts) <= self.last_day).fill_null(True)
        return begun & (pl.col(ends) >= self.first_day).fill_null(True)


@lru_cache(maxsize=4)
def _build_quarter_hours(month: Month) -> pl.DataFrame:
    """Build the frame that `Month.quarter_hours` returns a copy of."""
    starts = pl.datetime_range(month.start, month.end, QUARTER_HOUR, closed="left")
    local = pl.col("interval_start").dt.convert_time_zone(TIME_ZONE)
    return (
        pl.select(interval_start=starts)
        .with_columns(wall_clock=local.dt.replace_time_zone(None), day=local.dt.date())
        .with_row_index("slot")
    )


def count_days(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """Count the days from `first` to `last`, both included."""
    return ((last - first).dt.total_days() + 1).cast(pl.Int32)


def month_number(day: pl.Expr) -> pl.Expr:
    """Return a day's month as a count of months since the year 0, so that two can be subtracted."""
    return day.dt.year().cast(pl.Int32) * 12 + day.dt.month() - 1
