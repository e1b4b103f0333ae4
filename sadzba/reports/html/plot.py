"""A chart's geometry, which `chart.svg` draws.

A plotting library takes a third of a second over one page, and a month has a page an invoice.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

Place = tuple[float, float]
_MOST_STEPS = 6


@dataclass
class Plot:
    """x runs from 0 to `right`, and y from 0 to a little above `highest`. Each mark is a path."""

    width: int
    height: int
    right: float
    highest: float
    unit: str = ""
    x_title: str = ""
    marks: list[tuple[str, str]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    x_ticks: list[tuple[float, str]] = field(default_factory=list)
    notes: list[tuple[Place, str]] = field(default_factory=list)

    @property
    def box(self) -> tuple[int, int, int, int]:
        """The left, top, right and bottom of what the axes enclose."""
        return 60, 30, self.width - 12, self.height - (38 if self.x_title else 22)

    @property
    def top(self) -> float:
        return self.highest * 1.12 or 1

    def x(self, value: float) -> float:
        left, _, right, _ = self.box
        return round(left + value * (right - left) / self.right, 1)

    def y(self, value: float) -> float:
        _, top, _, bottom = self.box
        return round(bottom - value * (bottom - top) / self.top, 1)

    def y_ticks(self) -> list[Decimal]:
        """Multiples of 1, 2 or 5 × a power of ten."""
        top = Decimal(self.top)
        steps = (Decimal(it).scaleb(top.adjusted() - 1) for it in (2, 5, 10, 20))
        step = next(it for it in steps if top / it <= _MOST_STEPS)
        return [step * count for count in range(int(top / step) + 1)]

    def lines(self, style: str, label: str, runs: Iterable[list[Place]]) -> None:
        """A line through each run. The style may thicken it to a bar, or a lone place to a dot."""
        paths = (" ".join(f"{self.x(x)},{self.y(y)}" for x, y in run) for run in runs)
        if path := "".join(f"M{it}h0" for it in paths):
            self.marks.append((style, path))
            self.legend |= {style: label} if label else {}

    def area(self, label: str, places: pl.DataFrame) -> None:
        """A shaded curve through thousands of `x` and `y`, broken where `y` is empty."""
        left, top, right, bottom = self.box
        x = (left + pl.col("x") * (right - left) / self.right).round(2)
        y = (bottom - pl.col("y") * (bottom - top) / self.top).round(1)
        runs = (
            places.with_columns(run=pl.col("y").is_null().cum_sum(), x=x, y=y)
            .drop_nulls("y")
            .group_by("run", maintain_order=True)
            .agg(first=pl.first("x"), path=pl.format("{},{}", "x", "y").str.join(" "))
            .select(pl.format(f"M{{}},{bottom} {{}}V{bottom}", "first", "path").str.join(""))
        )
        self.marks.append(("area", runs.item()))
        self.legend["area"] = label
