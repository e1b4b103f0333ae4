"""From an export's figures to the energy of each quarter-hour: dials, finer steps and units."""

from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal

import polars as pl

from sadzba.importer.context import Context
from sadzba.importer.facts import Facts
from sadzba.importer.moments import QUARTER
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.row_errors import refuse
from sadzba.importer.parsing.values import figure
from transforms.common.money import exact, rounded

_SOURCE = ("point_id", "meter", "revision")
_START = pl.col("interval_start")
KEPT = (*_SOURCE, "interval_start", "band", "quality")
# A load can't rise this often and never fall.
_DIAL_RISES = 24
_DIAL_SAMPLE = 2000
_FEWEST_IN_A_DAY = 23


def scale_of(unit: str, ratio: Decimal | None) -> Decimal:
    """What turns a whole quarter-hour's figure into kWh or kvarh."""
    return vocabulary.kilos_in(unit) * (ratio or 1) / (1 if vocabulary.is_energy(unit) else 4)


def energies(
    rows: pl.DataFrame, units: Mapping[str, str], step: int, facts: Facts, context: Context
) -> pl.DataFrame:
    """Rows of `step` seconds, whose series are checked text, as quarter-hours of kWh and kvarh."""
    _refuse_coarser_points(facts.name, rows, step)
    if facts.options.dial is None:
        _ask_if_dial(rows, units, facts, context)
    figures = rows.lazy().select("row", *KEPT, *map(figure, units))
    if facts.options.dial:
        figures = _differences(facts.name, figures.collect(), list(units), step).lazy()
        context.notes.append(
            f"{facts.name}: an interval's energy is the dial at its end less the dial at its "
            "start, so a month needs the dials of both its midnights."
        )
    parts = QUARTER // step
    if parts > 1:
        figures = _summed(facts.name, figures.collect(), list(units), parts).lazy()
        context.notes.append(
            f"{facts.name}: each {parts} rows are added up to a quarter-hour. One that lacks a row "
            "is a gap."
        )

    def energy(series: str, unit: str) -> pl.Expr:
        scale, value = scale_of(unit, facts["ratio"]), pl.col(series)
        value = value if scale == 1 else value * exact(scale)
        value = value if parts == 1 or vocabulary.is_energy(unit) else value / exact(parts)
        # To the millionth that settlement reads, which a float of this size holds without loss.
        return rounded(value, 6).cast(pl.Decimal(18, 6)).cast(pl.Float64)

    return figures.select(*KEPT, *(energy(*it) for it in units.items())).collect(engine="streaming")


def _refuse_coarser_points(name: str, rows: pl.DataFrame, step: int) -> None:
    """A point whose rows are further apart than the others' would pass for one with gaps."""
    phase = _START.dt.epoch("s") % (2 * QUARTER if step == QUARTER else QUARTER)
    points = (
        rows.lazy()
        .group_by(_SOURCE[:2])
        .agg(pl.col("row").min(), rows=pl.len(), least=phase.min(), most=phase.max())
        .filter(pl.col("rows") >= _FEWEST_IN_A_DAY, pl.col("least") == pl.col("most"))
    )
    refuse(
        name,
        points.sort("row").collect(engine="streaming"),
        "the rows of {point_id} are further apart than the others. Export its quarter-hours, in a "
        "file of their own.",
    )


def _ask_if_dial(
    rows: pl.DataFrame, units: Mapping[str, str], facts: Facts, context: Context
) -> None:
    """Judged by the start of the first point's rows."""
    first = pl.all_horizontal(pl.col(it).eq_missing(pl.col(it).first()) for it in _SOURCE[:2])
    sample = rows.head(500 * _DIAL_SAMPLE).filter(first).head(_DIAL_SAMPLE).sort(_START)
    for series, unit in units.items():
        values = sample.select(figure(series).cast(pl.Float64)).to_series().drop_nulls()
        values = values.filter(values != 0)
        steps = values.diff()
        rises = steps.filter(steps > 0)
        if len(rises) < _DIAL_RISES or 100 * (steps < 0).sum() > len(rises):
            continue
        far_from_zero = values[0] > 20 * rises.median()  # type: ignore[operator]
        if far_from_zero or (vocabulary.is_energy(unit) and len(values) > 500):
            question = (
                f"its {series} only rises, from {values[0]:,.10g} on, as a meter's dial does. Give "
                "--dial to import the differences, or --no-dial if each is an interval's own value."
            )
            context.questions.ask(facts.name, question, "--dial")


def _differences(name: str, rows: pl.DataFrame, series: list[str], step: int) -> pl.DataFrame:
    """Each row holds the dials at its interval's end. A meter's first row only starts them."""
    rows = rows.sort(*_SOURCE, _START, "row")
    same_meter = pl.all_horizontal(pl.col(it).eq_missing(pl.col(it).shift()) for it in _SOURCE)
    follows = _START.diff() == timedelta(seconds=step)
    repeats = same_meter & (_START == _START.shift())
    agrees = pl.all_horizontal(pl.col(it).eq_missing(pl.col(it).shift()) for it in series)
    message = "its time is there twice, with different dials. Remove the wrong row."
    refuse(name, rows.filter(repeats, ~agrees), message)
    estimated = (pl.col("quality").shift() == "estimated") & pl.col("quality").is_null()
    rows = (
        rows.remove(repeats)
        .with_columns(
            pl.when(follows).then(pl.col(series).diff()),
            quality=pl.when(estimated).then(pl.col("quality").shift()).otherwise("quality"),
        )
        .filter(same_meter, _START.shift().is_not_null())
    )
    refuse(
        name,
        rows.filter(pl.any_horizontal(pl.col(series) < 0)),
        "the dial is lower than before. If the meter was changed or ran over, split the file "
        "here. If these are no dial values, leave out --dial.",
    )
    return rows


def _summed(name: str, rows: pl.DataFrame, series: list[str], parts: int) -> pl.DataFrame:
    """A quarter-hour that lacks one of its parts is a gap."""
    rows = rows.unique(pl.exclude("row"), keep="first", maintain_order=True)
    refuse(
        name,
        rows.filter(~pl.struct(*_SOURCE, _START).is_first_distinct()),
        "its time is there twice, with different values. Remove the wrong row.",
    )
    return rows.group_by(*_SOURCE, _START.dt.truncate("15m")).agg(
        *(pl.when(pl.col(it).count() == parts).then(pl.col(it).sum()) for it in series),
        pl.col("band").sort_by("interval_start").first(),
        # Missing outranks estimated, as it does in the alphabet.
        pl.col("quality").cast(pl.String).max().cast(pl.Categorical),
    )
