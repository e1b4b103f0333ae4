"""What imported rows do to the stored ones. Only those that meet another row need thought."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.errors import InputError
from sadzba.importer.options import Overlap
from sadzba.importer.parsing.row_errors import first_interval
from sadzba.importer.parts import GIVEN
from sadzba.importer.revisions import CHANGES, revised
from sadzba.importer.storage.interval_keys import VALUES, is_among, is_repeated, parted, places_in
from sadzba.importer.storage.meters import HOLDS, reconciled, shares_of

EFFECTS = {
    "new": "new",
    "corrected": "corrected, as a higher revision",
    "completed": "given another series",
    "summed": "added up with another meter's",
    "emptied": "that had a value are now gaps",
    "unchanged": "as they were",
    "outdated": "left out, as a higher revision is there",
    "yielding": "without a value left out, as they have one",
}
_EFFECT = pl.Enum(list(EFFECTS))
_COLUMNS = (
    "file",
    "interval",
    "point_id",
    "interval_start",
    *VALUES,
    "revision",
    "meter",
    "shares",
)
_METER, _REVISION = pl.col("meter"), pl.col("revision")
_AT_ONCE = 300_000
_FEWEST_ZEROS = 4


def changes(
    rows: pl.DataFrame, stored: pl.DataFrame, files: pl.DataFrame, overlap: Overlap
) -> pl.DataFrame:
    """The rows as they are to be stored, each with its `effect` and whether it is `needed`.

    `files` has each `file`'s `name`, whether it `replaces`, and if its point is `remembered`.
    """

    def with_effect(some: pl.DataFrame, effect: str) -> pl.DataFrame:
        some = some.with_columns(_REVISION.fill_null(0)).select(_COLUMNS)
        return some.with_columns(effect=pl.lit(effect, _EFFECT), needed=effect == "new")

    twins, singles = parted(rows, is_repeated(rows["interval"]))
    met, new = parted(singles, is_among(stored, singles))
    same, others = parted(met, _is_stored(met, stored, by_name=overlap.add))
    done = [with_effect(new, "new"), with_effect(same, "unchanged")]
    if len(twins) or len(others):
        agreeing = same.filter(HOLDS)["point_id"].unique().cast(pl.String)
        start = pl.col("interval_start")
        edges = rows.group_by("point_id").agg(first=start.min(), last=start.max())
        for some, old in _in_batches(pl.concat([twins, others]), stored):
            some = some.join(files, "file", maintain_order="left")
            some, yielding = reconciled(some, old, overlap, agreeing)
            some = revised(some, old)
            _refuse_losses(some.join(_as_text(edges), "point_id"))
            careful = [
                some.select(*_COLUMNS, "effect", "needed"),
                with_effect(yielding, "yielding"),
            ]
            done += [it.cast(done[0].schema) for it in careful]
    return pl.concat(done)


def overridden(rows: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """Those rows of known files for which other values are in force, or none."""
    twins, singles = parted(rows, is_repeated(rows["interval"]))
    revision = _REVISION.fill_null(0)
    rows = pl.concat([singles, twins.filter(revision == revision.max().over("file", "interval"))])
    _, rows = parted(rows, _is_stored(rows, stored, by_name=False))
    found = [_as_text(rows.clear())]
    for some, old in _in_batches(rows, stored):
        # Of two rows in conflict, neither is in force.
        shares = shares_of(old.filter(pl.col("interval").is_unique()))
        pairs = some.with_row_index().join(shares, "interval", suffix="_stored")
        stands = pairs.filter(_agrees(by_name=False))["index"]
        some = some.with_row_index().remove(pl.col("index").is_in(stands.implode())).drop("index")
        top = old.group_by("interval").agg(top=_REVISION.max(), kwh=pl.col("active_kwh").max())
        # A gap rightly yields to a value, but not to the 0 that it was once taken for.
        counts = HOLDS | (pl.col("kwh") == 0)
        outdated = (_REVISION < pl.col("top")).fill_null(False)
        found.append(
            some.join(top, "interval", "left").filter(counts, ~outdated).drop("top", "kwh")
        )
    return pl.concat(found)


def _is_stored(rows: pl.DataFrame, stored: pl.DataFrame, by_name: bool) -> pl.Series:
    """Whether its interval's only stored row says the same."""
    if rows.is_empty():
        return pl.Series(dtype=pl.Boolean)
    _, plain = parted(stored, is_repeated(stored["interval"]) | stored["shares"].is_not_null())
    places = places_in(plain["interval"], rows["interval"])
    plain = plain.select(pl.all().name.suffix("_stored"))
    no_later = _REVISION.fill_null(0) <= pl.col("revision_stored")
    return pl.concat(
        rows.slice(at, _AT_ONCE)
        .hstack(plain.select(pl.all().gather(places.slice(at, _AT_ONCE))))
        .select((_agrees(by_name) & no_later).fill_null(False))
        .to_series()
        for at in range(0, len(rows), _AT_ONCE)
    )


def _agrees(by_name: bool) -> pl.Expr:
    given = {it: f"has_{it}" for it in GIVEN} | {"quality": "has_active_kwh"}
    same = (
        pl.col(it).eq_missing(pl.col(f"{it}_stored")) | ~pl.col(has) for it, has in given.items()
    )
    return pl.all_horizontal(*same, (_METER == pl.col("meter_stored")).fill_null(not by_name))


def _in_batches(
    rows: pl.DataFrame, stored: pl.DataFrame
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Some points' rows at a time, with those stored for their intervals."""
    batches = len(rows) // _AT_ONCE + 1
    for batch in range(batches if len(rows) else 0):
        some = rows.filter(pl.col("point_id").to_physical() % batches == batch)
        old = stored.filter(pl.col("interval").is_in(some["interval"].implode()))
        yield _as_text(some), _as_text(old)


def _as_text(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.selectors.categorical().cast(pl.String))


def _refuse_losses(rows: pl.DataFrame) -> None:
    """Of stored values, to what is likelier a slip than a correction."""
    had, changed = pl.col("old_active_kwh"), pl.col("effect").is_in(CHANGES)
    rows = rows.filter(changed, had.is_not_null(), ~pl.col("replaces"))
    if len(guessed := rows.filter("remembered", pl.col("active_kwh").ne_missing(had))):
        point = guessed["point_id"][0]
        raise InputError(
            f"{guessed['name'][0]} names no point, and would change the stored values of the "
            f"remembered one, first those of {first_interval(guessed)}. Give --point {point} if "
            "it corrects them, or else the point whose file it is."
        )
    zeros = rows.filter(pl.col("active_kwh") == 0, had > 0, ~pl.col("is_numbered_later"))
    start = pl.col("interval_start")
    at_an_edge = ((start == pl.col("first")) ^ (start == pl.col("last"))).any()
    if len(padding := zeros.filter(((pl.len() >= _FEWEST_ZEROS) | at_an_edge).over("point_id"))):
        raise InputError(
            f"{padding['name'][0]}: it has zeros for {len(padding):,} intervals that hold "
            f"{padding['old_active_kwh'].sum():,.0f} kWh, the first of {first_interval(padding)}. "
            "An export made too early is padded so. If the zeros are right, give --replace."
        )
