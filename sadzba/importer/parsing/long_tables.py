"""Brings a sheet of any shape to long tables: a row an interval, and a column a series."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from sadzba.importer.context import Context
from sadzba.importer.facts import Facts
from sadzba.importer.formats.portals import Channel, Layout
from sadzba.importer.options import NO_SERIES, STAMPS
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.preamble import state_unit
from sadzba.importer.parsing.row_errors import refuse
from sadzba.importer.parsing.values import NO_VALUE
from sadzba.tabular.cells import TYPED, each_once
from sadzba.tabular.sheets import Sheet
from sadzba.tabular.unit_and_total_rows import TOTAL, is_sum, passed_over
from schemas.inputs import SERIES

_CELL = pl.col("cell")


@dataclass(frozen=True)
class Strand:
    """Rows that share their facts."""

    cells: pl.DataFrame
    """The `row` number, the `stamp` and other labels, each series and its `_status`."""
    facts: Facts
    series: dict[str, Facts]


def strands_of(sheet: Sheet, layout: Layout, facts: Facts, context: Context) -> Iterator[Strand]:
    refuse(facts.name, sheet.rows.drop_nulls("misshapen"), "{misshapen}.")
    labels = {name: at for name, at in layout.labels.items() if name not in STAMPS}
    labels["stamp"] = next(layout.labels[it] for it in STAMPS if it in layout.labels)
    quantities = [*layout.day_columns, *(it.at for it in layout.channels)]
    sheet = replace(sheet, rows=sheet.rows.with_columns(map(sheet.quantities, quantities)))
    rows, totals = _without_totals(sheet, labels, quantities)
    context.notes += passed_over(facts.name, sheet.units, totals)
    cells = rows.select("row", r"^\d+$", **{name: str(at) for name, at in labels.items()})
    channels = layout.channels
    if layout.day_columns:
        cells = _an_interval_a_row(cells, sheet, layout.day_columns, facts)
        channels = [Channel(layout.day_columns[0], None, labels.get("quality"))]
    meters: dict[tuple[str | None, str | None], list[Channel]] = defaultdict(list)
    for channel in channels:
        meters[channel.point, channel.meter].append(channel)
    for part, part_facts in _parts(cells, facts, context):
        for (point, meter), own in meters.items():
            own_facts = part_facts.copy()
            own_facts.state("point", point, "the header")
            own_facts.state("meter", meter, "the header")
            yield _strand(part, sheet, own, own_facts, context)


def _without_totals(
    sheet: Sheet, labels: dict[str, int], quantities: list[int]
) -> tuple[pl.DataFrame, list[int]]:
    """Nor rows with neither a stamp nor a value, such as a signature."""
    rows, stamp = sheet.rows, str(labels["stamp"])
    undated = ~each_once(rows[stamp], _CELL.str.contains(r"^\W?\d").fill_null(False))
    if "time" in labels:
        undated |= each_once(rows[str(labels["time"])], _CELL.str.contains(TOTAL).fill_null(False))
    if not undated.any():
        return rows, []
    texts = rows.filter(undated).with_columns(pl.exclude("row").cast(pl.String))
    totals = texts.filter(pl.any_horizontal(pl.col(r"^\d+$").str.contains(TOTAL)))["row"].to_list()
    if rows[stamp][-1] is None and is_sum(rows.select(map(str, quantities)), sheet.separator):
        totals.append(rows["row"][-1])
    values = pl.col(*map(str, quantities)).str.strip_prefix(TYPED).str.to_lowercase()
    no_values = pl.all_horizontal(values.is_in(NO_VALUE).fill_null(True))
    empty = texts.filter(pl.col(stamp).is_null(), no_values)["row"]
    return rows.remove(pl.col("row").is_in([*totals, *empty])), sorted(set(totals))


def _an_interval_a_row(
    days: pl.DataFrame, sheet: Sheet, columns: list[int], facts: Facts
) -> pl.DataFrame:
    """The values go under the first of the `columns`."""
    headers = {str(at): sheet.headers[at] for at in columns}
    value, label = str(columns[0]), "period" if headers[str(columns[0])] == "1" else "time"
    if label == "time" and len(headers[value]) <= len("00:00:00"):
        starts_day = not headers[value].strip("0:")
        facts.state("stamp", "start" if starts_day else "end", "the first column of its days")
    rows = (
        days.drop("time", "period", strict=False)
        .with_columns(pl.col(*headers).cast(pl.String))
        .unpivot(list(headers), index=pl.selectors.exclude(*headers, "time", "period"))
        .sort("row", maintain_order=True)
        .with_columns(pl.col("variable").replace_strict(headers))
        .rename({"variable": label, "value": value})
    )
    # Only the longest day fills the last periods.
    return rows.drop_nulls(value) if label == "period" else rows


def _parts(
    cells: pl.DataFrame, facts: Facts, context: Context
) -> Iterator[tuple[pl.DataFrame, Facts]]:
    """The rows of each series and unit, where a column says which."""
    labels = [it for it in ("series", "unit") if it in cells.columns]
    meanings = {word.casefold(): it for word, it in facts.options.series_words.items()}
    for part in cells.partition_by(labels) if labels else [cells]:
        own, first = facts.copy(), part.head(1)
        if "series" in labels:
            word = (first["series"][0] or "").removeprefix(TYPED)
            if not word:
                refuse(facts.name, part, "it names no series, as other rows do. Fill it in.")
            series = meanings.get(word.casefold()) or vocabulary.series_in(word)
            if not series:
                question = f"the series '{word}' is unknown. It may be {', '.join(SERIES)} or none."
                context.questions.ask(facts.name, question, "--series", f"{word}=SERIES")
            if series in (None, NO_SERIES):
                context.notes.append(f"{facts.name}: the rows of '{word}' are not read.")
                continue
            own.state("series", series, f"'{word}' in row {first['row'][0]}")
        if "unit" in labels and (unit := first["unit"][0]):
            if not (vocabulary.unit_in(unit) or unit.lower().endswith("/h")):
                refuse(facts.name, part, "found '{unit}', expected a unit such as kWh. Correct it.")
            state_unit(own, unit, f"row {first['row'][0]}")
        yield part, own


def _strand(
    cells: pl.DataFrame, sheet: Sheet, channels: list[Channel], facts: Facts, context: Context
) -> Strand:
    columns, by_series = {}, {}
    for channel in channels:
        own, header = facts.copy(), sheet.headers[channel.at]
        source = f"the column '{header}'"
        if len(channels) > 1:
            # What is said of the whole file can't be meant of each of its series.
            own = replace(own, options=replace(own.options, series=None))
            for fact in ("series", "power", *["unit"] * bool(vocabulary.unit_in(header))):
                own.stated.pop(fact, None)
        # Our own headers name a unit that a flag has always been able to overrule.
        if not (facts["unit"] and header.lower().replace(" ", "_") in SERIES):
            state_unit(own, header, source)
        if sheet.units:
            state_unit(own, sheet.units.cells[channel.at], f"row {sheet.units.row}")
        series = _series_of(channel, own, "series" in cells.columns, context)
        # Only a warning, as dodávka is export to a customer and offtake to a supplier.
        if "series" not in cells.columns and vocabulary.series_in(header) not in (None, series):
            context.notes.append(
                f"Warning: {facts.name}: {source} is imported as {series}, but its header "
                f"suggests {vocabulary.series_in(header)}. If so, import the right files with --again."
            )
        if series in by_series:
            refuse(
                facts.name, cells, "two columns hold {it}. Leave one out with --ignore.", it=series
            )
        by_series[series], columns[series] = own, str(channel.at)
        if channel.status is not None:
            columns[f"{series}_status"] = str(channel.status)
    return Strand(cells.select(pl.exclude(r"^\d+$"), **columns), facts, by_series)


def _series_of(channel: Channel, facts: Facts, by_row: bool, context: Context) -> str:
    # Where each row names its series, a column given as active_kwh is just that of the values.
    if not (by_row and channel.series == vocabulary.ACTIVE):
        facts.state("series", channel.series, "the column's header or --column")
    series = facts["series"]
    if not series and facts["power"] == "reactive":
        question = "it holds reactive power, which may be inductive_kvarh or capacitive_kvarh."
        context.questions.ask(facts.name, question, "--series", "SERIES")
        return vocabulary.INDUCTIVE
    if not series:
        context.notes.append(
            f"{facts.name} doesn't say which way its energy flows, and is read as offtake. If it "
            "is generation, it needs --series export_kwh."
        )
    series = series or vocabulary.ACTIVE
    power = "reactive" if series in (vocabulary.INDUCTIVE, vocabulary.CAPACITIVE) else "active"
    facts.state("power", power, f"importing it as {series}")
    return str(series)
