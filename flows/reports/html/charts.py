"""The reports' charts, as SVG. No user's text goes into them."""

import io
import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import wraps
from typing import Any, Concatenate, ParamSpec
from zoneinfo import ZoneInfo

import matplotlib
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from schemas.names import ITEM_LABELS, TIME_ZONE
from transforms.basics.month import Month

P = ParamSpec("P")
_LOAD, _RK, _MRK, _INK = "#2f6690", "#d98a00", "#b3261e", "#1d2733"
_LIMITS = {"rk_kw": ("RK", _RK, "--"), "mrk_kw": ("MRK", _MRK, "-")}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "font.family": "sans-serif",
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8793a1",
    "axes.axisbelow": True,
    "grid.color": "#e6eaef",
    "legend.frameon": False,
    "path.simplify": False,
}


def _chart(
    width: float, height: float
) -> Callable[[Callable[Concatenate[Axes, P], None]], Callable[P, str]]:
    """Turns a function that draws on axes into one that gives an `<svg>` element."""

    def decorate(draw: Callable[Concatenate[Axes, P], None]) -> Callable[P, str]:
        @wraps(draw)
        def svg(*arguments: P.args, **keywords: P.kwargs) -> str:
            text = io.StringIO()
            with matplotlib.rc_context({**_STYLE, "svg.hashsalt": draw.__name__}):
                figure = Figure(figsize=(width, height), layout="constrained")
                axes = figure.add_subplot()
                draw(axes, *arguments, **keywords)
                if axes.get_legend_handles_labels()[0]:
                    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.2)
                figure.savefig(text, format="svg")
            return re.sub(r"(?s)\A.*?(?=<svg)|<metadata>.*?</metadata>", "", text.getvalue())

        return svg

    return decorate


@_chart(8.6, 2.9)
def load_curve(axes: Axes, month: Month, curve: pl.DataFrame, spans: pl.DataFrame) -> None:
    """Each quarter-hour's load, each span's limits, and the settled peak."""

    def day(moment: datetime) -> float:
        return 1 + (moment.timestamp() - month.start.timestamp()) / 86_400

    days, kw = (1 + curve["slot"] / 96).to_numpy(), curve["kw"].to_numpy()
    axes.fill_between(days, kw, color=_LOAD, alpha=0.15, linewidth=0)
    axes.plot(days, kw, color=_LOAD, linewidth=0.5, label="Odber / Load")
    for column, (label, colour, dashes) in _LIMITS.items():
        limits = spans.filter(pl.col(column) > 0).select(column, "period_from", "period_to")
        for at, (limit, first, last) in enumerate(limits.rows()):
            ends = (
                datetime.combine(it, time(), ZoneInfo(TIME_ZONE))
                for it in (first, last + timedelta(1))
            )
            axes.plot(
                list(map(day, ends)),
                [float(limit)] * 2,
                dashes,
                color=colour,
                label=None if at else label,
            )
    for peak, when in (
        spans.drop_nulls("peak_at").top_k(1, by="peak_kw").select("peak_kw", "peak_at").rows()
    ):
        late = day(when) > month.days / 2
        axes.plot(
            day(when),
            float(peak),
            "o",
            color=_INK,
            markersize=5,
            label="Maximum / Peak",
            clip_on=False,
        )
        axes.annotate(
            f"{peak.normalize():,f} kW, {when.day}. {when.month}. {when:%H:%M}",
            (day(when), float(peak)),
            xytext=(-7 if late else 7, 5),
            textcoords="offset points",
            ha="right" if late else "left",
            fontweight="bold",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85},
        )
    axes.set(xlim=(1, month.days + 1), xticks=range(1, month.days + 1, 2), xlabel="Deň / Day")
    _in_kw(axes)


@_chart(4.3, 2.5)
def peaks(axes: Axes, months: pl.DataFrame) -> None:
    axes.bar(
        range(len(months)), months["peak_kw"].to_numpy(), 0.6, color=_LOAD, label="Maximum / Peak"
    )
    for column, (label, colour, dashes) in _LIMITS.items():
        _limit(axes, months[column], label, colour, dashes)
    _by_month(axes, months["month"])
    _in_kw(axes)


@_chart(4.3, 2.5)
def tg_phi(axes: Axes, months: pl.DataFrame) -> None:
    axes.plot(months["tg_phi"].to_numpy(), "o-", color=_LOAD, markersize=4, label="tg φ")
    _limit(axes, months["tg_phi_limit"], "Hranica / Limit", _MRK, "-")
    _by_month(axes, months["month"])
    axes.set_ylim(0, axes.get_ylim()[1] * 1.1)
    axes.grid(axis="y")


@_chart(4.3, 3.2)
def totals(axes: Axes, items: pl.DataFrame) -> None:
    labels = [ITEM_LABELS[item][1] for item in items["item"]]
    axes.barh(labels, items["amount"].cast(pl.Float64).to_numpy(), 0.6, color=_LOAD)
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.grid(axis="x")


def _limit(axes: Axes, limits: pl.Series, label: str, colour: str, dashes: str) -> None:
    if limits.count():
        edges = [at - 0.5 for at in range(len(limits) + 1)]
        axes.stairs(
            limits.to_numpy(),
            edges,
            baseline=None,
            color=colour,
            linestyle=dashes,
            linewidth=1.4,
            label=label,
        )


def _by_month(axes: Axes, months: pl.Series) -> None:
    shown = range(0, len(months), -(-len(months) // 6))
    axes.set_xticks(shown, [months[at] for at in shown])
    axes.set_xlim(-0.5, max(len(months), 3) - 0.5)


def _in_kw(axes: Axes) -> None:
    axes.set(ylim=(0, axes.get_ylim()[1] * 1.1), ylabel="kW")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.grid(axis="y")
