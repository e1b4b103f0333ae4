"""What the charts of a point's report show."""

from datetime import date, datetime, time, timedelta
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from sadzba.reports.html.plot import Place, Plot
from sadzba.reports.wording.language import Language
from schemas.names import TIME_ZONE
from transforms.common.month import Month

_LIMITS = ("rk", "mrk")
_MOST_MONTH_TICKS = 6
Months = list[dict[str, Any]]
"""A row a month: `month`, and as floats `peak_kw`, `rk_kw`, `mrk_kw`, `tg_phi`, `tg_phi_limit`."""


def load_curve(month: Month, curve: pl.DataFrame, spans: pl.DataFrame, language: Language) -> Plot:
    """Each quarter-hour's load, each span's limits, and the settled peak."""

    def at(moment: datetime) -> float:
        return (moment.timestamp() - month.start.timestamp()) / 86_400

    def midnight(day: date) -> float:
        return at(datetime.combine(day, time(), ZoneInfo(TIME_ZONE)))

    rows = spans.rows(named=True)
    heights = [it[name] or 0 for it in rows for name in ("peak_kw", "rk_kw", "mrk_kw")]
    highest = float(max([curve.select(pl.max("kw")).item(), *heights]))
    plot = Plot(840, 270, at(month.end), highest, "kW", language.say("Day"))
    plot.x_ticks = [(day, str(day + 1)) for day in range(0, month.days, 2)]
    plot.area(language.say("Load"), curve.select(x=pl.col("slot") / 96, y="kw"))
    for limit in _LIMITS:
        levels = [
            [
                (midnight(day), float(kw))
                for day in (it["period_from"], it["period_to"] + timedelta(1))
            ]
            for it in rows
            if (kw := it[f"{limit}_kw"])
        ]
        plot.lines(limit, limit.upper(), levels)
    if measured := [it for it in rows if it["peak_at"]]:
        span = max(measured, key=lambda it: it["peak_kw"])
        when = span["peak_at"]
        place = at(when), float(span["peak_kw"])
        plot.lines("peak", language.say("Peak"), [[place]])
        kw = language.locale.number(span["peak_kw"])
        plot.notes.append((place, f"{kw} kW, {when.day}. {when.month}. {when:%H:%M}"))
    return plot


def peaks(months: Months, language: Language) -> Plot:
    plot = _by_month(months, ("peak_kw", "rk_kw", "mrk_kw"), "kW", language)
    bars = [
        [(at + 0.2, 0), (at + 0.2, kw), (at + 0.8, kw), (at + 0.8, 0)]
        for at, it in enumerate(months)
        if (kw := it["peak_kw"])
    ]
    plot.lines("bar", language.say("Peak"), bars)
    for limit in _LIMITS:
        plot.lines(limit, limit.upper(), _runs(months, f"{limit}_kw", 0, 1))
    return plot


def tg_phi(months: Months, language: Language) -> Plot:
    plot = _by_month(months, ("tg_phi", "tg_phi_limit"), "", language)
    runs = _runs(months, "tg_phi", 0.5)
    plot.lines("trend", "tg φ", runs)
    plot.lines("dot", "", [[place] for run in runs for place in run])
    plot.lines("mrk", language.say("Limit"), _runs(months, "tg_phi_limit", 0, 1))
    return plot


def _by_month(months: Months, columns: tuple[str, ...], unit: str, language: Language) -> Plot:
    highest = max(it[name] or 0 for it in months for name in columns)
    plot = Plot(410, 230, max(len(months), 3), highest, unit)
    for at in range(0, len(months), -(-len(months) // _MOST_MONTH_TICKS)):
        month = Month.parse(months[at]["month"])
        label = str(month) if language.is_english else f"{month.number}/{month.year}"
        plot.x_ticks.append((at + 0.5, label))
    return plot


def _runs(months: Months, column: str, *offsets: float) -> list[list[Place]]:
    """Each stretch of months that have a value, with a place at each offset into a month."""
    values = enumerate(it[column] for it in months)
    return [
        [(at + offset, value) for at, value in run for offset in offsets]
        for absent, run in groupby(values, key=lambda it: it[1] is None)
        if not absent
    ]
