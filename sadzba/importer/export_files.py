"""Reads one file that a user gives to `import`, with all that is packed in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import printable_name
from sadzba.importer.archives import unpacked
from sadzba.importer.context import Context
from sadzba.importer.formats import mscons
from sadzba.importer.parsing import tables, vocabulary
from sadzba.importer.parts import GIVEN, Part
from sadzba.importer.storage.digests import digest_of, in_order
from sadzba.importer.storage.interval_keys import INTERVAL, VALUES
from sadzba.tabular.cells import distinct
from sadzba.tabular.sheets import read_bytes

_VERSION = re.compile(r"_V(\d{1,6})(?![a-z\d])[^/]*$", re.IGNORECASE)
_COLUMNS = ("point_id", "interval_start", *VALUES, "revision", *(f"has_{it}" for it in GIVEN))
_A_DAY = 96


@dataclass(frozen=True)
class Export:
    path: Path
    rows: pl.DataFrame
    """As a `Part` has them, in order and each once."""
    digest: str
    point_is_remembered: bool


def read_export(path: Path, context: Context) -> Export | None:
    """None if a flag is missing."""
    name, asked = printable_name(str(path)), context.questions.count
    try:
        parts = list(_parts(name, path, context))
    except InputError:
        # It may follow from a guess, and is met again once the questions are answered.
        if context.questions.count == asked:
            raise
    if context.questions.count > asked:
        return None
    if not any(len(it.rows) for it in parts):
        raise InputError(f"{name}: it has no quarter-hours. Check the period that was exported.")
    parts = _of_the_point(name, parts, context)
    context.notes += _losses_counted_twice(parts, context)
    rows = in_order(pl.concat(it.rows.select(*_COLUMNS, "meter") for it in parts))
    return Export(path, rows, digest_of(rows), any(it.naming.by == "memory" for it in parts))


def _parts(name: str, path: Path, context: Context) -> Iterator[Part]:
    members = list(unpacked(name, read_bytes(path), context.notes))[::-1]
    while members:
        inner = members[-1][0]
        if mscons.is_xml(members[-1][1]):
            # OKTE numbers a message's corrections in its name.
            version = _VERSION.search(inner)
            yield from mscons.parts_of(*members.pop(), version and int(version[1]), context)
        else:
            # A large file's bytes are let go before its cells are read.
            sheets = tables.tables_in(*members.pop(), context)
            context.advance(0.45)
            yield from _with_sheets_as_meters(list(tables.parts_of(sheets, context)))


def _with_sheets_as_meters(parts: list[Part]) -> list[Part]:
    """Sheets of one point follow one another in time, or else each is a meter's."""
    if len({it.sheet for it in parts}) < 2:
        return parts
    series = ["interval", "has_active_kwh", "sheet"]
    covered = pl.concat(
        it.rows.with_columns(INTERVAL, sheet=pl.lit(it.sheet)).select(series) for it in parts
    )
    covered = covered.unique()
    shared = len(covered) - covered.n_unique(series[:2])
    if shared <= min(_A_DAY, len(covered) // 4):
        return parts
    meter = pl.col("meter")
    return [
        replace(it, rows=it.rows.with_columns(meter.fill_null(pl.lit(it.sheet, pl.Categorical))))
        for it in parts
    ]


def _of_the_point(name: str, parts: list[Part], context: Context) -> list[Part]:
    """`--point` picks one of a file's points, or names its only one, or that of its meters."""
    point = context.options.point
    named = [distinct(it.rows["point_id"]) for it in parts]
    points = pl.concat(named).unique().sort().to_list()
    if point is None or points == [point]:
        return parts
    if point in points:
        context.notes.append(f"{name}: of its {len(points):,} points, only {point} is imported.")
        return [replace(it, rows=it.rows.filter(point_id=point)) for it in parts]
    if len(points) > 1 and any(it.naming.by != "meter" for it in parts):
        raise InputError(
            f"{name}: it has {len(points):,} points, such as {points[0]}, and {point} is none of "
            "them. Leave out --point, or give one of them."
        )
    for own in points:
        if own in context.contracted or all(map(vocabulary.EIC.fullmatch, (own, point))):
            raise InputError(
                f"{name}: it is the file of {own}, but --point says {point}. Leave the flag out, "
                f"or check that this is the right file. If it is, give --rename {own}={point}."
            )
    for part, names in zip(parts, named, strict=True):
        for own in names:
            context.memory.note_rename(part.naming.headers, own, point)
    context.notes.append(f"{name}: {', '.join(points[:5])} is imported as the point {point}.")
    renamed = pl.lit(point, pl.Categorical)
    return [replace(it, rows=it.rows.with_columns(point_id=renamed)) for it in parts]


def _losses_counted_twice(parts: list[Part], context: Context) -> Iterator[str]:
    for part in parts:
        if part.naming.facts["losses"] and part.rows["has_active_kwh"].any():
            days = part.rows["interval_start"].dt.date()
            adding = context.contracted.rows.filter(
                pl.col("point_id").is_in(distinct(part.rows["point_id"]).implode()),
                pl.col("transformer_loss_pct") != 0,
                pl.col("valid_from") <= days.max(),
                pl.col("valid_to").fill_null(days.max()) >= days.min(),
            )
            for point, source in adding.select("point_id", "source").rows():
                yield (
                    f"Warning: {part.naming.facts.name} has values with losses (so stratami), and "
                    f"{source} adds transformer losses to {point}. If the distributor has added "
                    "them already, they are billed twice: ask it, and then empty "
                    "transformer_loss_pct or export the values without losses."
                )
