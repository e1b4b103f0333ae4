"""Sets imported rows against those already there: what is new, the same, or a correction."""

import polars as pl

from flows.importing.exports import GIVEN, INTERVAL
from schemas.inputs import SERIES

VALUES = (*SERIES, "band", "quality")
_REVISION, _OLD_REVISION = pl.col("revision"), pl.col("old_revision")


def newest(rows: pl.DataFrame) -> pl.DataFrame:
    revision = _REVISION.fill_null(0)
    return rows.filter(revision == revision.max().over(INTERVAL))


def as_imported(stored: pl.DataFrame) -> pl.DataFrame:
    """Rows that any tool wrote, spelt as an import would have them."""
    return stored.with_columns(
        pl.col(SERIES).round(6),
        pl.col("band").str.to_uppercase(),
        pl.col("quality").str.to_lowercase().replace(["", "measured"], None),
        _REVISION.fill_null(0),
    )


def revised(rows: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """The rows with their `revision`, and the `effect` of each on its interval.

    Rows that arrive together get one revision, so that two that disagree hold their point.
    """
    old = (
        as_imported(newest(stored))
        .unique()
        .with_columns(in_conflict=pl.len().over(INTERVAL) > 1)
        .sort(pl.all())
        .unique(INTERVAL, keep="last")
        .rename({name: f"old_{name}" for name in (*VALUES, "revision")})
    )
    rows = _completed(rows.join(old, on=INTERVAL, how="left", maintain_order="left"))
    same = pl.all_horizontal(pl.col(name).eq_missing(pl.col(f"old_{name}")) for name in VALUES)
    outdated = (_REVISION < _OLD_REVISION) | (_REVISION.fill_null(0) < pl.col("top"))
    emptied = pl.col("active_kwh").is_null() & pl.col("old_active_kwh").is_not_null()
    effect = (
        pl.when(same & ~pl.col("in_conflict")).then(pl.lit("unchanged"))
        .when(outdated).then(pl.lit("outdated"))
        .when(_OLD_REVISION.is_null()).then(pl.lit("new"))
        .when(emptied).then(pl.lit("emptied"))
        .otherwise(pl.lit("corrected"))
    )  # fmt: skip
    rows = (
        rows.unique([*INTERVAL, *VALUES, "revision"], keep="first", maintain_order=True)
        .with_columns(top=_REVISION.fill_null(0).max().over(INTERVAL))
        .with_columns(effect=effect)
    )
    # The rows of one interval rise together, or one that agrees with the old value would lose.
    changes = pl.col("effect").is_in(["corrected", "emptied"])
    rises = changes.any().over(INTERVAL) & ~outdated.fill_null(False)
    return rows.with_columns(
        revision=pl.when(rises)
        .then(pl.max_horizontal(_REVISION, _OLD_REVISION + 1))
        .otherwise(_REVISION.fill_null(0)),
        needed=rises | (pl.col("effect") == "new") | (_REVISION > _OLD_REVISION).fill_null(False),
    )


def _completed(rows: pl.DataFrame) -> pl.DataFrame:
    """A series that a file doesn't give is kept from another file, or from before."""
    for name in GIVEN:
        columns = [name, "quality"] if name == "active_kwh" else [name]
        has = pl.col(f"has_{name}")
        others = (
            rows.filter(has, ~(_REVISION < _OLD_REVISION).fill_null(False))
            .sort("revision", *columns)
            .unique(INTERVAL, keep="last")
            .select(*INTERVAL, pl.col(columns).name.prefix("other_"), other=True)
        )
        rows = (
            rows.join(others, on=INTERVAL, how="left", maintain_order="left")
            .with_columns(
                pl.when(has).then(it).when("other").then(f"other_{it}").otherwise(f"old_{it}")
                for it in columns
            )
            .drop("^other.*$")
        )
    return rows
