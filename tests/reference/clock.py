"""Days and quarter-hours in Bratislava."""

from calendar import monthrange
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Bratislava")
DAY = timedelta(days=1)
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def days_between(first, last):
    return [first + n * DAY for n in range((last - first).days + 1)]


def days_of(month):
    first = date.fromisoformat(f"{month}-01")
    return days_between(first, first.replace(day=monthrange(first.year, first.month)[1]))


def month_of(day):
    return f"{day:%Y-%m}"


def month_before(month):
    return month_of(days_of(month)[0] - DAY)


def month_after(month):
    return month_of(days_of(month)[-1] + DAY)


def in_force(row, day):
    return (row.valid_from or date.min) <= day <= (row.valid_to or date.max)


@cache
def quarter_hours(day):
    """Each start in a local day, as seconds since 1970 and as the wall clock shows it."""
    first, end = (int(datetime.combine(d, time(), ZONE).timestamp()) for d in (day, day + DAY))
    return [
        (start, datetime.fromtimestamp(start, ZONE).replace(tzinfo=None))
        for start in range(first, end, 15 * 60)
    ]


def in_window(window, local):
    if not in_force(window, local.date()):
        return False
    if window.days != "all":
        first, _, last = window.days.partition("-")
        if not WEEKDAYS.index(first) <= local.weekday() <= WEEKDAYS.index(last or first):
            return False
    clock = f"{local.hour:02}:{local.minute:02}"
    if window.start < window.end:
        return window.start <= clock < window.end
    return clock >= window.start or clock < window.end
