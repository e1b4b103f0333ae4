"""Gives out numbers: a series without a gap for each seller and year of issue."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from sadzba.common.errors import InputError
from sadzba.ledger.register import Register
from schemas.parties import MAX_NUMBER, Seller

_BLOCK = 100_000
# A year's first seller starts at YYYY000001, and the others from the top, to leave it most room.
_BLOCKS = (0, *range(9, 0, -1))


@dataclass
class _Series:
    first: int
    last: int
    last_day: date


class Numbers:
    """Goes on from the register, for documents dated `day`."""

    def __init__(
        self, register: Register, sellers: Mapping[str, Seller], day: date, today: date
    ) -> None:
        self._day, self._today = day, today
        self._wanted = {
            (operator, int(year)): number
            for operator, seller in sellers.items()
            for year, number in seller.first_number.items()
        }
        number, issued = pl.col("number").cast(pl.Int64), pl.col("issue_date")
        series = register.collect(
            register.scan(register.batches())
            .group_by("operator", year=issued.dt.year())
            .agg(first=number.min(), last=number.max(), last_day=issued.max())
        )
        self._series = {(operator, year): _Series(*it) for operator, year, *it in series.rows()}

    def next(self, operator: str) -> str:
        key = (operator, self._day.year)
        if key not in self._series:
            first = self._wanted.get(key) or self._free_block(operator)
            self._series[key] = _Series(first, first - 1, self._day)
        series = self._series[key]
        setting = f"first_number.{self._day.year} of [sellers.{operator}]"
        if self._wanted.get(key, series.first) != series.first:
            raise InputError(
                f"settings.toml: {setting} is {self._wanted[key]}, but that year's documents began "
                f"at {series.first}, and a change would leave a gap. Put it back, or remove it."
            )
        self.check_not_before(series.last_day, f"{operator}'s document {series.last}")
        number = series.last + 1
        for (other, year), it in self._series.items():
            if it.first <= number <= it.last:
                raise InputError(
                    f"{operator}'s next number, {number}, is one that {other} has in {year}. In "
                    f"settings.toml, set {setting} well clear of it."
                )
        if number > MAX_NUMBER:
            raise InputError(f"{number} is too long for a variable symbol. Lower {setting}.")
        series.last = number
        return str(number)

    def check_not_before(self, earlier: date, document: str) -> None:
        """Today is always right, so that one mistyped date doesn't stop a whole year."""
        if self._day < earlier and self._day != self._today:
            raise InputError(
                f"--date {self._day} lies before {earlier}, the date of {document}. Give that day "
                "or a later one."
            )

    def _free_block(self, operator: str) -> int:
        ranges = [(it.first, it.last) for it in self._series.values()]
        ranges += [(it, it) for it in self._wanted.values()]
        for block in _BLOCKS:
            start = (self._day.year * 10 + block) * _BLOCK
            if not any(first < start + _BLOCK and last >= start for first, last in ranges):
                return start + 1
        raise InputError(
            f"The numbers of {self._day.year} are shared out among other sellers. In "
            f"settings.toml, give [sellers.{operator}] a first_number.{self._day.year}."
        )
