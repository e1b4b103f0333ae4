"""What the pandera models are built from."""

from typing import Annotated, Any

import pandera.polars as pa
import polars as pl
from pandera.engines import polars_engine

from schemas.dtypes import EXACT, LOCAL_INSTANT, MEASURE, MONEY, QUANTITY

Exact = Annotated[polars_engine.Decimal, EXACT.precision, EXACT.scale]
Money = Annotated[polars_engine.Decimal, MONEY.precision, MONEY.scale]
Quantity = Annotated[polars_engine.Decimal, QUANTITY.precision, QUANTITY.scale]
Measure = Annotated[polars_engine.Decimal, MEASURE.precision, MEASURE.scale]
Instant = Annotated[polars_engine.DateTime, False, "UTC", "us"]
LocalInstant = Annotated[polars_engine.DateTime, False, LOCAL_INSTANT.time_zone, "us"]
WallClock = Annotated[polars_engine.DateTime, False, None, "us"]


def required(description: str, expected: str = "", form: str = "", **checks: Any) -> Any:
    """A column with a value in every row.

    `expected` tells a clerk what a valid cell holds, and `form` names how its text is read
    where the column's type doesn't say.
    """
    metadata = {"expected": expected, "form": form, "places": checks.pop("places", 6)}
    return pa.Field(description=description, metadata=metadata, **checks)


def optional(description: str, expected: str = "", form: str = "", **checks: Any) -> Any:
    """A column that may be empty, and in an input also absent."""
    return required(description, expected, form, nullable=True, **checks)


class Table(pa.DataFrameModel):
    @classmethod
    def polars_schema(cls) -> pl.Schema:
        return pl.Schema({name: it.dtype.type for name, it in cls.to_schema().columns.items()})

    @classmethod
    def no_rows(cls) -> pl.DataFrame:
        return pl.DataFrame(schema=cls.polars_schema())

    @classmethod
    def checked(cls, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame's columns in this table's order and types, validated."""
        shaped = frame.select(pl.col(name).cast(it) for name, it in cls.polars_schema().items())
        cls.validate(shaped)
        return shaped
