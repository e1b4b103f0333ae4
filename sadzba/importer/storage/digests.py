"""Hashes an export's rows, so that it is recognised if it is imported again, in whatever form.

The digest ends the name of the export's Parquet file. Neither the current digest nor the legacy one
may ever change: a known file would look new, and would undo the corrections that followed it. So
they depend on no library's text formats or hash functions.
"""

import hashlib
import json
from collections.abc import Iterator

import polars as pl

from sadzba.importer.storage.interval_keys import (
    QUARTER_NUMBER,
    is_repeated,
    split_rows,
    to_millionths,
)
from sadzba.tabular.cells import factorize
from schemas.inputs import SERIES

DIGEST_LENGTH = 20
LEGACY_DIGEST_LENGTH = 16
_NULL_INTEGER = -(2**63)
_BATCH_ROWS = 500_000


def sort_and_deduplicate(rows: pl.DataFrame) -> pl.DataFrame:
    """Return each distinct row once, sorted by point, time and then the other columns."""
    _, point_ranks = _rank_texts(rows["point_id"])
    sort_key = point_ranks.cast(pl.Int64) * 2**32 + rows.select(QUARTER_NUMBER).to_series()
    if (sort_key.diff() > 0).all():
        return rows
    repeated, single = split_rows(rows.with_columns(sort_key=sort_key), is_repeated(sort_key))
    other_columns = [
        pl.col(name).cast(pl.String) if rows.schema[name] == pl.Categorical else pl.col(name)
        for name in rows.columns[2:]
    ]
    repeated = repeated.unique().sort("sort_key", *other_columns)
    return pl.concat([single, repeated]).sort("sort_key", maintain_order=True).drop("sort_key")


def compute_digest(rows: pl.DataFrame) -> str:
    """Return the digest of rows that `sort_and_deduplicate` has ordered.

    Each column adds a JSON header (its name, sorted texts and length) to a SHA-256 hash, and then
    its values as 64-bit integers: a text's rank, a quarter-hour's number since 1970, or millionths
    of a kWh. A column that is all null or all false adds nothing, and an all-true one adds one row.

    For example, 2.5 kWh at the point P in the first quarter-hour of 2018 (UTC):

    >>> import struct
    >>> from datetime import UTC, datetime
    >>> rows = pl.DataFrame({
    ...     "point_id": pl.Series(["P"], dtype=pl.Categorical),
    ...     "interval_start": [datetime(2018, 1, 1, tzinfo=UTC)],
    ...     "active_kwh": [2.5],
    ...     "export_kwh": [None],
    ... })
    >>> hashed = (
    ...     b'["point_id", ["P"], 1]' + struct.pack("<q", 1)
    ...     + b'["interval_start", [], 1]' + struct.pack("<q", 1_683_072)
    ...     + b'["active_kwh", [], 1]' + struct.pack("<q", 2_500_000)
    ... )
    >>> compute_digest(rows) == hashlib.sha256(hashed).hexdigest()[:20]
    True
    """
    digest = hashlib.sha256()
    for name in rows.columns:
        column = rows[name]
        has_values = column.any() if column.dtype == pl.Boolean else column.count() > 0
        if not has_values:
            continue
        texts: list[str] = []
        if column.dtype == pl.Categorical:
            texts, column = _rank_texts(column)
        elif name in SERIES:
            column = rows.select(to_millionths(name)).to_series()
        elif name == "interval_start":
            column = rows.select(QUARTER_NUMBER).to_series()
        elif column.dtype == pl.Boolean and column.all():
            column = column.head(1)
        digest.update(json.dumps([name, texts, len(column)]).encode())
        for offset in range(0, len(column), _BATCH_ROWS):
            integers = column.slice(offset, _BATCH_ROWS).cast(pl.Int64).fill_null(_NULL_INTEGER)
            array = integers.to_arrow()
            digest.update(array.buffers()[1].slice(8 * array.offset, 8 * len(array)))
    return digest.hexdigest()[:DIGEST_LENGTH]


def compute_legacy_digests(rows: pl.DataFrame) -> Iterator[str]:
    """Yield the digests that version 0.1.0 may have given these rows.

    There are two if the rows have quality flags, because that version left some flags unread.
    """
    yield _compute_legacy_digest(rows)
    if rows["quality"].count():
        as_written = pl.when(pl.col("quality") == "missing").then(0.0).otherwise("active_kwh")
        yield _compute_legacy_digest(rows.with_columns(active_kwh=as_written, quality=None))


def _compute_legacy_digest(rows: pl.DataFrame) -> str:
    """Return the digest of version 0.1.0, which is a hash of the rows written as CSV."""
    rows = sort_and_deduplicate(rows.drop("meter"))
    digest = hashlib.sha256(",".join(rows.columns).encode() + b"\n")
    cells = [_format_legacy_cell(name, dtype).fill_null("") for name, dtype in rows.schema.items()]
    line = pl.concat_str(cells, separator=",")
    for batch in rows.iter_slices(_BATCH_ROWS):
        digest.update(batch.select(line.str.join("\n")).item().encode() + b"\n")
    return digest.hexdigest()[:LEGACY_DIGEST_LENGTH]


def _format_legacy_cell(name: str, dtype: pl.DataType) -> pl.Expr:
    """Format a column exactly as the CSV writer of Polars 2.2 does, whatever Polars is in use."""
    column = pl.col(name)
    if name == "interval_start":
        return column.dt.strftime("%Y-%m-%dT%H:%M:%S.000000+0000")
    if name in SERIES:
        millionths = to_millionths(name).abs()
        decimals = (millionths % 10**6).cast(pl.String).str.zfill(6).str.strip_chars_end("0")
        fixed = pl.format("{}.{}", millionths // 10**6, decimals.str.pad_end(1, "0"))
        scientific = pl.format("{}e-6", millionths)
        text = pl.when(millionths.is_between(1, 9)).then(scientific).otherwise(fixed)
        return pl.when(column < 0).then(pl.lit("-") + text).otherwise(text)
    if dtype == pl.Boolean:
        return pl.when(column).then(pl.lit("true")).otherwise(pl.lit("false"))
    text = column.cast(pl.String)
    quoted = pl.format('"{}"', text.str.replace_all('"', '""'))
    return pl.when(text.str.contains('[,"\r\n]')).then(quoted).otherwise(text)


def _rank_texts(cells: pl.Series) -> tuple[list[str], pl.Series]:
    """Return the distinct texts in order, and each cell's rank among them, from 1."""
    texts, indexes = factorize(cells)
    return texts.drop_nulls().sort().to_list(), texts.rank("ordinal").gather(indexes)
