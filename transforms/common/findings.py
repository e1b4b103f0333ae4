"""Builds findings from the rows that have a problem, and drops the points that they hold."""

from collections.abc import Iterable
from string import Formatter

import polars as pl

from schemas.findings import SEVERITIES, Code, Held
from transforms.common.money import as_plain_text, rounded

_SCHEMA = pl.Schema(dict.fromkeys(("point_id", "severity", "code", "message"), pl.String))
_NO_FINDINGS = pl.DataFrame(schema=_SCHEMA)
DOUBTFUL = pl.col("code").str.starts_with("doubtful_")
"""Whether a finding is a doubt. A doubt is a warning, or a hold if `hold_doubtful` is set."""


def make_findings(
    rows: pl.DataFrame, code: Code, message: str, /, **values: pl.Expr
) -> pl.DataFrame:
    """Return one finding per row, with the columns `point_id`, `severity`, `code` and `message`.

    Each `{name}` in the message is filled from `values`, or else from the column of that name.
    """
    if rows.is_empty():
        return _NO_FINDINGS
    rows = rows.with_columns(**values)
    return rows.select(
        point_id=pl.col("point_id").cast(pl.String) if "point_id" in rows.columns else None,
        severity=pl.lit(SEVERITIES[type(code)]),
        code=pl.lit(code.value),
        message=fill_template(message, rows.schema),
    ).cast(_SCHEMA)


def fill_template(template: str, schema: pl.Schema) -> pl.Expr:
    """Return an expression for the template with each `{column}` replaced by the row's value."""
    parts = []
    for text, name, _, _ in Formatter().parse(template):
        parts.append(pl.lit(text))
        if name:
            parts.append(_format_column(pl.col(name), schema[name]).fill_null("(empty)"))
    return pl.concat_str(parts)


def concat_findings(findings: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Stack frames of findings. With no frames, return an empty one with the right columns."""
    return pl.concat([_NO_FINDINGS, *filter(len, findings)])


def held_points(findings: pl.DataFrame) -> pl.DataFrame:
    """Return one row per `point_id` that a finding holds. It is null if the id was unreadable."""
    if findings.is_empty():
        return findings[["point_id"]]
    return findings.filter(severity=SEVERITIES[Held]).select("point_id").unique()


def drop_held(rows: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of the points that no finding holds."""
    held = held_points(findings)["point_id"].drop_nulls()
    return rows.filter(~pl.col("point_id").is_in(held.implode())) if len(held) else rows


def _format_column(value: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """Format a column for a message: decimals to at most six places, and times to the minute."""
    if dtype.is_decimal():
        return as_plain_text(rounded(value, 6))
    if isinstance(dtype, pl.Datetime):
        return value.dt.strftime("%Y-%m-%d %H:%M %Z" if dtype.time_zone else "%Y-%m-%d %H:%M")
    return value.cast(pl.String)
