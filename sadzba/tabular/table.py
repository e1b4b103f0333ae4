"""Reads one input table, and describes each of its faults for a billing clerk."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl
from pandera.errors import SchemaErrors

from sadzba.common.errors import InputError
from sadzba.common.text import first_lines
from sadzba.tabular.cells import NUMBER_MARK
from sadzba.tabular.columns import ColumnSpec, parse_column, restore_digits, split_breaker_cells
from sadzba.tabular.dates import DateStyle
from sadzba.tabular.headers import match_headers
from sadzba.tabular.numbers import NumberStyle
from sadzba.tabular.sheets import SheetTable, header_key, read_sheets
from sadzba.tabular.slovak import HEADERS
from sadzba.tabular.unit_and_total_rows import describe_skipped_rows, find_total_rows
from schemas.model import InputTable
from transforms.common.tables import InputRows

_FAULTS_SHOWN = 10
_PHASES_DISAGREE = ": the breaker and `phases` name different numbers of phases. Correct one."
_POWER_UNIT = re.compile(r"(?<![a-z])[km]?wh?(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class ParsedTable:
    """An input table's valid and rejected rows, and what else its file holds."""

    rows: InputRows
    columns: list[str]
    """The model's columns that the file has."""
    unknown_columns: pl.DataFrame
    """Each row's `source`, and its text in the columns that the model doesn't have."""
    unreadable_cells: pl.DataFrame
    """Each rejected row's `source` and unreadable cells, marked so that they stay unreadable."""
    notices: list[str] = field(default_factory=list)
    """One sentence on each kind of row that was skipped."""
    respelled_ids: dict[str, dict[str, str]] = field(default_factory=dict)
    """For `point_id` and `customer_id`, the digits of each id that was written like 101.0."""

    def require_all_valid(self) -> pl.DataFrame:
        """Return the rows, or raise an `InputError` that lists the faults if any was rejected.

        Use it for a table in which a bad row doesn't belong to one point that could be held.
        """
        faults = self.rows.rejected["fault"]
        if faults.is_empty():
            return self.rows.valid
        raise InputError("\n".join(first_lines(faults.to_list(), _FAULTS_SHOWN, "rows")))


def make_empty_table(model: type[InputTable]) -> ParsedTable:
    """Return a table with no rows, to stand for a file that is absent."""
    valid = model.no_rows().with_columns(source=pl.lit(None, pl.String))
    return ParsedTable(
        rows=InputRows(valid, valid.with_columns(fault="source")),
        columns=[],
        unknown_columns=valid.select("source"),
        unreadable_cells=valid.select("source"),
    )


def read_table(name: str, content: bytes, model: type[InputTable]) -> ParsedTable:
    """Parse a CSV, Excel or Parquet file into a model's columns, and reject its faulty rows.

    Each row gets a `source`, such as "contracts.csv, row 7", and a rejected row also a `fault`.
    """
    columns = [
        ColumnSpec.from_field(column_name, column)
        for column_name, column in model.to_schema().columns.items()
    ]
    column_names = [column.name for column in columns]
    required = [column.name for column in columns if column.required]
    known_keys = {key for column in columns for key in _list_header_keys(column.name)}
    sheets = read_sheets(name, content, lambda cell: header_key(cell) in known_keys)
    sheet = _choose_sheet(sheets, required)
    name = sheet.file_name
    indexes = match_headers(name, sheet.headers, column_names, required, translations=HEADERS)
    _check_unit_row(sheet, indexes)

    rows = sheet.rows.with_columns(pl.exclude("row").cast(pl.String))
    total_rows = find_total_rows(rows, [indexes[column] for column in required], sheet.separator)
    sheet = replace(sheet, rows=rows.remove(pl.col("row").is_in(total_rows)))

    given_cells = {}
    for column in columns:
        if column.name not in indexes:
            continue
        if column.is_additive(column_names):
            given_cells[column.name] = sheet.get_additive_column(indexes[column.name])
        else:
            given_cells[column.name] = sheet.get_column(indexes[column.name])
    cells = pl.concat([model.no_rows().cast(pl.String), pl.DataFrame(given_cells)], how="diagonal")
    cells, phases_disagree = split_breaker_cells(cells)
    parsed = _parse_columns(cells, columns, sheet.separator)
    values = {column_name: column["value"] for column_name, column in parsed.items()}
    table = pl.DataFrame(values, model.polars_schema())

    # Each of these frames has a row's `index`, and a `fault` that will follow its `source`.
    failed_checks = _find_failed_checks(model, table)
    misshapen = sheet.rows.with_row_index().drop_nulls("shape_fault")
    faults = [
        misshapen.select("index", fault=pl.format(": {}.", "shape_fault")),
        phases_disagree.arg_true().to_frame("index").with_columns(fault=pl.lit(_PHASES_DISAGREE)),
    ]
    for column in columns:
        texts = cells[column.name]
        unreadable = (texts.is_not_null() & table[column.name].is_null()).arg_true()
        wrong = pl.concat([unreadable, failed_checks.filter(column=column.name)["index"]]).unique()
        if len(wrong):
            is_ambiguous = parsed[column.name]["ambiguous"]
            faults.append(_describe_cell_faults(column, wrong, texts, is_ambiguous))
    for message, condition in model.row_rules().items():
        broken = table.with_row_index().filter(~condition)
        faults.append(broken.select("index", fault=pl.lit(f": {message}.")))
    all_faults = pl.concat(faults)

    sources = sheet.rows.select(source=pl.format("{}, row {}", pl.lit(name), "row"))
    rejected = all_faults["index"].unique()
    unreadable_cells = _mark_unreadable_cells(
        cells[rejected], table[rejected], sheet.rows[rejected]["shape_fault"]
    )
    return ParsedTable(
        rows=_split_off_rejected_rows(table.hstack(sources), all_faults),
        columns=list(indexes),
        unknown_columns=sources.with_columns(_collect_unknown_columns(sheet, indexes)),
        unreadable_cells=sources[rejected].hstack(unreadable_cells),
        notices=describe_skipped_rows(name, sheet.unit_row, total_rows),
        respelled_ids={
            column: _list_respelled(cells[column])
            for column in ("point_id", "customer_id")
            if column in indexes
        },
    )


def _list_respelled(cells: pl.Series) -> dict[str, str]:
    """Return the digits of each id that is not read as it is written."""
    written = pl.col("written")
    ids = cells.filter(cells.str.contains("[.,]")).str.strip_prefix(NUMBER_MARK).to_frame("written")
    return dict(
        ids.with_columns(read=restore_digits(written)).filter(written != pl.col("read")).rows()
    )


def _list_header_keys(column: str) -> set[str]:
    """Return the keys of a column's English and Slovak headers."""
    return {header_key(column), header_key(HEADERS.get(column, column))}


def _choose_sheet(sheets: list[SheetTable], required: list[str]) -> SheetTable:
    """Return the sheet that has the required columns. Of several, the one named like the file.

    If none has them all, return the closest, so that the error can say what is missing.
    """
    complete = [
        sheet
        for sheet in sheets
        if all(_list_header_keys(name) & set(map(header_key, sheet.headers)) for name in required)
    ]
    named_like_file = [
        sheet
        for sheet in complete
        if header_key(sheet.title) == header_key(Path(sheet.file_name).stem)
    ]
    candidates = named_like_file or complete
    if len(candidates) > 1:
        titles = ", ".join(sheet.title for sheet in complete)
        raise InputError(
            f"{complete[0].file_name}: several sheets hold this table ({titles}). Keep one."
        )
    return candidates[0] if candidates else max(sheets, key=lambda sheet: sheet.header_score)


def _check_unit_row(sheet: SheetTable, indexes: dict[str, int]) -> None:
    """Raise an `InputError` if the unit row contradicts a column, as MWh does under `vt_kwh`."""
    if not sheet.unit_row:
        return
    for name, index in indexes.items():
        is_levy_price = name == "value" and "item" in indexes
        expected = _POWER_UNIT.search("MWh" if is_levy_price else name)
        stated = _POWER_UNIT.search(sheet.unit_row.cells[index])
        if expected and stated and expected[0].lower() != stated[0].lower():
            raise InputError(
                f"{sheet.file_name}, row {sheet.unit_row.number}: it gives {name} in {stated[0]}, "
                f"expected {expected[0].replace('w', 'W')}. Convert the values, and correct the "
                "row."
            )


def _parse_columns(
    cells: pl.DataFrame, columns: list[ColumnSpec], separator: str
) -> dict[str, pl.DataFrame]:
    """Run `parse_column` on each column, in the number and date styles of the whole table."""

    def pool_cells(chosen: list[ColumnSpec]) -> pl.Series:
        distinct = (cells[column.name].drop_nulls().unique() for column in chosen)
        return pl.concat([pl.Series(dtype=pl.String), *distinct])

    number_columns = [column for column in columns if column.is_number]
    date_columns = [
        column for column in columns if column.dtype.is_temporal() or column.form == "month"
    ]
    numbers = NumberStyle.detect(pool_cells(number_columns), separator)
    dates = DateStyle.detect(pool_cells(date_columns))

    def parse(column: ColumnSpec) -> tuple[str, pl.DataFrame]:
        return column.name, parse_column(cells[column.name], column, numbers, dates)

    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        return dict(pool.map(parse, columns))


def _find_failed_checks(model: type[InputTable], table: pl.DataFrame) -> pl.DataFrame:
    """Return the `column` and the row `index` of each cell that the model refuses."""
    try:
        model.cell_schema().validate(table, lazy=True)
    except SchemaErrors as errors:
        cases: pl.DataFrame = errors.failure_cases
        return cases.select("column", pl.col("index").cast(pl.UInt32))
    return pl.DataFrame(schema={"column": pl.String, "index": pl.UInt32})


def _describe_cell_faults(
    column: ColumnSpec, indexes: pl.Series, cells: pl.Series, is_ambiguous: pl.Series
) -> pl.DataFrame:
    """Return the row `index` and the `fault` message of each of a column's wrong cells."""
    quoted = pl.format("'{}'", pl.col("cell").str.strip_prefix(NUMBER_MARK).str.head(60))
    if column.is_number:
        readings = "thousands or decimals; leave out the thousands mark, or add a 0 to the decimals"
    else:
        readings = "day first or month first; write it as 2018-01-31 or 31.1.2018"
    found = quoted.fill_null("an empty cell")
    cause = (
        pl.when("ambiguous")
        .then(pl.format("{} is ambiguous, as it may be {}", quoted, pl.lit(readings)))
        .otherwise(pl.format("found {}, expected {}", found, pl.lit(column.expected)))
    )
    faulty = pl.DataFrame(
        {"index": indexes, "cell": cells.gather(indexes), "ambiguous": is_ambiguous.gather(indexes)}
    )
    return faulty.select("index", fault=pl.format(f", column {column.name}: {{}}.", cause))


def _split_off_rejected_rows(table: pl.DataFrame, faults: pl.DataFrame) -> InputRows:
    """Split a table into valid and rejected rows. A rejected row gets all its faults in `fault`."""
    numbered = table.with_row_index()
    messages = (
        faults.join(numbered.select("index", "source"), on="index", maintain_order="left")
        .group_by("index")
        .agg(fault=(pl.col("source") + pl.col("fault")).str.join(" "))
    )
    return InputRows(
        valid=numbered.filter(~pl.col("index").is_in(faults["index"].implode())).drop("index"),
        rejected=numbered.join(messages, on="index", maintain_order="left").drop("index"),
    )


def _collect_unknown_columns(sheet: SheetTable, indexes: dict[str, int]) -> list[pl.Series]:
    """Return the sheet's filled columns that the model doesn't have, named by their headers."""
    columns = {}
    for index, header in enumerate(sheet.headers):
        cells = sheet.get_column(index)
        if index not in indexes.values() and cells.count():
            # The space keeps a user's column apart from our own `source`.
            name = "source " if header == "source" else header or f"number {index + 1}"
            columns[name] = cells.str.strip_prefix(NUMBER_MARK).alias(name)
    return list(columns.values())


def _mark_unreadable_cells(
    cells: pl.DataFrame, table: pl.DataFrame, shape_faults: pl.Series
) -> pl.DataFrame:
    """Return the text of each unreadable cell with " (?)" after it, and null for the others.

    The dates of a misshapen row count as unreadable, so that the row is rejected again if it is
    written out and read back.
    """
    return cells.select(
        pl.when(values.is_null() | (shape_faults.is_not_null() & (values.dtype == pl.Date))).then(
            pl.col(values.name).str.strip_prefix(NUMBER_MARK) + " (?)"
        )
        for values in table
    )
