"""Parses dates and times as people write them."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from sadzba.tabular.cells import NUMBER_MARK

_CLOCK = (
    r"(?<hour>\d{1,2}):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d)(?:[.,]0+)?)?\s*(?<half>[AaPp][Mm])?"
)
_ZONE = r"(?<zone>Z|UTC|CES?T|[+-]\d\d(?::?\d\d)?)"
_DATE = r"(?<left>\d{1,4})(?<mark>[-./]) ?(?<middle>\d{1,2})[-./] ?(?<right>\d{1,4})\.?"
_TIMESTAMP = rf"^{_DATE}(?:(?:T|,?\s+){_CLOCK}\s*{_ZONE}?)?$"
_SLASHED_DATE = r"^(\d{1,2})/ ?(\d{1,2})/ ?\d{2,4}"
# A year of two digits is in the 1900s from this one on.
_CENTURY_PIVOT = 50
_EXCEL_EPOCH = date(1899, 12, 30)
# Excel's day numbers for 1954 to 2119, and for 31 December 9999.
_EXCEL_DAY_NUMBER = r"^([2-7]\d{4}(\.\d+)?|2958465)$"

# The local time that the columns `day` and `seconds` of `DateStyle.parse` give together.
WALL_CLOCK = pl.col("day").cast(pl.Datetime("us")) + pl.duration(
    seconds=pl.col("seconds").fill_null(0)
)


@dataclass(frozen=True)
class DateStyle:
    """How one table writes its dates. 01/02/2018 is read only if the table shows its order."""

    day_first: bool | None
    """Whether a date with slashes starts with the day. None if that is unknown."""

    @classmethod
    def detect(cls, cells: pl.Series) -> "DateStyle":
        """Find the order of day and month from any number above 12 in a date with slashes."""
        slashed = cells.filter(cells.str.contains("/", literal=True))
        first_is_day, second_is_day = (
            bool((slashed.str.extract(_SLASHED_DATE, group).cast(pl.Int32) > 12).any())
            for group in (1, 2)
        )
        return cls(first_is_day if first_is_day != second_is_day else None)

    def is_ambiguous(self, text: pl.Expr) -> pl.Expr:
        """Return true for a date that could be either day first or month first."""
        first, second = (text.str.extract(_SLASHED_DATE, group).cast(pl.Int32) for group in (1, 2))
        return ((first != second) & (self.day_first is None)).fill_null(False)

    def parse(self, cells: pl.Series, is_expiry: bool = False) -> pl.DataFrame:
        """Return each cell's `day`, `seconds` since midnight and `zone`, or null where absent.

        1.1.99 is in 1999. But as an expiry date, 31.12.99 means "until further notice": 2099.
        """
        text = pl.col("text")
        left, middle, right = (pl.col(name).cast(pl.Int32) for name in ("left", "middle", "right"))
        year_first = pl.col("left").str.len_bytes() == 4
        right_digits = pl.col("right").str.len_bytes()
        century = pl.when((right < _CENTURY_PIVOT) | is_expiry).then(2000).otherwise(1900)
        year = (
            pl.when(year_first).then(left)
            .when(right_digits == 4).then(right)
            .when(right_digits == 2).then(right + century)
        )  # fmt: skip
        month_first = ~year_first & (pl.col("mark") == "/") & (self.day_first is False)
        month = pl.when(month_first).then(left).otherwise(middle)
        day = pl.when(year_first).then(right).when(month_first).then(middle).otherwise(left)
        written = pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)
        seconds = _seconds_since_midnight()
        time_is_valid = seconds.is_not_null() | pl.col("hour").is_null()
        written_day = pl.when(~self.is_ambiguous(text), year >= 1900, time_is_valid).then(written)

        excel_days = pl.when(text.str.contains(_EXCEL_DAY_NUMBER)).then(text).cast(pl.Float64)
        excel_seconds = (excel_days * 86_400).round().cast(pl.Int64)
        excel_day = pl.lit(_EXCEL_EPOCH) + pl.duration(days=excel_seconds // 86_400)
        return (
            cells.to_frame("text")
            .select(text.str.strip_prefix(NUMBER_MARK).str.replace_all("[\xa0\u202f]", " "))
            .with_columns(text.str.replace(r"^((?:19|2\d)\d\d)(\d\d)(\d\d)$", "${1}-${2}-${3}"))
            .select(text, text.str.extract_groups(_TIMESTAMP).struct.unnest())
            .select(
                day=pl.coalesce(written_day, excel_day),
                seconds=pl.coalesce(seconds, excel_seconds % 86_400),
                zone="zone",
            )
        )


def parse_time_of_day(cells: pl.Series) -> pl.Series:
    """Parse times up to 24:00 into seconds. A worksheet may hold one as a fraction of a day."""
    text = pl.col("text")
    fraction = text.str.extract(rf"^{NUMBER_MARK}(0|0\.\d+)$").cast(pl.Float64)
    groups = cells.to_frame("text").select(
        text, text.str.extract_groups(f"^{_CLOCK}$").struct.unnest()
    )
    seconds = pl.coalesce(_seconds_since_midnight(), (fraction * 86_400).round().cast(pl.Int64))
    return groups.select(seconds).to_series()


def _seconds_since_midnight() -> pl.Expr:
    """Convert the groups of `_CLOCK` to seconds. Return null for a time after 24:00."""
    hour, minute, second = (pl.col(name).cast(pl.Int64) for name in ("hour", "minute", "second"))
    is_afternoon = pl.col("half").str.to_lowercase() == "pm"  # Null on a 24-hour clock.
    hour = pl.coalesce(hour % 12 + is_afternoon * 12, hour)
    seconds = hour * 3600 + minute * 60 + second.fill_null(0)
    return pl.when(seconds <= 86_400).then(seconds)
