"""Reshapes a sheet into long tables, with one row for each interval and one column for each series.

A sheet may instead have a row for each day, a column for each point, or a row for each series.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from sadzba.importer.context import ExportFacts, ImportContext, Remark
from sadzba.importer.formats.layout import Layout, ValueColumn
from sadzba.importer.options import NO_SERIES, TIMESTAMP_COLUMNS
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.preamble import record_unit
from sadzba.importer.parsing.remarks import record_remarked_unit
from sadzba.importer.parsing.row_errors import raise_if_faulty
from sadzba.importer.parsing.second_table import check_single_table
from sadzba.importer.parsing.values import NO_VALUE_WORDS
from sadzba.tabular.cells import NUMBER_MARK, map_distinct
from sadzba.tabular.sheets import SheetTable
from sadzba.tabular.unit_and_total_rows import (
    TOTAL_LABEL,
    describe_skipped_rows,
    is_last_row_a_sum,
)
from schemas.inputs import SERIES

_CELL = pl.col("cell")
# The sheet's own columns, which are named by their index.
_SHEET_COLUMNS = r"^\d+$"


@dataclass(frozen=True)
class LongTable:
    """Rows of one sheet that share their facts, with the cells still as text."""

    cells: pl.DataFrame
    """The `row` number, the `timestamp` and other labels, each series, and its `*_status`."""
    facts: ExportFacts
    facts_by_series: dict[str, ExportFacts]
    value_headers: list[Remark]


def split_into_long_tables(
    sheet: SheetTable, layout: Layout, facts: ExportFacts, context: ImportContext
) -> Iterator[LongTable]:
    """Yield a sheet's long tables, without its totals.

    There is one for each point or meter that the headers name, and for each series and unit that
    the rows name.
    """
    check_single_table(facts.name, sheet, layout)
    raise_if_faulty(facts.name, sheet.rows.drop_nulls("shape_fault"), "{shape_fault}.")
    labels = {name: index for name, index in layout.labels.items() if name not in TIMESTAMP_COLUMNS}
    labels["timestamp"] = layout.timestamp_index
    value_indexes = [*layout.day_columns, *(column.index for column in layout.value_columns)]
    rows = sheet.rows.with_columns(map(sheet.get_additive_column, value_indexes))
    sheet = replace(sheet, rows=rows)
    rows, total_rows = _remove_totals(sheet, labels, value_indexes)
    context.notes += describe_skipped_rows(facts.name, sheet.unit_row, total_rows)

    label_columns = {name: str(index) for name, index in labels.items()}
    cells = rows.select("row", _SHEET_COLUMNS, **label_columns)
    value_columns = layout.value_columns
    if layout.day_columns:
        cells = _unpivot_days(cells, sheet, layout.day_columns, facts)
        value_columns = [ValueColumn(layout.day_columns[0], None, labels.get("quality"))]
    columns_by_meter: dict[tuple[str | None, str | None], list[ValueColumn]] = defaultdict(list)
    for column in value_columns:
        columns_by_meter[column.point, column.meter].append(column)
    for group, group_facts in _split_by_series_and_unit(cells, facts, context):
        for (point, meter), columns in columns_by_meter.items():
            meter_facts = group_facts.copy()
            meter_facts.record("point", point, "the header")
            meter_facts.record("meter", meter, "the header")
            yield _build_long_table(group, sheet, columns, meter_facts, context)


def _remove_totals(
    sheet: SheetTable, labels: dict[str, int], value_indexes: list[int]
) -> tuple[pl.DataFrame, list[int]]:
    """Return the rows without totals, and the totals' row numbers.

    Rows with neither a timestamp nor a value, such as a signature, are removed too.
    """
    rows, timestamp = sheet.rows, str(labels["timestamp"])
    value_names = list(map(str, value_indexes))
    is_undated = ~map_distinct(rows[timestamp], _CELL.str.contains(r"^\W?\d").fill_null(False))
    if "time" in labels:
        times = sheet.get_column(labels["time"])
        is_undated |= map_distinct(times, _CELL.str.contains(TOTAL_LABEL).fill_null(False))
    if not is_undated.any():
        return rows, []
    undated = rows.filter(is_undated).with_columns(pl.exclude("row").cast(pl.String))
    has_total_label = pl.any_horizontal(pl.col(_SHEET_COLUMNS).str.contains(TOTAL_LABEL))
    total_rows = undated.filter(has_total_label)["row"].to_list()
    if rows[timestamp][-1] is None and is_last_row_a_sum(rows.select(value_names), sheet.separator):
        total_rows.append(rows["row"][-1])
    values = pl.col(*value_names).str.strip_prefix(NUMBER_MARK).str.to_lowercase()
    has_no_value = pl.all_horizontal(values.is_in(NO_VALUE_WORDS).fill_null(True))
    empty_rows = undated.filter(pl.col(timestamp).is_null(), has_no_value)["row"]
    return rows.remove(pl.col("row").is_in([*total_rows, *empty_rows])), sorted(set(total_rows))


def _unpivot_days(
    days: pl.DataFrame, sheet: SheetTable, day_columns: list[int], facts: ExportFacts
) -> pl.DataFrame:
    """Turn one row for each day into one row for each interval.

    The headers go into `time` or `period`, and the values into the first of the `day_columns`.
    """
    headers = {str(index): sheet.headers[index] for index in day_columns}
    first_column = str(day_columns[0])
    first_header = headers[first_column]
    label = "period" if first_header == "1" else "time"
    is_single_time = label == "time" and len(first_header) <= len("00:00:00")
    if is_single_time:
        is_midnight = not first_header.strip("0:")
        facts.record("stamp", "start" if is_midnight else "end", "the first column of its days")
    rows = (
        days.drop("time", "period", strict=False)
        .with_columns(pl.col(*headers).cast(pl.String))
        .unpivot(list(headers), index=pl.selectors.exclude(*headers, "time", "period"))
        .sort("row", maintain_order=True)
        .with_columns(pl.col("variable").replace_strict(headers))
        .rename({"variable": label, "value": first_column})
    )
    # Only the longest day fills the last periods.
    return rows.drop_nulls(first_column) if label == "period" else rows


def _split_by_series_and_unit(
    cells: pl.DataFrame, facts: ExportFacts, context: ImportContext
) -> Iterator[tuple[pl.DataFrame, ExportFacts]]:
    """Yield the rows of each series and unit with their facts, if columns name those by row."""
    labels = [name for name in ("series", "unit") if name in cells.columns]
    given = {word.casefold(): series for word, series in facts.options.series_words.items()}
    groups = cells.partition_by(labels) if labels else [cells]
    for group in groups:
        group_facts, first = facts.copy(), group.head(1)
        if "series" in labels:
            word = (first["series"][0] or "").removeprefix(NUMBER_MARK)
            if not word:
                message = "it names no series, as other rows do. Fill it in."
                raise_if_faulty(facts.name, group, message)
            series = given.get(word.casefold()) or vocabulary.find_series(word)
            if not series:
                question = f"the series '{word}' is unknown. It may be {', '.join(SERIES)} or none."
                context.missing_flags.ask(facts.name, question, "--series", f"{word}=SERIES")
            if series in (None, NO_SERIES):
                context.notes.append(f"{facts.name}: the rows of '{word}' are not read.")
                continue
            group_facts.record("series", series, f"'{word}' in row {first['row'][0]}")
        if "unit" in labels and (unit := first["unit"][0]):
            if not (vocabulary.find_unit(unit) or unit.lower().endswith("/h")):
                message = "found '{unit}', expected a unit such as kWh. Correct it."
                raise_if_faulty(facts.name, group, message)
            record_unit(group_facts, unit, f"row {first['row'][0]}")
        yield group, group_facts


def _build_long_table(
    cells: pl.DataFrame,
    sheet: SheetTable,
    value_columns: list[ValueColumn],
    facts: ExportFacts,
    context: ImportContext,
) -> LongTable:
    """Name each of one meter's value columns after its series, and drop the sheet's others."""
    rows_name_series = "series" in cells.columns
    selected, facts_by_series = {}, {}
    for column in value_columns:
        header = sheet.headers[column.index]
        source = f"the column '{header}'"
        column_facts = facts.copy() if len(value_columns) == 1 else _copy_for_column(facts, header)
        # A flag may overrule the unit in one of our own headers, such as active_kwh.
        if not (facts["unit"] and header.lower().replace(" ", "_") in SERIES):
            record_unit(column_facts, header, source)
        if unit_row := sheet.unit_row:
            record_unit(column_facts, unit_row.cells[column.index], f"row {unit_row.number}")
        for role, index in column.descriptions.items():
            text, place = sheet.get_column(index)[0], f"column {index + 1}"
            record_unit(column_facts, text, place)
            if role == "series":
                column_facts.record("series", vocabulary.find_series(text), place)
        series = _choose_series(column, column_facts, rows_name_series, context)
        if "unit" not in column_facts.stated:
            record_remarked_unit(column_facts, series)
        # This is only a warning, as dodávka means export to a customer but offtake to a supplier.
        suggested = vocabulary.find_series(header)
        if not rows_name_series and suggested not in (None, series):
            context.notes.append(
                f"Warning: {facts.name}: {source} is imported as {series}, but its header "
                f"suggests {suggested}. If so, import the right files with --again."
            )
        if series in facts_by_series:
            message = "two columns hold {repeated}. Leave one out with --ignore."
            raise_if_faulty(facts.name, cells, message, repeated=series)
        facts_by_series[series] = column_facts
        selected[series] = str(column.index)
        if column.status_index is not None:
            selected[f"{series}_status"] = str(column.status_index)
    headers = [Remark(sheet.headers[column.index], "in the header") for column in value_columns]
    named_cells = cells.select(pl.exclude(_SHEET_COLUMNS), **selected)
    return LongTable(named_cells, facts, facts_by_series, headers)


def _copy_for_column(facts: ExportFacts, header: str) -> ExportFacts:
    """Copy the facts for one of several value columns, without those that can't hold for all."""
    column_facts = replace(facts.copy(), options=replace(facts.options, series=None))
    column_facts.stated.pop("series", None)
    column_facts.stated.pop("power", None)
    if vocabulary.find_unit(header):
        column_facts.stated.pop("unit", None)
    return column_facts


def _choose_series(
    column: ValueColumn, facts: ExportFacts, rows_name_series: bool, context: ImportContext
) -> str:
    """Return a value column's series. If nothing says, assume offtake, or ask if it is reactive."""
    # If each row names its series, a column given as active_kwh is just the column of values.
    if not (rows_name_series and column.series == vocabulary.ACTIVE):
        facts.record("series", column.series, "the column's header or --column")
    series = facts["series"]
    if not series and facts["power"] == "reactive":
        question = "it holds reactive power, which may be inductive_kvarh or capacitive_kvarh."
        context.missing_flags.ask(facts.name, question, "--series", "SERIES")
        return vocabulary.INDUCTIVE
    if not series:
        context.notes.append(
            f"{facts.name} doesn't say which way its energy flows, and is read as offtake. If it "
            "is generation, it needs --series export_kwh."
        )
        series = vocabulary.ACTIVE
    is_reactive = series in (vocabulary.INDUCTIVE, vocabulary.CAPACITIVE)
    facts.record("power", "reactive" if is_reactive else "active", f"importing it as {series}")
    return str(series)
