"""Turns a table of quarter-hours, in any layout, into profile rows."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import polars as pl

from flows.basics.errors import InputError
from flows.importing import values
from flows.importing.faults import refuse
from flows.importing.layouts import Layout, is_known, layout_of
from flows.importing.options import STAMPS, Options
from flows.importing.stamps import with_starts
from flows.office.cells import TYPED, whole_number
from flows.office.columns import free_text
from flows.office.sheets import Sheet, key_of, sheets_in
from schemas.inputs import BANDS, SERIES

_TOTAL = r"(?i)^(spolu|celkom|celkem|súčet|součet|suma|sum|total)\b"


def profiles_in(
    name: str, content: bytes, options: Options, notes: list[str]
) -> Iterator[pl.DataFrame]:
    """Each sheet's rows, in those of the profile's columns that it has."""
    sheets = sheets_in(name, content, lambda it: is_known(it, options), keep_zones=True)
    sheets = [
        replace(it, rows=it.rows.with_columns(pl.exclude("row").cast(pl.String))) for it in sheets
    ]
    layouts = [layout_of(sheet, options) for sheet in sheets]
    if not any(layout.is_whole for layout in layouts):
        raise _unrecognised(max(sheets, key=lambda it: it.score), options)
    for sheet, layout in zip(sheets, layouts, strict=True):
        where = f"{name}, sheet {sheet.title}" if len(sheets) > 1 else name
        if layout.is_whole and len(sheet.rows):
            notes += _remarks(where, sheet, layout, options)
            yield _profiles(where, sheet, layout, options)
        elif len(sheet.rows):
            notes.append(f"{where} has other columns, and was not read.")


def _profiles(name: str, sheet: Sheet, layout: Layout, options: Options) -> pl.DataFrame:
    headers = {it: sheet.headers[layout.columns[it]] for it in SERIES if it in layout.columns}
    ratio = _ratio(name, layout, options)
    scales = {it: scale * ratio for it, scale in values.scales(name, headers, options).items()}
    rows = _with_labels(name, _cells(name, sheet, layout), layout, options)
    for series in layout.statuses.keys() & headers:
        quality = values.quality_of(name, rows, f"{series}_status", options)
        rows = rows.with_columns(pl.when(quality.ne_missing("missing")).then(series))
        if series == "active_kwh":
            rows = rows.with_columns(quality=quality)
    rows = values.with_energies(name, rows, scales, sheet.separator, options)
    rows = rows.with_columns(holds=pl.any_horizontal(pl.col(*headers).fill_null(0) != 0))
    rows = with_starts(name, rows, layout, options)
    # A series with no value at all wasn't measured. Active energy is then a gap.
    given = [it for it in (*headers, "band") if it == "active_kwh" or rows[it].count()]
    return rows.select("point_id", "interval_start", *given, "quality", "revision")


def _cells(name: str, sheet: Sheet, layout: Layout) -> pl.DataFrame:
    refuse(name, sheet.rows.drop_nulls("misshapen"), "{misshapen}.")
    stamp = next(layout.columns[it] for it in STAMPS if it in layout.columns)
    statuses = {f"{series}_status": at for series, at in layout.statuses.items()}
    positions = layout.columns | statuses | {"stamp": stamp}
    absent = {"point_id", "time", "period", "band", "quality", "revision"} - positions.keys()
    series = pl.col(*layout.columns.keys() & SERIES)
    is_total = pl.any_horizontal(pl.col("stamp", "point_id").str.contains(_TOTAL)).fill_null(False)
    return (
        sheet.rows.select("row", **{it: pl.col(str(at)) for it, at in positions.items()})
        .with_columns(
            pl.when(~series.str.strip_prefix(TYPED).str.to_lowercase().is_in(values.NO_VALUE)).then(
                series
            ),
            **dict.fromkeys(absent, pl.lit(None, pl.String)),
        )
        .filter(~(is_total & ~pl.col("stamp").str.contains(r"^\W?\d").fill_null(False)))
        .filter(pl.any_horizontal(pl.col("stamp").is_not_null(), series.is_not_null()))
    )


def _with_labels(name: str, rows: pl.DataFrame, layout: Layout, options: Options) -> pl.DataFrame:
    """Reads the point's id, the band and the revision."""
    point = free_text(pl.col("point_id"))
    if "point_id" not in layout.columns:
        if not (layout.point or options.point):
            raise InputError(
                f"{name}: it doesn't name its point. Give --point ID, or --column point_id=HEADER."
            )
        point = pl.col("point_id").fill_null(layout.point or options.point)
    band = pl.col("band").str.to_uppercase()
    revision = whole_number(pl.col("revision"))
    faults = {
        "found '{point_id}', expected the point's id, formatted as text": point.is_null(),
        "found '{band}', expected the band VT or NT": ~band.is_in(BANDS),
        "found '{revision}', expected a revision's whole number": (
            pl.col("revision").is_not_null() & revision.is_null()
        ),
    }
    for message, faulty in faults.items():
        refuse(name, rows.filter(faulty), f"{message}. Correct the row.")
    return rows.with_columns(point_id=point, band=band, revision=revision)


def _ratio(name: str, layout: Layout, options: Options) -> Decimal:
    if layout.ratio and options.ratio not in (None, layout.ratio):
        raise InputError(
            f"{name}: its coefficients make a ratio of {layout.ratio}, but --ratio says "
            f"{options.ratio}. Leave the flag out, or correct the file."
        )
    return layout.ratio or options.ratio or Decimal(1)


def _remarks(name: str, sheet: Sheet, layout: Layout, options: Options) -> Iterator[str]:
    used = {*layout.columns.values(), *layout.statuses.values()}
    read = {sheet.headers[at] for at in used}
    if unread := [it for it in sheet.headers if it and it not in read]:
        yield f"{name}: columns not read: {', '.join(unread)}. --column takes one in."
    if layout.timezone and options.timezone not in (None, layout.timezone):
        yield (
            f"Warning: {name} is read in {options.timezone}, as --timezone says, but {layout.name} "
            f"writes {layout.timezone} time."
        )
    if layout.ratio:
        yield f"{name}: values are multiplied by its coefficients, {layout.ratio} together."


def _unrecognised(sheet: Sheet, options: Options) -> InputError:
    found = ", ".join(header[:60] for header in sheet.headers[:30] if header)
    keys = set(map(key_of, sheet.headers))
    if absent := [it for it in options.columns.values() if key_of(it) not in keys]:
        return InputError(
            f"{sheet.name}: it has no column '{absent[0]}'. Its header has: {found}. "
            "Correct --column."
        )
    return InputError(
        f"{sheet.name}: its layout is unknown. Its header has: {found}. Name the columns with "
        "--column interval_start=HEADER --column active_kwh=HEADER."
    )
