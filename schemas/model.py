"""The base classes and column types from which the pandera models are built."""

from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Self, cast

import pandera.polars as pa
import polars as pl
from pandera.api.parsers import Parser
from pandera.engines import polars_engine
from pandera.typing.polars import DataFrame

from schemas.dtypes import EXACT, LOCAL_INSTANT, MEASURE, MONEY, QUANTITY

Exact = Annotated[polars_engine.Decimal, EXACT.precision, EXACT.scale]
Money = Annotated[polars_engine.Decimal, MONEY.precision, MONEY.scale]
Quantity = Annotated[polars_engine.Decimal, QUANTITY.precision, QUANTITY.scale]
Measure = Annotated[polars_engine.Decimal, MEASURE.precision, MEASURE.scale]
Instant = Annotated[polars_engine.DateTime, False, "UTC", "us"]
LocalInstant = Annotated[polars_engine.DateTime, False, LOCAL_INSTANT.time_zone, "us"]
WallClock = Annotated[polars_engine.DateTime, False, None, "us"]


def required(description: str, expected: str = "", form: str = "", **checks: Any) -> Any:
    """Declare a column that has a value in every row.

    Args:
        description: What the column means. The docs and the workbook's notes show it.
        expected: What a valid cell holds, for error messages.
        form: How the cell's text is read, where the column's type doesn't say.
        checks: pandera's own checks, and `places`: the most decimals that a cell may have.
    """
    metadata = {"expected": expected, "form": form, "places": checks.pop("places", 6)}
    return pa.Field(description=description, metadata=metadata, **checks)


def optional(description: str, expected: str = "", form: str = "", **checks: Any) -> Any:
    """Declare a column that may be empty. An input table may also leave it out."""
    return required(description, expected, form, nullable=True, **checks)


def derived() -> Any:
    """Declare a column that a stage computes. It is empty where it doesn't apply."""
    return pa.Field(nullable=True)


class Table(pa.DataFrameModel):
    """The model of a table: its columns, and the rules across them."""

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions across a row's columns, keyed by the message for a failure."""
        return {}

    @classmethod
    def build_schema_(cls, **options: Any) -> pa.DataFrameSchema:
        """Build pandera's schema, with the row rules among its checks."""
        schema = super().build_schema_(**options)
        rules = [_as_check(message, rule) for message, rule in cls.row_rules().items()]
        schema.checks = [*schema.checks, *rules]
        return schema

    @classmethod
    @cache
    def polars_schema(cls) -> pl.Schema:
        """Return the columns' names and Polars types, in order."""
        columns = cls.to_schema().columns
        return pl.Schema({name: column.dtype.type for name, column in columns.items()})

    @classmethod
    def no_rows(cls) -> DataFrame[Self]:
        """Return an empty frame with this table's columns."""
        return cast("DataFrame[Self]", pl.DataFrame(schema=cls.polars_schema()))

    @classmethod
    def checked(cls, frame: pl.DataFrame) -> DataFrame[Self]:
        """Select this table's columns from a frame, cast them, and validate every value."""
        casts = (pl.col(name).cast(dtype) for name, dtype in cls.polars_schema().items())
        selected = frame.select(casts)
        # pandera runs a query for each column, so it is asked only to explain a failure.
        if not selected.select(cls._all_rows_valid()).item():
            cls.validate(selected)
        return cast("DataFrame[Self]", selected)

    @classmethod
    @cache
    def _all_rows_valid(cls) -> pl.Expr:
        """Return one expression that is true only if pandera would accept every row."""
        schema, conditions = cls.to_schema(), [rule.all() for rule in cls.row_rules().values()]
        if schema.unique or len(schema.checks) > len(conditions):
            # Only pandera knows these checks across columns.
            return pl.lit(False)
        for name, column in schema.columns.items():
            conditions += _list_column_conditions(pl.col(name), column)
        return pl.all_horizontal(True, *conditions)


class InputTable(Table):
    """A table that a user supplies.

    `validate` accepts a frame as `pl.read_csv` or `pl.read_parquet` gives it: optional columns
    may be absent, and the others are cast to their types.
    """

    @classmethod
    @cache
    def cell_schema(cls) -> pa.DataFrameSchema:
        """Return the schema of single cells, for a reader that does its own casts and row rules."""
        return pa.DataFrameSchema(cls.to_schema().columns)

    @classmethod
    def cast_column(cls, column: pl.Series, dtype: pl.DataType) -> pl.Series:
        """Cast a column to its type in the model. Raise a Polars error if it doesn't fit."""
        if isinstance(column.dtype, pl.Datetime) and isinstance(dtype, pl.Datetime):
            # Never guess a time zone, nor drop one.
            same_kind = bool(column.dtype.time_zone) == bool(dtype.time_zone)
            return column.cast(dtype) if same_kind else column
        if column.dtype == pl.String and dtype == pl.Date:
            return column.str.to_date("%Y-%m-%d")
        if column.dtype.is_float() and dtype.is_decimal():
            # Through text, so that 0.1 stays 0.1.
            column = column.cast(pl.String)
        return column.cast(dtype)

    @classmethod
    def build_schema_(cls, **options: Any) -> pa.DataFrameSchema:
        """Build pandera's schema, which completes and casts a frame before it checks it."""
        schema = super().build_schema_(**options)
        schema.parsers = [Parser(cls._complete_and_cast)]
        return schema

    @classmethod
    def _complete_and_cast(cls, frame: pl.DataFrame) -> pl.DataFrame:
        frame = frame.lazy().collect()
        for name, column in cls.to_schema().columns.items():
            if name in frame.columns:
                # A column that can't be cast stays as it is, and pandera reports its type.
                with suppress(pl.exceptions.PolarsError):
                    frame = frame.with_columns(cls.cast_column(frame[name], column.dtype.type))
            elif column.nullable:
                frame = frame.with_columns(pl.lit(None, column.dtype.type).alias(name))
        return frame


class StageFrame(Table):
    """A frame that one stage of a settlement hands to the next."""

    @classmethod
    def check(cls, frame: pl.DataFrame) -> DataFrame[Self]:
        """Return the frame, after checking its columns, their types and the row rules.

        pandera's `validate` runs a query for each column, and the spans have up to 190. This
        runs one query, so it can run at every stage of every month.
        """
        differences = set(cls.polars_schema().items()) ^ set(frame.schema.items())
        if differences:
            names = ", ".join(sorted({name for name, _ in differences}))
            raise TypeError(f"These columns don't match the model {cls.__name__}: {names}.")
        rules = [rule.all().alias(message) for message, rule in cls.row_rules().items()]
        for result in frame.select(rules):
            if not result.item():
                raise ValueError(f"A row breaks a rule of {cls.__name__}: {result.name}.")
        return cast("DataFrame[Self]", frame)


def _list_column_conditions(values: pl.Expr, column: pa.Column) -> list[pl.Expr]:
    """Translate a column's checks. One with no translation is false, which leaves it to pandera."""
    conditions = []
    if not column.nullable:
        conditions.append(values.null_count() == 0)
    if column.unique:
        conditions.append(values.n_unique() == pl.len())
    for check in column.checks:
        if check.name == "isin":
            conditions.append(values.is_in(list(check.statistics["allowed_values"])).all())
        else:
            conditions.append(pl.lit(False))
    return conditions


def _as_check(message: str, rule: pl.Expr) -> pa.Check:
    """Wrap a row rule for pandera. A rule that meets an empty cell passes."""
    return pa.Check(lambda data: data.lazyframe.select(rule.fill_null(True)), error=message)
