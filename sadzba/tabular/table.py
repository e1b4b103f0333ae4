"""Reads one input table, and words each of its faults for a billing clerk."""

import re
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl
from pandera.errors import SchemaErrors

from sadzba.common.errors import InputError
from sadzba.tabular.breakers import with_phases_apart
from sadzba.tabular.cells import TYPED
from sadzba.tabular.columns import Column, parsed
from sadzba.tabular.dates import DateStyle
from sadzba.tabular.headers import matched
from sadzba.tabular.numbers import NumberStyle
from sadzba.tabular.sheets import Sheet, header_key, sheets_in
from sadzba.tabular.slovak import HEADERS
from sadzba.tabular.unit_and_total_rows import passed_over, totals_in
from schemas.model import Table
from transforms.common.tables import InputRows

_FAULTS_SHOWN = 10
_TWO_COUNTS = ": the breaker and `phases` name different numbers of phases. Correct one."
_POWER = re.compile(r"(?<![a-z])[km]?wh?(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class ReadTable:
    rows: InputRows
    columns: list[str]
    """Those of the model that the file has."""
    unknown: pl.DataFrame
    """Each row's `source`, and its text in the columns that the model doesn't have."""
    unread: pl.DataFrame
    """Each rejected row's `source`, and its unreadable cells, marked so that they stay so."""
    notices: list[str] = field(default_factory=list)
    """A sentence on each kind of row that was passed over."""

    def all_or_nothing(self) -> pl.DataFrame:
        """For a table in which a bad row can't be pinned on one point."""
        faults = self.rows.rejected["fault"]
        if faults.is_empty():
            return self.rows.valid
        more = [f"... and {len(faults) - _FAULTS_SHOWN} more rows."] * (len(faults) > _FAULTS_SHOWN)
        raise InputError("\n".join([*faults.head(_FAULTS_SHOWN), *more]))


def no_table(model: type[Table]) -> ReadTable:
    valid = model.no_rows().with_columns(source=pl.lit(None, pl.String))
    return ReadTable(
        InputRows(valid, valid.with_columns(fault="source")),
        [],
        valid.select("source"),
        valid.select("source"),
    )


def read_table(
    name: str, content: bytes, model: type[Table], rules: Mapping[str, pl.Expr] | None = None
) -> ReadTable:
    """`rules` are conditions across a row's cells, by what to say where one fails."""
    columns = [Column.of(*it) for it in model.to_schema().columns.items()]
    keys = {key for column in columns for key in _keys(column.name)}
    required = [column.name for column in columns if column.required]
    sheet = _the_sheet(sheets_in(name, content, lambda it: header_key(it) in keys), required)
    name, names = sheet.name, [it.name for it in columns]
    positions = matched(name, sheet.headers, names, required, translations=HEADERS)
    _check_units(sheet, positions)
    rows = sheet.rows.with_columns(pl.exclude("row").cast(pl.String))
    totals = totals_in(rows, [positions[it] for it in required], sheet.separator)
    sheet = replace(sheet, rows=rows.remove(pl.col("row").is_in(totals)))
    given = {
        it.name: sheet.quantities(place) if it.adds_up(names) else sheet.rows[str(place)]
        for it in columns
        if (place := positions.get(it.name)) is not None
    }
    cells = pl.concat([model.no_rows().cast(pl.String), pl.DataFrame(given)], how="diagonal")
    cells, two_counts = with_phases_apart(cells)
    read = _parsed(cells, columns, sheet.separator)
    table = pl.DataFrame({name: it["value"] for name, it in read.items()}, model.polars_schema())

    failed = _failed_checks(model, table)
    misshapen = sheet.rows.with_row_index("at").drop_nulls("misshapen")
    faults = [misshapen.select("at", fault=pl.format(": {}.", "misshapen"))]
    faults.append(two_counts.arg_true().to_frame("at").with_columns(fault=pl.lit(_TWO_COUNTS)))
    for column in columns:
        cell = cells[column.name]
        unread = (cell.is_not_null() & table[column.name].is_null()).arg_true()
        wrong = pl.concat([unread, failed.filter(column=column.name)["at"]]).unique()
        if len(wrong):
            faults.append(_cell_faults(column, wrong, cell, read[column.name]["ambiguous"]))
    for fault, sound in (rules or {}).items():
        faults.append(
            table.with_row_index("at").filter(~sound).select("at", fault=pl.lit(f": {fault}."))
        )

    source = sheet.rows.select(source=pl.format("{}, row {}", pl.lit(name), "row"))
    unknown = {
        header or f"number {at + 1}": sheet.rows[str(at)].str.strip_prefix(TYPED)
        for at, header in enumerate(sheet.headers)
        if at not in positions.values() and sheet.rows[str(at)].count()
    }
    at = pl.concat(faults)["at"].unique()
    return ReadTable(
        rows=_parted(table.hstack(source), pl.concat(faults)),
        columns=list(positions),
        unknown=source.with_columns(
            it.alias(header + " " * (header == "source")) for header, it in unknown.items()
        ),
        unread=source[at].hstack(_unread(cells[at], table[at], sheet.rows[at]["misshapen"])),
        notices=passed_over(name, sheet.units, totals),
    )


def _keys(column: str) -> set[str]:
    return {header_key(column), header_key(HEADERS.get(column, column))}


def _check_units(sheet: Sheet, positions: dict[str, int]) -> None:
    """A row of units that says MWh under a column of kWh can't just be passed over."""
    if not sheet.units:
        return
    for name, at in positions.items():
        is_levy = name == "value" and "item" in positions
        own, stated = map(_POWER.search, ("MWh" if is_levy else name, sheet.units.cells[at]))
        if own and stated and own[0].lower() != stated[0].lower():
            raise InputError(
                f"{sheet.name}, row {sheet.units.row}: it gives {name} in {stated[0]}, expected "
                f"{own[0].replace('w', 'W')}. Convert the values, and correct the row."
            )


def _parsed(cells: pl.DataFrame, columns: list[Column], separator: str) -> dict[str, pl.DataFrame]:
    """All the table's cells together show how it writes numbers and dates."""

    def all_cells(chosen: list[Column]) -> pl.Series:
        return pl.concat(
            [pl.Series(dtype=pl.String), *(cells[it.name].drop_nulls().unique() for it in chosen)]
        )

    numbers = NumberStyle.of(all_cells([it for it in columns if it.is_number]), separator)
    dates = DateStyle.of(
        all_cells([it for it in columns if it.dtype.is_temporal() or it.form == "month"])
    )
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        return dict(
            pool.map(lambda it: (it.name, parsed(cells[it.name], it, numbers, dates)), columns)
        )


def _unread(cells: pl.DataFrame, table: pl.DataFrame, misshapen: pl.Series) -> pl.DataFrame:
    return cells.select(
        pl.when(it.is_null() | (misshapen.is_not_null() & (it.dtype == pl.Date))).then(
            pl.col(it.name).str.strip_prefix(TYPED) + " (?)"
        )
        for it in table
    )


def _the_sheet(sheets: list[Sheet], required: list[str]) -> Sheet:
    whole = [
        it
        for it in sheets
        if all(_keys(name) & set(map(header_key, it.headers)) for name in required)
    ]
    named = [it for it in whole if header_key(it.title) == header_key(Path(it.name).stem)]
    if len(named or whole) > 1:
        titles = ", ".join(it.title for it in whole)
        raise InputError(f"{whole[0].name}: several sheets hold this table ({titles}). Keep one.")
    return (named or whole or [max(sheets, key=lambda it: it.score)])[0]


def _failed_checks(model: type[Table], table: pl.DataFrame) -> pl.DataFrame:
    """The `column` and the position `at` of each cell that the model refuses."""
    try:
        model.validate(table, lazy=True)
    except SchemaErrors as errors:
        cases: pl.DataFrame = errors.failure_cases
        return cases.select("column", at=pl.col("index").cast(pl.UInt32))
    return pl.DataFrame(schema={"column": pl.String, "at": pl.UInt32})


def _cell_faults(
    column: Column, at: pl.Series, cells: pl.Series, ambiguous: pl.Series
) -> pl.DataFrame:
    value = pl.format("'{}'", pl.col("cell").str.strip_prefix(TYPED).str.head(60))
    two_ways = "thousands or decimals; leave out the thousands mark, or add a 0 to the decimals"
    if not column.is_number:
        two_ways = "day first or month first; write it as 2018-01-31 or 31.1.2018"
    cause = (
        pl.when("ambiguous")
        .then(pl.format("{} is ambiguous, as it may be {}", value, pl.lit(two_ways)))
        .otherwise(
            pl.format(
                "found {}, expected {}", value.fill_null("an empty cell"), pl.lit(column.expected)
            )
        )
    )
    faulty = pl.DataFrame({"at": at, "cell": cells.gather(at), "ambiguous": ambiguous.gather(at)})
    return faulty.select("at", fault=pl.format(f", column {column.name}: {{}}.", cause))


def _parted(table: pl.DataFrame, faults: pl.DataFrame) -> InputRows:
    numbered = table.with_row_index("at")
    described = (
        faults.join(numbered.select("at", "source"), on="at", maintain_order="left")
        .group_by("at")
        .agg(fault=(pl.col("source") + pl.col("fault")).str.join(" "))
    )
    return InputRows(
        valid=numbered.filter(~pl.col("at").is_in(faults["at"].implode())).drop("at"),
        rejected=numbered.join(described, on="at", maintain_order="left").drop("at"),
    )
