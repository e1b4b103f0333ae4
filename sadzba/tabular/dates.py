"""Dates and times as people write them. 01/02/2018 is read only if the table shows its order."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from sadzba.tabular.cells import TYPED

_CLOCK = (
    r"(?<hour>\d{1,2}):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d)(?:[.,]0+)?)?\s*(?<half>[AaPp][Mm])?"
)
_ZONE = r"(?<zone>Z|UTC|CES?T|[+-]\d\d(?::?\d\d)?)"
_DATE = r"(?<a>\d{1,4})(?<mark>[-./]) ?(?<b>\d{1,2})[-./] ?(?<c>\d{1,4})\.?"
_MOMENT = rf"^{_DATE}(?:(?:T|,?\s+){_CLOCK}\s*{_ZONE}?)?$"
_SLASHED = r"^(\d{1,2})/ ?(\d{1,2})/ ?\d{2,4}"
_EXCEL_EPOCH = date(1899, 12, 30)
# Excel's day numbers for 1954 to 2119, and for 31 December 9999.
_SERIAL = r"^([2-7]\d{4}(\.\d+)?|2958465)$"


@dataclass(frozen=True)
class DateStyle:
    day_first: bool | None

    @classmethod
    def of(cls, cells: pl.Series) -> "DateStyle":
        slashed = cells.filter(cells.str.contains("/", literal=True))
        first, second = (
            bool((slashed.str.extract(_SLASHED, at).cast(pl.Int32) > 12).any()) for at in (1, 2)
        )
        return cls(first if first != second else None)

    def ambiguous(self, text: pl.Expr) -> pl.Expr:
        first, second = (text.str.extract(_SLASHED, at).cast(pl.Int32) for at in (1, 2))
        return ((first != second) & (self.day_first is None)).fill_null(False)

    def parts(self, cells: pl.Series) -> pl.DataFrame:
        """Each cell's `day`, its `seconds` since midnight and its `zone`, where it has them."""
        text = pl.col("text")
        a, b, c = (pl.col(name).cast(pl.Int32) for name in "abc")
        year_first = pl.col("a").str.len_bytes() == 4
        digits = pl.col("c").str.len_bytes()
        year = (
            pl.when(year_first).then(a).when(digits == 4).then(c).when(digits == 2).then(c + 2000)
        )
        month_first = ~year_first & (pl.col("mark") == "/") & (self.day_first is False)
        month = pl.when(month_first).then(a).otherwise(b)
        day = pl.when(year_first).then(c).when(month_first).then(b).otherwise(a)
        written = pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)
        serial = pl.when(text.str.contains(_SERIAL)).then(text).cast(pl.Float64)
        seconds = (serial * 86_400).round().cast(pl.Int64)
        return (
            cells.to_frame("text")
            .select(text.str.strip_prefix(TYPED).str.replace_all("[\xa0\u202f]", " "))
            .with_columns(text.str.replace(r"^((?:19|2\d)\d\d)(\d\d)(\d\d)$", "${1}-${2}-${3}"))
            .select(text, text.str.extract_groups(_MOMENT).struct.unnest())
            .select(
                day=pl.coalesce(
                    pl.when(
                        ~self.ambiguous(text),
                        year >= 1900,
                        _SECONDS.is_not_null() | pl.col("hour").is_null(),
                    ).then(written),
                    pl.lit(_EXCEL_EPOCH) + pl.duration(days=seconds // 86_400),
                ),
                seconds=pl.coalesce(_SECONDS, seconds % 86_400),
                zone="zone",
            )
        )


def _seconds() -> pl.Expr:
    hour, minute, second = (pl.col(it).cast(pl.Int64) for it in ("hour", "minute", "second"))
    afternoon = pl.col("half").str.to_lowercase() == "pm"
    seconds = (
        pl.coalesce(hour % 12 + afternoon * 12, hour) * 3600 + minute * 60 + second.fill_null(0)
    )
    return pl.when(seconds <= 86_400).then(seconds)


_SECONDS = _seconds()
WALL_CLOCK = pl.col("day").cast(pl.Datetime("us")) + pl.duration(
    seconds=pl.col("seconds").fill_null(0)
)


def seconds_of(cells: pl.Series) -> pl.Series:
    """Times of day, up to 24:00. A sheet may hold one as a fraction of a day."""
    text = pl.col("text")
    fraction = text.str.extract(rf"^{TYPED}(0|0\.\d+)$").cast(pl.Float64)
    groups = cells.to_frame("text").select(
        text, text.str.extract_groups(f"^{_CLOCK}$").struct.unnest()
    )
    return groups.select(
        pl.coalesce(_SECONDS, (fraction * 86_400).round().cast(pl.Int64))
    ).to_series()
