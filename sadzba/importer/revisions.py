"""Sets imported rows against those already there: what is new, the same, or a correction."""

import polars as pl

from sadzba.importer.parts import GIVEN
from sadzba.importer.storage.interval_keys import VALUES

CHANGES = ("corrected", "completed", "summed", "emptied")
_COMPARED = (*VALUES, "shares")
_REVISION, _OLD_REVISION = pl.col("revision"), pl.col("old_revision")


def revised(rows: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """The rows with their `revision`, and the `effect` of each on its interval.

    Rows that arrive together get one revision, so that two that disagree hold their point.
    """
    old = (
        stored.select("interval", *_COMPARED, "revision", "meter")
        .unique(["interval", *VALUES])
        .with_columns(in_conflict=pl.len().over("interval") > 1)
        .sort(pl.all())
        .unique("interval", keep="last")
        .rename({name: f"old_{name}" for name in (*_COMPARED, "revision", "meter")})
    )
    rows = _completed(rows.join(old, on="interval", how="left", maintain_order="left"))
    same = pl.all_horizontal(pl.col(name).eq_missing(pl.col(f"old_{name}")) for name in _COMPARED)
    outdated = (_REVISION < _OLD_REVISION) | (_REVISION.fill_null(0) < pl.col("top"))
    emptied = pl.col("active_kwh").is_null() & pl.col("old_active_kwh").is_not_null()
    only_adds = pl.all_horizontal(
        ~pl.col(f"has_{name}") | pl.col(f"old_{name}").is_null() for name in GIVEN
    ) & pl.any_horizontal(pl.col(f"old_{name}").is_not_null() for name in GIVEN)
    effect = (
        pl.when(same & ~pl.col("in_conflict")).then(pl.lit("unchanged"))
        .when(outdated).then(pl.lit("outdated"))
        .when(_OLD_REVISION.is_null()).then(pl.lit("new"))
        .when(pl.col("shares").is_not_null()).then(pl.lit("summed"))
        .when(emptied).then(pl.lit("emptied"))
        .when(only_adds).then(pl.lit("completed"))
        .otherwise(pl.lit("corrected"))
    )  # fmt: skip
    rows = (
        rows.unique(["interval", *VALUES, "revision"], keep="first", maintain_order=True)
        .with_columns(top=_REVISION.fill_null(0).max().over("interval"))
        .with_columns(effect=effect)
    )
    # The rows of one interval rise together, or one that agrees with the old value would lose.
    changes = pl.col("effect").is_in(CHANGES)
    rises = changes.any().over("interval") & ~outdated.fill_null(False)
    is_later = (_REVISION > _OLD_REVISION).fill_null(False)
    return rows.with_columns(
        # A row is its offtake's meter's, and a correction that names none is the same meter's.
        meter=pl.when(pl.col("shares").is_null()).then(
            pl.coalesce(pl.when("has_active_kwh").then("meter"), "old_meter", "meter")
        ),
        revision=pl.when(rises)
        .then(pl.max_horizontal(_REVISION, _OLD_REVISION + 1))
        .otherwise(_REVISION.fill_null(0)),
        is_numbered_later=is_later,
        needed=rises | (pl.col("effect") == "new") | is_later,
    )


def _completed(rows: pl.DataFrame) -> pl.DataFrame:
    """A series that a file doesn't give is kept from another file, or from before."""
    for name in GIVEN:
        columns = [name, "quality"] if name == "active_kwh" else [name]
        has = pl.col(f"has_{name}")
        others = (
            rows.filter(has, ~(_REVISION < _OLD_REVISION).fill_null(False))
            .sort("revision", *columns)
            .unique("interval", keep="last")
            .select("interval", pl.col(columns).name.prefix("other_"), other=True)
        )
        rows = (
            rows.join(others, on="interval", how="left", maintain_order="left")
            .with_columns(
                pl.when(has).then(it).when("other").then(f"other_{it}").otherwise(f"old_{it}")
                for it in columns
            )
            .drop("^other.*$")
        )
    return rows
