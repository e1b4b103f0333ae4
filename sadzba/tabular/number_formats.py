"""Turns a number in a workbook into text. Its format says if it is a date, a time or a share."""

import math
import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import partial

from sadzba.tabular.cells import NUMBER_MARK

NumberFormat = Callable[[float], str]

_DATE_IDS = (*range(14, 23), *range(27, 37), 45, 47, *range(50, 59))
# Of the formats that a file names by number alone, these change what a value means.
_BUILT_IN_CODES = {9: "0%", 10: "0%", 46: "[h]"} | dict.fromkeys(_DATE_IDS, "d")
# Quoted and escaped text, padding, colours and locales. [h], [m] and [s] mark a duration, and stay.
_DECORATION = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]')
_DAY_SECONDS = 86_400
_DAY_ZERO = datetime(1899, 12, 30)
_DAYS_TO_1904 = 1462
_DAYS_TO_LAST_DATE = 2_958_466


def find_format_code(format_id: int, custom_code: str | None) -> str:
    """Return a number format's code. A built-in one gets the simplest code of the same meaning."""
    return custom_code or _BUILT_IN_CODES.get(format_id, "")


def choose_number_format(code: str, is_1904: bool) -> NumberFormat:
    """Return the function that writes numbers of this format as our parsers expect them.

    >>> choose_number_format("d.m.yyyy", is_1904=False)(43132.25)
    '2018-02-01 06:00:00'
    >>> choose_number_format("000", is_1904=False)(7)
    '007'
    """
    if re.fullmatch("00+", code):
        return partial(_format_padded, len(code))
    symbols = _DECORATION.sub("", code.lower())
    for_positives = symbols.partition(";")[0]
    if re.search(r"\[[hms]", for_positives):
        return _format_duration
    # Digits come first in a number with a unit, such as 0.0 kWh.
    if re.match(r"[^0#?]*[dmyhs]", for_positives):
        return partial(_format_date, _DAYS_TO_1904 if is_1904 else 0)
    return _format_percentage if "%" in symbols else format_plain_number


def format_plain_number(value: float) -> str:
    """Return a number with the 15 digits that Excel keeps."""
    return f"{NUMBER_MARK}{value:.15g}"


def format_value(value: object, number_format: NumberFormat = format_plain_number) -> str:
    """Return a value that a library read as text. A date or a time is written as its number is."""
    match value:
        case bool():
            return "true" if value else "false"
        case float() | int():
            return number_format(value + 0.0)  # This also drops the sign of -0.0.
        case datetime():
            days = (value - _DAY_ZERO) / timedelta(days=1)
            # Excel counts its first days from 31 December, as it takes 1900 for a leap year.
            return _format_date(0, days - 1 if 1 <= days < 61 else days)
        case date():
            return format_value(datetime.combine(value, time()))
        case time():
            return format_value(datetime.combine(_DAY_ZERO, value))
        case timedelta():
            return _format_duration(value / timedelta(days=1))
    return str(value)


def _format_padded(digits: int, value: float) -> str:
    # A longer id has lost digits, which the parser can tell only from a plain number.
    if value % 1 == 0 and abs(value) < 2**53:
        return str(int(value)).zfill(digits)
    return format_plain_number(value)


def _format_percentage(value: float) -> str:
    return f"{format_plain_number(value * 100)}%"


def _format_duration(days: float) -> str:
    if not 0 <= days < _DAYS_TO_LAST_DATE:
        return format_plain_number(days)
    minutes, seconds = divmod(_round_to_seconds(days), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def _format_date(days_to_epoch: int, days: float) -> str:
    """Return a timestamp, or a time of day such as 24:00:00 if the number is too small for one."""
    if days < 2:
        return _format_duration(days)
    shifted = days + days_to_epoch
    if not shifted < _DAYS_TO_LAST_DATE - 1 / _DAY_SECONDS:
        return format_plain_number(days)
    missing_leap_day = 1 if shifted < 60 else 0
    return str(_DAY_ZERO + timedelta(missing_leap_day, _round_to_seconds(shifted)))


def _round_to_seconds(days: float) -> int:
    """Round to whole seconds. A time is kept as a fraction of a day, which can be a bit short."""
    return math.floor(round(days * _DAY_SECONDS, 3) + 0.5)
