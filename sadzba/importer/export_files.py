"""Reads one file that a user gives to `import`, with everything that is packed in it."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import printable_name
from sadzba.common.shell import format_command
from sadzba.importer.context import ImportContext
from sadzba.importer.formats import mscons
from sadzba.importer.formats.layout import is_ignored
from sadzba.importer.parsing.tables import ExportPart, parse_sheets, read_export_sheets
from sadzba.importer.parsing.vocabulary import ACTIVE, EIC, EXPORT
from sadzba.importer.storage.digests import compute_digest, sort_and_deduplicate
from sadzba.importer.storage.interval_keys import INTERVAL_KEY, OPTIONAL_COLUMNS, VALUE_COLUMNS
from sadzba.tabular import limits
from sadzba.tabular.cells import distinct_texts
from sadzba.tabular.sheets import read_bytes

# OKTE numbers the corrections of a message in its file's name.
_REVISION_IN_NAME = re.compile(r"_V(\d{1,6})(?![a-z\d])[^/]*$", re.IGNORECASE)
# The digest depends on this order.
_COLUMNS = (
    "point_id",
    "interval_start",
    *VALUE_COLUMNS,
    "revision",
    *(f"has_{name}" for name in OPTIONAL_COLUMNS),
    "meter",
)
_INTERVALS_PER_DAY = 96
_MAX_ARCHIVE_DEPTH = 3
_DOCUMENT_SUFFIXES = (".pdf", ".md", ".html", ".png", ".jpg", ".doc", ".docx")
_ARCHIVE_ERRORS = (
    BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, NotImplementedError
)  # fmt: skip


@dataclass(frozen=True)
class Export:
    """One file that has been read, and is ready to be stored."""

    path: Path
    rows: pl.DataFrame
    """The rows of all its `ExportPart`s, sorted and without repeats."""
    digest: str
    point_is_remembered: bool
    """Whether the file names no point, so that one was taken from layouts.json."""
    named_points: frozenset[str]
    """The points that the file itself names, whatever --point makes of them."""


def read_export(path: Path, context: ImportContext) -> Export | None:
    """Read a file into profile rows. Return None if it needs a flag that is missing."""
    name = printable_name(str(path))
    asked_before = context.missing_flags.times_asked
    try:
        parts = list(_read_parts(name, path, context))
    except InputError:
        # After a question, the error may come from a wrong guess. If it doesn't, it will be
        # raised again once the user has answered.
        if context.missing_flags.times_asked == asked_before:
            raise
    if context.missing_flags.times_asked > asked_before:
        return None
    if not any(len(part.rows) for part in parts):
        raise InputError(f"{name}: it has no quarter-hours. Check the period that was exported.")
    named_points = frozenset(
        point
        for part in parts
        if part.naming.origin == "file"
        for point in distinct_texts(part.rows["point_id"])
    )
    parts = _apply_point_flag(name, parts, context)
    context.notes += _warn_of_double_losses(parts, context)
    rows = sort_and_deduplicate(pl.concat(part.rows.select(_COLUMNS) for part in parts))
    context.notes += _warn_of_useless_rows(name, rows, parts, context)
    point_is_remembered = any(part.naming.origin == "remembered" for part in parts)
    return Export(path, rows, compute_digest(rows), point_is_remembered, named_points)


def _read_parts(name: str, path: Path, context: ImportContext) -> Iterator[ExportPart]:
    """Yield the parts of each XML message and each table in a file."""
    # Each member is popped straight into its reader, so that no variable keeps a large file's
    # bytes in memory while its cells are parsed.
    members = list(_unpack(name, read_bytes(path), context.notes))[::-1]
    while members:
        member_name = members[-1][0]
        if mscons.is_xml(members[-1][1]):
            found = _REVISION_IN_NAME.search(member_name)
            revision = int(found[1]) if found else None
            yield from mscons.parse_message(*members.pop(), revision, context)
        else:
            sheets = read_export_sheets(*members.pop(), context)
            context.report_progress(0.45)
            yield from _treat_overlapping_sheets_as_meters(list(parse_sheets(sheets, context)))


def _treat_overlapping_sheets_as_meters(parts: list[ExportPart]) -> list[ExportPart]:
    """Name each unnamed meter after its sheet, if the sheets cover the same intervals.

    Sheets of one point that overlap by a day at most are taken to follow one another in time.
    """
    if len({part.sheet_title for part in parts}) < 2:
        return parts
    key = ["interval", "has_active_kwh"]
    covered = pl.concat(
        part.rows.with_columns(INTERVAL_KEY, sheet=pl.lit(part.sheet_title)).select(*key, "sheet")
        for part in parts
    ).unique()
    overlap = len(covered) - covered.n_unique(key)
    if overlap <= min(_INTERVALS_PER_DAY, len(covered) // 4):
        return parts
    named_parts = []
    for part in parts:
        meter = pl.col("meter").fill_null(pl.lit(part.sheet_title, pl.Categorical))
        named_parts.append(replace(part, rows=part.rows.with_columns(meter)))
    return named_parts


def _apply_point_flag(
    name: str, parts: list[ExportPart], context: ImportContext
) -> list[ExportPart]:
    """Apply --point: keep only that one of the file's points, or else give its rows that id.

    Renaming is allowed only if the file has a single name or only meters' numbers, and none of
    them is clearly another point.
    """
    point = context.options.point
    names_by_part = [distinct_texts(part.rows["point_id"]) for part in parts]
    names = pl.concat(names_by_part).unique().sort().to_list()
    if point is None or names == [point]:
        return parts
    if point in names:
        context.notes.append(f"{name}: of its {len(names):,} points, only {point} is imported.")
        return [replace(part, rows=part.rows.filter(point_id=point)) for part in parts]
    if len(names) > 1 and any(part.naming.origin != "meter" for part in parts):
        raise InputError(
            f"{name}: it has {len(names):,} points, such as {names[0]}, and {point} is none of "
            "them. Leave out --point, or give one of them."
        )
    for old_name in names:
        if old_name in context.contracted or (EIC.fullmatch(old_name) and EIC.fullmatch(point)):
            raise InputError(
                f"{name}: it is the file of {old_name}, but --point says {point}. Leave the flag "
                "out, or check that this is the right file. If it is, give "
                f"--rename {old_name}={point}."
            )
    for part, old_names in zip(parts, names_by_part, strict=True):
        for old_name in old_names:
            context.remembered.record_rename(part.naming.headers, old_name, point)
    context.notes.append(f"{name}: {', '.join(names[:5])} is imported as the point {point}.")
    point_id = pl.lit(point, pl.Categorical)
    return [replace(part, rows=part.rows.with_columns(point_id=point_id)) for part in parts]


def _warn_of_useless_rows(
    name: str, rows: pl.DataFrame, parts: list[ExportPart], context: ImportContext
) -> Iterator[str]:
    """Yield a warning if a file has no energy to bill, or is stored under its meter's number."""
    is_expected = any(is_ignored(ACTIVE, part.naming.facts.options) for part in parts)
    if not (rows[ACTIVE].count() or rows[EXPORT].count() or is_expected):
        yield (
            f"Warning: {name} is stored with no active energy and no export. If a column has them, "
            f"import it again with --column {ACTIVE}=HEADER. If they come in another file, give "
            f"--ignore {ACTIVE}. --remember keeps either."
        )
    by_meter = (part.rows["point_id"] for part in parts if part.naming.origin == "meter")
    meters = {meter for ids in by_meter for meter in distinct_texts(ids)}
    if unknown := sorted(meters - context.contracted.points - {context.options.point}):
        yield (
            f"Warning: {name} names no point, so it is stored under its meter's number, "
            f"{unknown[0]}, which the contracts lack. Delete its Parquet file, and import it "
            f"again with {format_command(['--rename', f'{unknown[0]}=POINT_ID'])} --remember."
        )


def _warn_of_double_losses(parts: list[ExportPart], context: ImportContext) -> Iterator[str]:
    """Yield a warning where the values include transformer losses and the contract adds them."""
    for part in parts:
        if not (part.naming.facts["losses"] and part.rows["has_active_kwh"].any()):
            continue
        days = part.rows["interval_start"].dt.date()
        contracts_with_losses = context.contracted.rows.filter(
            pl.col("point_id").is_in(distinct_texts(part.rows["point_id"]).implode()),
            pl.col("transformer_loss_pct") != 0,
            pl.col("valid_from") <= days.max(),
            pl.col("valid_to").fill_null(days.max()) >= days.min(),
        )
        for point, source in contracts_with_losses.select("point_id", "source").rows():
            yield (
                f"Warning: {part.naming.facts.name} has values with losses (so stratami), and "
                f"{source} adds transformer losses to {point}. If the distributor has added "
                "them already, they are billed twice: ask it, and then empty "
                "transformer_loss_pct or export the values without losses."
            )


def _unpack(name: str, content: bytes, notes: list[str]) -> Iterator[tuple[str, bytes]]:
    """Yield the name and bytes of each file in a zip or gzip file, or else of the file itself."""
    pending = [(name, content, 0)]
    unpacked_bytes = 0
    while pending:
        member_name, member_content, depth = pending.pop()
        try:
            members = _read_archive_members(member_name, member_content, notes)
        except _ARCHIVE_ERRORS as error:
            raise InputError(
                f"{member_name}: the archive can't be opened ({error}). Copy it again, or unpack "
                "it."
            ) from None
        if members is None:
            yield member_name, member_content
            continue
        unpacked_bytes += sum(len(member) for _, member in members)
        limits.check_size(name, unpacked_bytes, limits.MAX_UNZIPPED_BYTES, "bytes unzipped")
        limits.check_size(name, depth + 1, _MAX_ARCHIVE_DEPTH, "archives within each other")
        pending += [(*member, depth + 1) for member in reversed(members)]


def _read_archive_members(
    name: str, content: bytes, notes: list[str]
) -> list[tuple[str, bytes]] | None:
    """Return an archive's files, without documents and hidden files. None if it is no archive."""
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(content)) as file:
            return [(name.removesuffix(".gz"), file.read(limits.MAX_UNZIPPED_BYTES + 1))]
    if name.lower().endswith(".xlsx") or not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    archive = ZipFile(io.BytesIO(content))
    if "[Content_Types].xml" in archive.namelist():  # A workbook is a zip file too.
        return None
    limits.check_archive(name, archive)
    members = []
    for member in archive.infolist():
        path = PurePosixPath(member.filename)
        if member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts:
            continue
        if path.suffix.lower() in _DOCUMENT_SUFFIXES or path.stem.lower() in ("readme", "license"):
            notes.append(f"{name}/{path} is no table, and was not read.")
        else:
            members.append((f"{name}/{path}", archive.read(member)))
    if not members:
        raise InputError(f"{name}: the archive holds no export. Check that it is the right one.")
    return members
