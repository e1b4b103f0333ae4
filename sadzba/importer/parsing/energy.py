"""Converts an export's values to each quarter-hour's energy: from dials, shorter steps or power."""

from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal

import polars as pl

from sadzba.importer.context import ExportFacts, ImportContext
from sadzba.importer.parsing.row_errors import raise_if_faulty
from sadzba.importer.parsing.timestamps import QUARTER_SECONDS
from sadzba.importer.parsing.values import cast_to_decimal
from sadzba.importer.parsing.vocabulary import get_kilo_factor, is_energy_unit
from transforms.common.money import exact, rounded

_METER_KEY = ("point_id", "meter")
_SEQUENCE_KEY = (*_METER_KEY, "revision")
_LABEL_COLUMNS = (*_SEQUENCE_KEY, "interval_start", "band", "quality")
_START = pl.col("interval_start")
# A load can't rise this often and never fall.
_MIN_DIAL_RISES = 24
_DIAL_SAMPLE_SIZE = 2000
_MIN_ROWS_PER_DAY = 23
_MAX_FIRST_STEP_TIMES, _STEPS_COMPARED = 1.5, 8


def compute_energy_factor(unit: str, ratio: Decimal | None) -> Decimal:
    """Return the factor that turns a whole quarter-hour's value into kWh or kvarh.

    >>> compute_energy_factor("kW", ratio=Decimal(40))
    Decimal('10')
    """
    return get_kilo_factor(unit) * (ratio or 1) / (1 if is_energy_unit(unit) else 4)


def convert_to_energy(
    rows: pl.DataFrame,
    units: Mapping[str, str],
    step: int,
    facts: ExportFacts,
    context: ImportContext,
) -> pl.DataFrame:
    """Return one row for each meter and quarter-hour, with each series in kWh or kvarh.

    Each input row lasts `step` seconds, and has each series in `units` as a plain number in text.
    """
    _check_same_step(facts.name, rows, step)
    if facts.options.dial is None:
        _ask_if_dial(rows, units, facts, context)
    values = rows.lazy().select("row", *_LABEL_COLUMNS, *map(cast_to_decimal, units))
    if facts.options.dial:
        values = _subtract_dials(facts.name, values.collect(), list(units), step).lazy()
        context.notes.append(
            f"{facts.name}: an interval's energy is the dial at its end less the dial at its "
            "start, so a month needs the dials of both its midnights."
        )
    rows_per_quarter = QUARTER_SECONDS // step
    if rows_per_quarter > 1:
        summed = _sum_to_quarters(facts.name, values.collect(), list(units), rows_per_quarter)
        values = summed.lazy()
        context.notes.append(
            f"{facts.name}: each {rows_per_quarter} rows are added up to a quarter-hour. One that "
            "lacks a row is a gap."
        )

    def to_energy(series: str, unit: str) -> pl.Expr:
        energy = pl.col(series)
        factor = compute_energy_factor(unit, facts["ratio"])
        if factor != 1:
            energy = energy * exact(factor)
        if rows_per_quarter > 1 and not is_energy_unit(unit):
            energy = energy / exact(rows_per_quarter)  # Powers are averaged, not summed.
        # Settlement reads six decimals, and a float of this size holds those without loss.
        return rounded(energy, 6).cast(pl.Decimal(18, 6)).cast(pl.Float64)

    energies = [to_energy(series, unit) for series, unit in units.items()]
    return values.select(*_LABEL_COLUMNS, *energies).collect(engine="streaming")


def _check_same_step(name: str, rows: pl.DataFrame, step: int) -> None:
    """Refuse a meter whose rows are further apart than `step`, which would look like gaps.

    Such a meter's rows all start at the same offset within a half-hour (or a quarter-hour).
    """
    cycle = 2 * QUARTER_SECONDS if step == QUARTER_SECONDS else QUARTER_SECONDS
    offset = _START.dt.epoch("s") % cycle
    coarse_meters = (
        rows.lazy()
        .group_by(_METER_KEY)
        .agg(pl.col("row").min(), row_count=pl.len(), lowest=offset.min(), highest=offset.max())
        .filter(pl.col("row_count") >= _MIN_ROWS_PER_DAY, pl.col("lowest") == pl.col("highest"))
    )
    raise_if_faulty(
        name,
        coarse_meters.sort("row").collect(engine="streaming"),
        "the rows of {point_id} are further apart than the others. Export its quarter-hours, in a "
        "file of their own.",
    )


def _ask_if_dial(
    rows: pl.DataFrame, units: Mapping[str, str], facts: ExportFacts, context: ImportContext
) -> None:
    """Ask for --dial if the first meter's early values keep rising, as a dial's do."""
    is_first_meter = pl.all_horizontal(
        pl.col(name).eq_missing(pl.col(name).first()) for name in _METER_KEY
    )
    early_rows = rows.head(500 * _DIAL_SAMPLE_SIZE)
    sample = early_rows.filter(is_first_meter).head(_DIAL_SAMPLE_SIZE).sort(_START)
    for series, unit in units.items():
        values = sample.select(cast_to_decimal(series).cast(pl.Float64)).to_series().drop_nulls()
        values = values.filter(values != 0)
        changes = values.diff()
        rises = changes.filter(changes > 0)
        if len(rises) < _MIN_DIAL_RISES or 100 * (changes < 0).sum() > len(rises):
            continue
        starts_far_from_zero = values[0] > 20 * rises.median()  # type: ignore[operator]
        if starts_far_from_zero or (is_energy_unit(unit) and len(values) > 500):
            question = (
                f"its {series} only rises, from {values[0]:,.10g} on, as a meter's dial does. Give "
                "--dial to import the differences, or --no-dial if each is an interval's own value."
            )
            context.missing_flags.ask(facts.name, question, "--dial")


def _subtract_dials(name: str, rows: pl.DataFrame, series: list[str], step: int) -> pl.DataFrame:
    """Replace each dial value by its rise since the row before. Refuse a dial that falls.

    A row holds the dial at its interval's end, so a meter's first row gives no interval. A rise
    over a missing row can't be split, and is a gap. One from an estimated dial is estimated.

        dial read at   dial     interval      kWh
        00:00          1000.0   (dropped)
        00:15          1002.5   00:00-00:15   2.5
        00:30          1006.0   00:15-00:30   3.5
        01:00          1011.0   00:45-01:00   null, as the dial of 00:45 is missing
        01:15          1012.0   01:00-01:15   1.0
    """

    def same_as_previous(names: list[str]) -> pl.Expr:
        return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in names)

    rows = rows.sort(*_SEQUENCE_KEY, _START, "row")
    is_same_meter = same_as_previous(list(_SEQUENCE_KEY))
    is_repeat = is_same_meter & (_START == _START.shift())
    raise_if_faulty(
        name,
        rows.filter(is_repeat, ~same_as_previous(series)),
        "its time is there twice, with different dials. Remove the wrong row.",
    )
    rows = _drop_placeholder_zeros(rows.remove(is_repeat), series)
    is_next_step = _START.diff() == timedelta(seconds=step)
    previous_quality = pl.col("quality").shift()
    follows_estimate = (previous_quality == "estimated") & pl.col("quality").is_null()
    has_fallen = (pl.col(series) < pl.col(series).shift()) & is_next_step
    raise_if_faulty(
        name,
        rows.filter(is_same_meter, pl.any_horizontal(has_fallen)),
        "the dial is lower than before. If the meter was changed or ran over, split the file "
        "here. If these are no dial values, leave out --dial.",
    )
    return rows.with_columns(
        pl.when(is_next_step).then(pl.col(series).diff()),
        quality=pl.when(follows_estimate).then(previous_quality).otherwise("quality"),
    ).filter(is_same_meter, _START.shift().is_not_null())


def _drop_placeholder_zeros(rows: pl.DataFrame, series: list[str]) -> pl.DataFrame:
    """Empty each dial value of 0 that stands for "unknown". The rows are in order of time.

    That is any 0 after a real value. A 0 before the first one may be a new meter's, unless the step
    from it is far larger than the steps that follow.
    """
    emptied = []
    for name in (name for name in series if (rows[name] == 0).any()):
        dial = pl.col(name).cast(pl.Float64)
        real = dial.filter(dial != 0)
        is_jump = real.first() > _MAX_FIRST_STEP_TIMES * real.head(_STEPS_COMPARED + 1).diff().max()
        is_placeholder = (dial == 0) & (((dial != 0).cum_sum() > 0) | is_jump.fill_null(False))
        emptied.append(
            pl.when(is_placeholder.over(_SEQUENCE_KEY)).then(None).otherwise(name).alias(name)
        )
    return rows.with_columns(emptied)


def _sum_to_quarters(
    name: str, rows: pl.DataFrame, series: list[str], rows_per_quarter: int
) -> pl.DataFrame:
    """Sum shorter rows into quarter-hours. A quarter-hour that lacks one of its rows is a gap."""
    rows = rows.unique(pl.exclude("row"), keep="first", maintain_order=True)
    raise_if_faulty(
        name,
        rows.filter(~pl.struct(*_SEQUENCE_KEY, _START).is_first_distinct()),
        "its time is there twice, with different values. Remove the wrong row.",
    )
    sums = [
        pl.when(pl.col(column).count() == rows_per_quarter).then(pl.col(column).sum())
        for column in series
    ]
    return rows.group_by(*_SEQUENCE_KEY, _START.dt.truncate("15m")).agg(
        *sums,
        pl.col("band").sort_by("interval_start").first(),
        # "missing" outranks "estimated", and also comes later in the alphabet.
        pl.col("quality").cast(pl.String).max().cast(pl.Categorical),
    )
