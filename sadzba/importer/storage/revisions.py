"""Compares imported rows with the stored ones: which are new, the same, or corrections.

Most rows are simply new or unchanged, and are recognised cheaply. Only the rest go through the
joins of `reconcile_meters` and `_with_effect_and_revision`, a batch at a time.
"""

from collections.abc import Iterator

import polars as pl

from sadzba.common.errors import InputError
from sadzba.importer.options import OverlapPolicy
from sadzba.importer.storage.interval_keys import (
    OPTIONAL_COLUMNS,
    VALUE_COLUMNS,
    describe_first_interval,
    find_indexes,
    has_interval_in,
    is_repeated,
    split_rows,
)
from sadzba.importer.storage.meters import HAS_ANY_VALUE, reconcile_meters, split_into_shares
from transforms.metering.revisions import is_newest_revision

# What a row can do to its interval, and how the summary words it after a count of intervals.
EFFECT_DESCRIPTIONS = {
    "new": "new",
    "corrected": "corrected, as a higher revision",
    "completed": "given another series",
    "summed": "added up with another meter's",
    "emptied": "that had a value are now gaps",
    "unchanged": "as they were",
    "outdated": "left out, as a higher revision is there",
    "needless_gap": "without a value left out, as they have one",
}
_EFFECT = pl.Enum(list(EFFECT_DESCRIPTIONS))
_IS_CHANGE = pl.col("effect").is_in(("corrected", "completed", "summed", "emptied"))
_RESULT_COLUMNS = (
    "file", "interval", "point_id", "interval_start", *VALUE_COLUMNS, "revision", "meter", "shares"
)  # fmt: skip
_COMPARED_COLUMNS = (*VALUE_COLUMNS, "shares")
_METER, _REVISION, _OLD_REVISION = pl.col("meter"), pl.col("revision"), pl.col("old_revision")
_BATCH_ROWS = 300_000
_MIN_SUSPICIOUS_ZEROS = 4


def classify_rows(
    rows: pl.DataFrame, stored: pl.DataFrame, files: pl.DataFrame, overlap: OverlapPolicy
) -> pl.DataFrame:
    """Return the imported rows as they would be stored, with their `effect` and `must_write`.

    Args:
        rows: The imported rows, with their `interval` key and the number of their `file`.
        stored: The rows in force for the same intervals.
        files: One row for each `file`, with its `file_name`, whether it `replaces` stored values,
            and `point_is_remembered`.
        overlap: The flags --add and --replace.
    """
    repeated, single = split_rows(rows, is_repeated(rows["interval"]))
    overlapping, new = split_rows(single, has_interval_in(single, stored))
    is_unchanged = _is_already_stored(overlapping, stored, require_meter_name=overlap.add)
    unchanged, different = split_rows(overlapping, is_unchanged)
    results = [_with_fixed_effect(new, "new"), _with_fixed_effect(unchanged, "unchanged")]
    if repeated.is_empty() and different.is_empty():
        return pl.concat(results)

    schema = results[0].schema
    agreeing_points = unchanged.filter(HAS_ANY_VALUE)["point_id"].unique().cast(pl.String)
    start = pl.col("interval_start")
    periods = rows.group_by("point_id").agg(first_start=start.min(), last_start=start.max())
    for batch, old in _split_into_batches(pl.concat([repeated, different]), stored):
        batch = batch.join(files, "file", maintain_order="left")
        batch, needless_gaps = reconcile_meters(batch, old, overlap, agreeing_points)
        batch = _with_effect_and_revision(batch, old)
        _check_overwrites(batch.join(_cast_categoricals(periods), "point_id"))
        results.append(batch.select(*_RESULT_COLUMNS, "effect", "must_write").cast(schema))
        results.append(_with_fixed_effect(needless_gaps, "needless_gap").cast(schema))
    return pl.concat(results)


def find_overridden_rows(rows: pl.DataFrame, in_force: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of earlier imports for which other values are in force, or none are."""
    repeated, single = split_rows(rows, is_repeated(rows["interval"]))
    rows = pl.concat([single, repeated.filter(is_newest_revision(["file", "interval"]))])
    _, rows = split_rows(rows, _is_already_stored(rows, in_force, require_meter_name=False))
    overridden = [_cast_categoricals(rows.clear())]
    for batch, old in _split_into_batches(rows, in_force):
        # A row is still in force as a share of a sum. Of two rows in conflict, neither is.
        shares = split_into_shares(old.filter(pl.col("interval").is_unique()))
        batch = batch.with_row_index()
        pairs = batch.join(shares, "interval", suffix="_stored")
        matching = pairs.filter(_equals_stored(require_meter_name=False))["index"]
        batch = batch.remove(pl.col("index").is_in(matching.implode())).drop("index")

        newest = old.group_by("interval").agg(
            stored_revision=_REVISION.max(), stored_kwh=pl.col("active_kwh").max()
        )
        # A gap rightly gives way to a value, but not to a 0 that it may have been stored as.
        matters = HAS_ANY_VALUE | (pl.col("stored_kwh") == 0)
        is_outdated = (_REVISION < pl.col("stored_revision")).fill_null(False)
        batch = batch.join(newest, "interval", "left").filter(matters, ~is_outdated)
        overridden.append(batch.drop("stored_revision", "stored_kwh"))
    return pl.concat(overridden)


def _with_fixed_effect(rows: pl.DataFrame, effect: str) -> pl.DataFrame:
    """Give all rows the same `effect`, and add `must_write`."""
    rows = rows.with_columns(_REVISION.fill_null(0)).select(_RESULT_COLUMNS)
    return rows.with_columns(effect=pl.lit(effect, _EFFECT), must_write=effect == "new")


def _with_effect_and_revision(rows: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """Add each row's `effect` and `must_write`, and set the `revision` to store it with.

    Rows that arrive together get the same revision, so that two that disagree hold their point.
    Also add the stored values as `old_*`, and `states_higher_revision`.
    """
    old = (
        stored.select("interval", *_COMPARED_COLUMNS, "revision", "meter")
        .unique(["interval", *VALUE_COLUMNS])
        .with_columns(in_conflict=pl.len().over("interval") > 1)
        .sort(pl.all())
        .unique("interval", keep="last")
        .rename({name: f"old_{name}" for name in (*_COMPARED_COLUMNS, "revision", "meter")})
    )
    rows = _fill_absent_series(rows.join(old, on="interval", how="left", maintain_order="left"))

    is_same = pl.all_horizontal(
        pl.col(name).eq_missing(pl.col(f"old_{name}")) for name in _COMPARED_COLUMNS
    )
    is_outdated = (_REVISION < _OLD_REVISION) | ~pl.col("is_newest_imported")
    is_emptied = pl.col("active_kwh").is_null() & pl.col("old_active_kwh").is_not_null()
    overwrites_nothing = pl.all_horizontal(
        ~pl.col(f"has_{name}") | pl.col(f"old_{name}").is_null() for name in OPTIONAL_COLUMNS
    )
    had_any_value = pl.any_horizontal(
        pl.col(f"old_{name}").is_not_null() for name in OPTIONAL_COLUMNS
    )
    effect = (
        pl.when(is_same & ~pl.col("in_conflict")).then(pl.lit("unchanged"))
        .when(is_outdated).then(pl.lit("outdated"))
        .when(_OLD_REVISION.is_null()).then(pl.lit("new"))
        .when(pl.col("shares").is_not_null()).then(pl.lit("summed"))
        .when(is_emptied).then(pl.lit("emptied"))
        .when(overwrites_nothing & had_any_value).then(pl.lit("completed"))
        .otherwise(pl.lit("corrected"))
    )  # fmt: skip
    rows = (
        rows.unique(["interval", *VALUE_COLUMNS, "revision"], keep="first", maintain_order=True)
        .with_columns(is_newest_imported=is_newest_revision(["interval"]))
        .with_columns(effect=effect)
    )

    # All rows of an interval get the higher revision, or one that equals the old value would lose.
    needs_higher_revision = _IS_CHANGE.any().over("interval") & ~is_outdated.fill_null(False)
    states_higher_revision = (_REVISION > _OLD_REVISION).fill_null(False)
    # A row belongs to the meter of its offtake. A correction that names none keeps the old meter.
    meter = pl.coalesce(pl.when("has_active_kwh").then("meter"), "old_meter", "meter")
    return rows.with_columns(
        meter=pl.when(pl.col("shares").is_null()).then(meter),
        revision=pl.when(needs_higher_revision)
        .then(pl.max_horizontal(_REVISION, _OLD_REVISION + 1))
        .otherwise(_REVISION.fill_null(0)),
        states_higher_revision=states_higher_revision,
        must_write=needs_higher_revision | (pl.col("effect") == "new") | states_higher_revision,
    )


def _fill_absent_series(rows: pl.DataFrame) -> pl.DataFrame:
    """Take each series that a row's file doesn't give from another file, or else from `old_*`."""
    for name in OPTIONAL_COLUMNS:
        columns = [name, "quality"] if name == "active_kwh" else [name]
        is_given = pl.col(f"has_{name}")
        from_other_files = (
            rows.filter(is_given, ~(_REVISION < _OLD_REVISION).fill_null(False))
            .sort("revision", *columns)
            .unique("interval", keep="last")
            .select("interval", pl.col(columns).name.prefix("other_"), other_exists=True)
        )
        rows = (
            rows.join(from_other_files, on="interval", how="left", maintain_order="left")
            .with_columns(
                pl.when(is_given)
                .then(column)
                .when("other_exists")
                .then(f"other_{column}")
                .otherwise(f"old_{column}")
                for column in columns
            )
            .drop("^other_.*$")
        )
    return rows


def _is_already_stored(
    rows: pl.DataFrame, stored: pl.DataFrame, require_meter_name: bool
) -> pl.Series:
    """Return a mask of the rows that equal their interval's only stored row, and are no newer."""
    if rows.is_empty():
        return pl.Series(dtype=pl.Boolean)
    is_conflict_or_sum = is_repeated(stored["interval"]) | stored["shares"].is_not_null()
    _, plain = split_rows(stored, is_conflict_or_sum)
    indexes = find_indexes(rows["interval"], among=plain["interval"])
    plain = plain.select(pl.all().name.suffix("_stored"))
    is_not_newer = _REVISION.fill_null(0) <= pl.col("revision_stored")
    is_stored = (_equals_stored(require_meter_name) & is_not_newer).fill_null(False)
    return pl.concat(
        rows.slice(offset, _BATCH_ROWS)
        .hstack(plain.select(pl.all().gather(indexes.slice(offset, _BATCH_ROWS))))
        .select(is_stored)
        .to_series()
        for offset in range(0, len(rows), _BATCH_ROWS)
    )


def _equals_stored(require_meter_name: bool) -> pl.Expr:
    """Return true if a row's meter, and each column that its file gives, equal `*_stored`.

    An unnamed meter equals any other, unless `require_meter_name` is set.
    """
    given_flags = {name: f"has_{name}" for name in OPTIONAL_COLUMNS} | {"quality": "has_active_kwh"}
    equal_or_absent = [
        pl.col(name).eq_missing(pl.col(f"{name}_stored")) | ~pl.col(is_given)
        for name, is_given in given_flags.items()
    ]
    is_same_meter = (_METER == pl.col("meter_stored")).fill_null(not require_meter_name)
    return pl.all_horizontal(*equal_or_absent, is_same_meter)


def _split_into_batches(
    rows: pl.DataFrame, stored: pl.DataFrame
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Yield the rows of some whole points at a time, with the stored rows of their intervals."""
    if rows.is_empty():
        return
    batch_count = len(rows) // _BATCH_ROWS + 1
    for number in range(batch_count):
        batch = rows.filter(pl.col("point_id").to_physical() % batch_count == number)
        old = stored.filter(pl.col("interval").is_in(batch["interval"].implode()))
        yield _cast_categoricals(batch), _cast_categoricals(old)


def _cast_categoricals(rows: pl.DataFrame) -> pl.DataFrame:
    """Cast every categorical column to text."""
    return rows.with_columns(pl.selectors.categorical().cast(pl.String))


def _check_overwrites(rows: pl.DataFrame) -> None:
    """Raise an `InputError` if overwriting stored values looks more like a mistake than a fix.

    That is so if the file's point is only a remembered one, or if the new values are zeros that
    look like padding: several of them, or one at either end of the point's period.
    """
    old_kwh = pl.col("old_active_kwh")
    overwrites = rows.filter(_IS_CHANGE, old_kwh.is_not_null(), ~pl.col("replaces"))
    guessed = overwrites.filter("point_is_remembered", pl.col("active_kwh").ne_missing(old_kwh))
    if len(guessed):
        raise InputError(
            f"{guessed['file_name'][0]} names no point, and would change the stored values of the "
            f"remembered one, first those of {describe_first_interval(guessed)}. Give --point "
            f"{guessed['point_id'][0]} if it corrects them, or else the point whose file it is."
        )
    zeros = overwrites.filter(
        pl.col("active_kwh") == 0, old_kwh > 0, ~pl.col("states_higher_revision")
    )
    start = pl.col("interval_start")
    is_at_one_end = (start == pl.col("first_start")) ^ (start == pl.col("last_start"))
    is_padding = (pl.len() >= _MIN_SUSPICIOUS_ZEROS) | is_at_one_end.any()
    padding = zeros.filter(is_padding.over("point_id"))
    if len(padding):
        raise InputError(
            f"{padding['file_name'][0]}: it has zeros for {len(padding):,} intervals that hold "
            f"{padding['old_active_kwh'].sum():,.0f} kWh, the first of "
            f"{describe_first_interval(padding)}. An export made too early is padded with zeros. "
            "If the zeros are right, give --replace."
        )
