"""What makes an export the same as one imported before: its rows, whatever their form.

A digest ends the name of the export's Parquet file. Neither of the two may ever change, or a
known file would look new and undo its corrections. So no library's text or hash is in them.
"""

import hashlib
import json
from collections.abc import Iterator

import polars as pl

from sadzba.importer.storage.interval_keys import QUARTER_NUMBER, is_repeated, millionths, parted
from sadzba.tabular.cells import coded
from schemas.inputs import SERIES

DIGITS, FORMER_DIGITS = 20, 16
_EMPTY = -(2**63)
_AT_ONCE = 500_000


def in_order(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row once, by point, time and then its other columns."""
    place = (
        _ranks(rows["point_id"])[1].cast(pl.Int64) * 2**32 + rows.select(QUARTER_NUMBER).to_series()
    )
    if (place.diff() > 0).all():
        return rows
    twins, singles = parted(rows.with_columns(place=place), is_repeated(place))
    others = (pl.col(it).cast(pl.String) if it in _labels(rows) else it for it in rows.columns[2:])
    twins = twins.unique().sort("place", *others)
    return pl.concat([singles, twins]).sort("place", maintain_order=True).drop("place")


def digest_of(rows: pl.DataFrame) -> str:
    """Of each column that has values: its name, its sorted texts, and its 64-bit integers."""
    digest = hashlib.sha256()
    for name in rows.columns:
        column = rows[name]
        texts: list[str] = []
        if not (column.any() if column.dtype == pl.Boolean else column.count()):
            continue
        if name in _labels(rows):
            texts, column = _ranks(column)
        elif name in (*SERIES, "interval_start"):
            column = rows.select(millionths(name) if name in SERIES else QUARTER_NUMBER).to_series()
        elif column.dtype == pl.Boolean and column.all():
            column = column.head(1)
        digest.update(json.dumps([name, texts, len(column)]).encode())
        for at in range(0, len(column), _AT_ONCE):
            some = column.slice(at, _AT_ONCE).cast(pl.Int64).fill_null(_EMPTY).to_arrow()
            digest.update(some.buffers()[1].slice(8 * some.offset, 8 * len(some)))
    return digest.hexdigest()[:DIGITS]


def former_digests_of(rows: pl.DataFrame) -> Iterator[str]:
    """Also as version 0.1.0 had the rows if it left their quality flags unread."""
    yield _former_digest(rows)
    if rows["quality"].count():
        written = pl.when(pl.col("quality") == "missing").then(0.0).otherwise("active_kwh")
        yield _former_digest(rows.with_columns(active_kwh=written, quality=None))


def _former_digest(rows: pl.DataFrame) -> str:
    """That of version 0.1.0: of the rows in CSV, spelt here as Polars 2.2 spelt them."""
    rows = in_order(rows.drop("meter"))
    digest = hashlib.sha256(",".join(rows.columns).encode() + b"\n")
    line = pl.concat_str(
        (_former_text(*it).fill_null("") for it in rows.schema.items()), separator=","
    )
    for some in rows.iter_slices(_AT_ONCE):
        digest.update(some.select(line.str.join("\n")).item().encode() + b"\n")
    return digest.hexdigest()[:FORMER_DIGITS]


def _former_text(name: str, dtype: pl.DataType) -> pl.Expr:
    column = pl.col(name)
    if name == "interval_start":
        return column.dt.strftime("%Y-%m-%dT%H:%M:%S.000000+0000")
    if name in SERIES:
        size = millionths(name).abs()
        decimals = (size % 10**6).cast(pl.String).str.zfill(6).str.strip_chars_end("0")
        written = pl.format("{}.{}", size // 10**6, decimals.str.pad_end(1, "0"))
        text = pl.when(size.is_between(1, 9)).then(pl.format("{}e-6", size)).otherwise(written)
        return pl.when(column < 0).then(pl.lit("-") + text).otherwise(text)
    if dtype == pl.Boolean:
        return pl.when(column).then(pl.lit("true")).otherwise(pl.lit("false"))
    text = column.cast(pl.String)
    quoted = pl.format('"{}"', text.str.replace_all('"', '""'))
    return pl.when(text.str.contains('[,"\r\n]')).then(quoted).otherwise(text)


def _labels(rows: pl.DataFrame) -> list[str]:
    return [name for name, dtype in rows.schema.items() if dtype == pl.Categorical]


def _ranks(labels: pl.Series) -> tuple[list[str], pl.Series]:
    """The distinct texts in order, and each label's place among them."""
    texts, places = coded(labels)
    return texts.drop_nulls().sort().to_list(), texts.rank("ordinal").gather(places)
