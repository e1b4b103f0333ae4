"""Builds the charts of a point's report, which the template `chart.svg` draws.

A plotting library takes a third of a second for one page, and a month has a page for each invoice.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import groupby
from math import ceil
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from sadzba.reports.wording.language import Language
from schemas.names import TIME_ZONE
from transforms.common.month import Month

_LIMITS = ("rk", "mrk")
_MAX_MONTH_TICKS = 6
MonthRows = list[dict[str, Any]]
"""One row per `month`, with the floats `peak_kw`, `rk_kw`, `mrk_kw`, `tg_phi`, `tg_phi_limit`."""
Coordinates = tuple[float, float]
"""An x and a y, in the units of the data."""
_MAX_Y_STEPS = 6


@dataclass
class Plot:
    """The geometry of one chart, in an SVG of `width` by `height`.

    x runs from 0 to `x_max`, and y from 0 to a little above `max_value`.
    """

    width: int
    height: int
    x_max: float
    max_value: float
    unit: str = ""
    x_title: str = ""
    marks: list[tuple[str, str]] = field(default_factory=list)
    """The CSS class and the SVG path of each thing that is drawn."""
    legend: dict[str, str] = field(default_factory=dict)
    """The label of each CSS class."""
    x_ticks: list[tuple[float, str]] = field(default_factory=list)
    notes: list[tuple[Coordinates, str]] = field(default_factory=list)

    @property
    def axes_box(self) -> tuple[int, int, int, int]:
        """The left, top, right and bottom of the area within the axes, in SVG units."""
        return 60, 30, self.width - 12, self.height - (38 if self.x_title else 22)

    @property
    def y_max(self) -> float:
        """The value at the top of the y axis."""
        return self.max_value * 1.12 or 1

    def scale_x(self, value: float) -> float:
        """Return the SVG position of an x value."""
        left, _, right, _ = self.axes_box
        return round(left + value * (right - left) / self.x_max, 1)

    def scale_y(self, value: float) -> float:
        """Return the SVG position of a y value."""
        _, top, _, bottom = self.axes_box
        return round(bottom - value * (bottom - top) / self.y_max, 1)

    def choose_y_ticks(self) -> list[Decimal]:
        """Return the y values to label, in steps of 1, 2 or 5 × a power of ten."""
        y_max = Decimal(self.y_max)
        steps = (Decimal(digits).scaleb(y_max.adjusted() - 1) for digits in (2, 5, 10, 20))
        step = next(step for step in steps if y_max / step <= _MAX_Y_STEPS)
        return [step * count for count in range(int(y_max / step) + 1)]

    def add_lines(self, style: str, label: str, runs: Iterable[list[Coordinates]]) -> None:
        """Add a line through each run of coordinates.

        The CSS class `style` may fill it as a bar, or draw a single position as a dot.
        """
        polylines = (
            " ".join(f"{self.scale_x(x)},{self.scale_y(y)}" for x, y in run) for run in runs
        )
        # "h0" adds a segment of no length, so that a single position is drawn as a dot.
        if path := "".join(f"M{polyline}h0" for polyline in polylines):
            self.marks.append((style, path))
            if label:
                self.legend[style] = label

    def add_area(self, label: str, curve: pl.DataFrame) -> None:
        """Add a shaded curve through thousands of `x` and `y`, with a break where `y` is null."""
        left, top, right, bottom = self.axes_box
        x = (left + pl.col("x") * (right - left) / self.x_max).round(2)
        y = (bottom - pl.col("y") * (bottom - top) / self.y_max).round(1)
        runs = (
            curve.with_columns(run=pl.col("y").is_null().cum_sum(), x=x, y=y)
            .drop_nulls("y")
            .group_by("run", maintain_order=True)
            .agg(first=pl.first("x"), path=pl.format("{},{}", "x", "y").str.join(" "))
            .select(pl.format(f"M{{}},{bottom} {{}}V{bottom}", "first", "path").str.join(""))
        )
        self.marks.append(("area", runs.item()))
        self.legend["area"] = label


def plot_load_curve(
    month: Month, curve: pl.DataFrame, spans: pl.DataFrame, language: Language
) -> Plot:
    """Plot the `kw` of each `slot` in `curve`, each span's RK and MRK, and the settled peak."""

    def days_since_start(moment: datetime) -> float:
        return (moment.timestamp() - month.start.timestamp()) / 86_400

    def days_to_midnight(day: date) -> float:
        return days_since_start(datetime.combine(day, time(), ZoneInfo(TIME_ZONE)))

    span_rows = spans.rows(named=True)
    span_kws = [span[name] or 0 for span in span_rows for name in ("peak_kw", "rk_kw", "mrk_kw")]
    max_kw = float(max([curve.select(pl.max("kw")).item(), *span_kws]))
    plot = Plot(840, 270, days_since_start(month.end), max_kw, "kW", language.say("Day"))
    plot.x_ticks = [(day, str(day + 1)) for day in range(0, month.days, 2)]
    plot.add_area(language.say("Load"), curve.select(x=pl.col("slot") / 96, y="kw"))
    for limit in _LIMITS:
        levels = []
        for span in span_rows:
            if limit_kw := span[f"{limit}_kw"]:
                start = days_to_midnight(span["period_from"])
                end = days_to_midnight(span["period_to"] + timedelta(days=1))
                levels.append([(start, float(limit_kw)), (end, float(limit_kw))])
        plot.add_lines(limit, limit.upper(), levels)
    if spans_with_peak := [span for span in span_rows if span["peak_at"]]:
        highest = max(spans_with_peak, key=lambda span: span["peak_kw"])
        peak_at = highest["peak_at"]
        position = days_since_start(peak_at), float(highest["peak_kw"])
        plot.add_lines("peak", language.say("Peak"), [[position]])
        kw = language.locale.number(highest["peak_kw"])
        plot.notes.append((position, f"{kw} kW, {peak_at.day}. {peak_at.month}. {peak_at:%H:%M}"))
    return plot


def plot_monthly_peaks(months: MonthRows, language: Language) -> Plot:
    """Plot each month's peak as a bar, with RK and MRK as lines."""
    plot = _make_monthly_plot(months, ("peak_kw", "rk_kw", "mrk_kw"), "kW", language)
    bars = [
        [(index + 0.2, 0), (index + 0.2, kw), (index + 0.8, kw), (index + 0.8, 0)]
        for index, month in enumerate(months)
        if (kw := month["peak_kw"])
    ]
    plot.add_lines("bar", language.say("Peak"), bars)
    for limit in _LIMITS:
        plot.add_lines(limit, limit.upper(), _split_into_runs(months, f"{limit}_kw", 0, 1))
    return plot


def plot_monthly_tg_phi(months: MonthRows, language: Language) -> Plot:
    """Plot each month's tg φ, and the limit above which it draws a surcharge."""
    plot = _make_monthly_plot(months, ("tg_phi", "tg_phi_limit"), "", language)
    runs = _split_into_runs(months, "tg_phi", 0.5)
    plot.add_lines("trend", "tg φ", runs)
    plot.add_lines("dot", "", [[position] for run in runs for position in run])
    plot.add_lines("mrk", language.say("Limit"), _split_into_runs(months, "tg_phi_limit", 0, 1))
    return plot


def _make_monthly_plot(
    months: MonthRows, columns: tuple[str, ...], unit: str, language: Language
) -> Plot:
    """Return an empty plot with one unit of x per month, tall enough for the `columns`."""
    max_value = max(month[name] or 0 for month in months for name in columns)
    plot = Plot(410, 230, max(len(months), 3), max_value, unit)
    for index in range(0, len(months), ceil(len(months) / _MAX_MONTH_TICKS)):
        month = Month.parse(months[index]["month"])
        label = str(month) if language.is_english else f"{month.number}/{month.year}"
        plot.x_ticks.append((index + 0.5, label))
    return plot


def _split_into_runs(months: MonthRows, column: str, *offsets: float) -> list[list[Coordinates]]:
    """Return the coordinates of each unbroken run of months that have a value in `column`.

    A month gets a position at each offset: 0.5 is its middle, and 0 and 1 draw a step across it.
    """
    values = enumerate(month[column] for month in months)
    return [
        [(index + offset, value) for index, value in run for offset in offsets]
        for is_null, run in groupby(values, key=lambda pair: pair[1] is None)
        if not is_null
    ]
