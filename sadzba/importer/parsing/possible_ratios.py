"""Warns of each number in an export's remarks that may be a ratio to multiply its values by."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from math import isclose, prod
from typing import NamedTuple

import polars as pl

from sadzba.importer.context import ExportFacts, Remark
from sadzba.importer.formats.layout import is_ignored
from sadzba.importer.parsing.preamble import is_known_label
from sadzba.importer.parsing.remarks import (
    LABELLED_NUMBER,
    MAX_LETTERS,
    NUMBER,
    describe_unexplained,
)

_TIMES = re.compile(rf"(?<![^\W_])(?P<text>[x×*] ?(?P<number>{NUMBER}))")
_LABEL_OF_POWER = re.compile(r"[(\[][kM](?:W|VA)[)\]]$")
# 4,400 may be 4.4 or 4400.
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
# Metering transformers give out one of these amperes or volts.
_SECONDARIES = (1, 5, 100, 110)
# The largest real ratios have six digits, and those of five or six are round. Others are ids.
_MAX_RATIO, _MAX_ODD_RATIO = 10**6, 10**4


class _Number(NamedTuple):
    """A number that may be a ratio."""

    remark: Remark
    name: str
    """What --ignore must say to dismiss it."""
    text: str
    ratio: Decimal


def warn_of_possible_ratios(
    facts: ExportFacts, headers: Sequence[Remark], rows: pl.DataFrame, series: Iterable[str]
) -> Iterator[str]:
    """Yield a warning for each such number, unless the rows or the ratio in use explain it.

    Args:
        facts: The file's remarks and flags.
        headers: The headers of the values.
        rows: The table, with its `timestamp` and each series as plain numbers.
        series: The names of its columns of values.
    """
    first_time = rows["timestamp"].drop_nulls().head(1).cast(pl.String).str.join().item()
    in_brackets = [
        Remark(text, header.place)
        for header in headers
        for text in re.findall(r"\(([^()]*)\)", header.text)
    ]
    found = [
        *_find_labelled([*facts.remarks, *in_brackets], first_time),
        *_find_times([*facts.remarks, *headers]),
    ]
    numbers = [
        number
        for number in found
        if _could_be_ratio(number.ratio) and not is_ignored(number.name, facts.options)
    ]
    if not numbers:
        return
    totals = _list_totals(rows.select(series))
    numbers = [
        number for number in numbers if not any(isclose(number.ratio, total) for total in totals)
    ]
    # A current transformer's ratio and a voltage transformer's apply together.
    fractions = [number for number in numbers if "/" in number.text]
    in_use, combined = facts["ratio"], prod(number.ratio for number in fractions)
    if in_use == prod(number.ratio for number in numbers):
        return
    effect = f"its values are multiplied by {in_use}" if in_use else "its values are not multiplied"
    for number in numbers:
        ratio = Decimal(combined) if number in fractions else number.ratio
        if _AMBIGUOUS.fullmatch(number.text):
            is_used, suggested = in_use in (ratio, ratio * 1000), "NUMBER"
        else:
            is_used, suggested = in_use == ratio, f"{ratio.normalize():f}"
        if not is_used:
            flag = ["--ratio", suggested]
            yield describe_unexplained(facts.name, number.remark, effect, flag, number.name)


def _could_be_ratio(number: Decimal) -> bool:
    return number not in (0, 1) and number < (_MAX_ODD_RATIO if number % 10 else _MAX_RATIO)


def _list_totals(values: pl.DataFrame) -> list[float]:
    """Return the count of the rows, and the sum of each series."""
    sums = values.select(pl.all().str.replace(",", ".").cast(pl.Float64, strict=False).sum()).row(0)
    return [len(values), *sums]


def _find_labelled(remarks: Iterable[Remark], first_time: str) -> Iterator[_Number]:
    """Yield the numbers after a label, such as "Faktor: 40" or "CT 200/5 A", but no date or id."""
    years = {
        str(int(year) + shift) for year in re.findall(r"\d{4}", first_time) for shift in (-1, 0, 1)
    }
    month = re.search(r"[-./](\d\d?)[-./]", first_time)
    for remark in remarks:
        # Beside its year, the month's number is a date too.
        names_year = any(year in remark.text for year in years)
        dates = {*years, month[1].lstrip("0")} if month and names_year else years
        for found in LABELLED_NUMBER.finditer(remark.text[:MAX_LETTERS]):
            label, digits = found["label"].strip(), re.findall(r"\d+", found["text"])
            if is_known_label(label) or _LABEL_OF_POWER.search(label):
                continue
            if dates & set(digits) or re.match(r"0\d", digits[0]):
                continue
            if ratio := _read_ratio(found):
                yield _Number(Remark(found[0], remark.place), label, found["text"], ratio)


def _read_ratio(found: re.Match[str]) -> Decimal | None:
    """Return the ratio that a labelled number would be, or None if it isn't written like one."""
    number = _parse_number(found["number"])
    if found["sign"]:
        divisor = _parse_number(found["divisor"])
        if number == 1 and found["sign"] == ":":
            return divisor
        is_nameplate = divisor in _SECONDARIES and number % divisor == 0
        is_stated = found["sign"] == "/" and found["mark"] != " " and number >= 2 * divisor > 0
        is_time = re.match(r"0\d", found["divisor"])
        return round(number / divisor, 6) if (is_nameplate or is_stated) and not is_time else None
    if found["mark"] != " ":
        return number
    # "Hala 3" is a title, and "Hlavná 25, Nitra" an address. Most ratios are multiples of five.
    is_address = re.match(r", \d{3} ?\d\d", found.string[found.end() :])
    return number if number >= 10 and number % 5 == 0 and not is_address else None


def _find_times(remarks: Iterable[Remark]) -> Iterator[_Number]:
    """Yield the numbers after a multiplication sign, as in "Odber (kWh x40)"."""
    for remark in remarks:
        for found in _TIMES.finditer(remark.text[:MAX_LETTERS]):
            yield _Number(remark, found["text"], found["number"], _parse_number(found["number"]))


def _parse_number(text: str) -> Decimal:
    return Decimal(text.replace(" ", "").replace(",", "."))
