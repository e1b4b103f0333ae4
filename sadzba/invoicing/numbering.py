"""Gives out document numbers, in an unbroken series for each seller and year of issue."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from sadzba.common.errors import InputError
from sadzba.ledger.register import Register
from schemas.parties import MAX_NUMBER, Seller

_BLOCK_SIZE = 100_000
# A year's first seller starts at YYYY000001. The others start at YYYY900001, YYYY800001 and so on,
# which leaves the first one the most numbers.
_BLOCK_ORDER = (0, *range(9, 0, -1))


@dataclass
class _NumberSeries:
    """The numbers that one seller has used in one year, and the latest date among them."""

    first: int
    last: int
    last_date: date


class NumberAllocator:
    """Continues the register's series, for documents that are dated `issue_date`."""

    def __init__(
        self, register: Register, sellers: Mapping[str, Seller], issue_date: date, today: date
    ) -> None:
        self._issue_date, self._today = issue_date, today
        self._configured_first = {
            (operator, int(year)): number
            for operator, seller in sellers.items()
            for year, number in seller.first_number.items()
        }
        number, issued_on = pl.col("number").cast(pl.Int64), pl.col("issue_date")
        series = register.collect(
            register.scan(register.batches())
            .group_by("operator", year=issued_on.dt.year())
            .agg(first=number.min(), last=number.max(), last_date=issued_on.max())
        )
        self._series = {
            (operator, year): _NumberSeries(first, last, last_date)
            for operator, year, first, last, last_date in series.rows()
        }

    def take_next(self, operator: str) -> str:
        """Return the seller's next number, and count it as used.

        Raises:
            InputError: If that would break the series, go back in time, or repeat a number.
        """
        key = (operator, self._issue_date.year)
        if key not in self._series:
            first = self._configured_first.get(key) or self._find_free_block(operator)
            self._series[key] = _NumberSeries(first, first - 1, self._issue_date)
        series = self._series[key]
        setting = f"first_number.{self._issue_date.year} of [sellers.{operator}]"
        configured_first = self._configured_first.get(key, series.first)
        if configured_first != series.first:
            raise InputError(
                f"settings.toml: {setting} is {configured_first}, but that year's documents began "
                f"at {series.first}, and a change would leave a gap. Put it back, or remove it."
            )
        self.check_not_before(series.last_date, f"{operator}'s document {series.last}")
        number = series.last + 1
        for (other_operator, year), other in self._series.items():
            if other.first <= number <= other.last:
                raise InputError(
                    f"{operator}'s next number, {number}, is one that {other_operator} has in "
                    f"{year}. In settings.toml, set {setting} far from it."
                )
        if number > MAX_NUMBER:
            raise InputError(f"{number} is too long for a variable symbol. Lower {setting}.")
        series.last = number
        return str(number)

    def check_not_before(self, earlier_date: date, document: str) -> None:
        """Refuse an issue date before that of an earlier document, which `document` describes.

        Today's date is always allowed, so that one mistyped date doesn't block a whole year.
        """
        if self._issue_date < earlier_date and self._issue_date != self._today:
            raise InputError(
                f"--date {self._issue_date} lies before {earlier_date}, the date of {document}. "
                "Give that day or a later one."
            )

    def _find_free_block(self, operator: str) -> int:
        """Return the first number of a block of the year that no other series uses or claims."""
        year = self._issue_date.year
        taken = [(series.first, series.last) for series in self._series.values()]
        taken += [(number, number) for number in self._configured_first.values()]
        for block in _BLOCK_ORDER:
            start = (year * 10 + block) * _BLOCK_SIZE
            if not any(first < start + _BLOCK_SIZE and last >= start for first, last in taken):
                return start + 1
        raise InputError(
            f"The numbers of {year} are all taken by other sellers. In settings.toml, give "
            f"[sellers.{operator}] a first_number.{year}."
        )
