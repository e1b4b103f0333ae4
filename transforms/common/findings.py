"""Turns rows that have a problem into findings."""

from collections.abc import Iterable
from string import Formatter

import polars as pl

from schemas.findings import SEVERITIES, Code, Held
from transforms.common.money import as_plain_text, rounded

_SCHEMA = pl.Schema(dict.fromkeys(("point_id", "severity", "code", "message"), pl.String))
_NONE = pl.DataFrame(schema=_SCHEMA)
DOUBTFUL = pl.col("code").str.starts_with("doubtful_")
"""Doubts are warnings or, with `hold_doubtful`, holds."""


def make_findings(
    rows: pl.DataFrame, code: Code, message: str, /, **values: pl.Expr
) -> pl.DataFrame:
    """A finding per row. Each `{name}` in the message is one of `values`, or else a column."""
    if rows.is_empty():
        return _NONE
    rows = rows.with_columns(**values)
    return rows.select(
        point_id=pl.col("point_id").cast(pl.String) if "point_id" in rows.columns else None,
        severity=pl.lit(SEVERITIES[type(code)]),
        code=pl.lit(code.value),
        message=fill_template(message, rows.schema),
    ).cast(_SCHEMA)


def fill_template(template: str, schema: pl.Schema) -> pl.Expr:
    """The template with each `{column}` filled in as a person would write its value."""
    parts = []
    for text, name, _, _ in Formatter().parse(template):
        parts.append(pl.lit(text))
        if name:
            parts.append(_as_text(pl.col(name), schema[name]).fill_null("(empty)"))
    return pl.concat_str(parts)


def concat_findings(findings: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([_NONE, *findings])


def held_points(findings: pl.DataFrame) -> pl.DataFrame:
    return findings.filter(severity=SEVERITIES[Held]).select("point_id").unique()


def drop_held(rows: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    held = held_points(findings)["point_id"].drop_nulls()
    return rows.filter(~pl.col("point_id").is_in(held.implode())) if len(held) else rows


def _as_text(value: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_decimal():
        return as_plain_text(rounded(value, 6))
    if isinstance(dtype, pl.Datetime):
        return value.dt.strftime("%Y-%m-%d %H:%M %Z" if dtype.time_zone else "%Y-%m-%d %H:%M")
    return value.cast(pl.String)
