"""What is done to a month. Each case changes a copy of its three series in place."""

from collections.abc import Callable

import numpy as np

DAY = 96
Case = Callable[[np.ndarray, np.random.Generator, float], None]
"""Takes the month, a source of chance, and the RK in kW."""


def _stretch(load, random, shortest, longest):
    """Days that start at any time of day."""
    length = random.integers(shortest * DAY, longest * DAY + 1)
    start = random.integers(load.shape[1] - length)
    return slice(start, start + length)


def _rest_of_month(random):
    return slice(random.integers(2 * DAY, 25 * DAY), None)


def scaled(factor, rows=slice(None)):
    def case(load, random, rk_kw):
        load[rows] *= factor

    return case


def holiday_week(load, random, rk_kw):
    days = load[:, : 28 * DAY].reshape(3, 28, DAY)
    start = random.integers(21) * DAY
    load[:, start : start + 7 * DAY] = np.tile(days[:, days[0].sum(1).argmin()], 7)


def holiday_in_decline(load, random, rk_kw):
    holiday_week(load, random, rk_kw)
    load *= 0.7


def true_overrun(load, random, rk_kw):
    start = load[0, :-4].argmax()
    load[0, start : start + random.integers(1, 5)] = rk_kw / 4 * random.uniform(1.02, 1.2)


def coarse_meter(load, random, rk_kw):
    """It counts in steps of a hundredth of what RK allows in a quarter-hour."""
    step = rk_kw / 400
    load[:] = np.diff(np.floor(load.cumsum(1) / step), prepend=0) * step


def dial_values(load, random, rk_kw):
    load[0] = load[0].cumsum() + random.choice([0, 8000])


def error_code(load, random, rk_kw):
    load[0, random.integers(load.shape[1])] = load[0].mean() * 1000


def spike(load, random, rk_kw):
    load[0, random.integers(load.shape[1])] = load[0].max() * random.uniform(3, 10)


def week_in_kw(load, random, rk_kw):
    load[:, _stretch(load, random, 7, 7)] *= 4


def zero_days(load, random, rk_kw):
    load[:, _stretch(load, random, 2, 7)] = 0


def zero_to_the_end(load, random, rk_kw):
    load[:, _rest_of_month(random)] = 0


def _freeze(load, slots):
    load[:, slots] = load[:, slots][:, :1]


def frozen_days(load, random, rk_kw):
    _freeze(load, _stretch(load, random, 2, 7))


def frozen_to_the_end(load, random, rk_kw):
    _freeze(load, _rest_of_month(random))


def all_frozen(load, random, rk_kw):
    _freeze(load, slice(None))


SOUND: dict[str, Case] = {
    "as measured": scaled(1),
    "30 % more": scaled(1.3),
    "30 % less": scaled(0.7),
    "a holiday week": holiday_week,
    "a holiday week, and 30 % less": holiday_in_decline,
    "a true overrun of 2 to 20 %": true_overrun,
    "a coarse meter": coarse_meter,
}
FAULTY: dict[str, Case] = {
    "kW read as kWh": scaled(4),
    "kWh read as kW": scaled(1 / 4),
    "Wh read as kWh": scaled(1000),
    "MWh read as kWh": scaled(1 / 1000),
    "a week in kW": week_in_kw,
    "dial values": dial_values,
    "one value 1,000 × the mean": error_code,
    "one value 3 to 10 × the peak": spike,
    "all zero": scaled(0),
    "zero to the month's end": zero_to_the_end,
    "zero for 2 to 7 days": zero_days,
    "all frozen": all_frozen,
    "frozen to the month's end": frozen_to_the_end,
    "frozen for 2 to 7 days": frozen_days,
    "kvar read as kvarh": scaled(4, slice(1, 3)),
}
BEYOND_REACH: dict[str, Case] = {"twice the truth": scaled(2), "half the truth": scaled(1 / 2)}
"""As large as true changes are. They are measured, and counted neither way."""
