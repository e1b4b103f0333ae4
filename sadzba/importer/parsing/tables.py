"""Turns the sheets of an export, in any layout, into profile rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from sadzba.importer.context import ExportFacts, ImportContext, Remark
from sadzba.importer.formats import zsdis
from sadzba.importer.formats.column_roles import guess_role
from sadzba.importer.formats.generic import ask_for_columns, detect_layout, is_known_header
from sadzba.importer.formats.layout import POSITION, Layout
from sadzba.importer.options import TIMESTAMP_COLUMNS, Options
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.energy import compute_energy_factor, convert_to_energy
from sadzba.importer.parsing.labels import PointNaming, with_labels
from sadzba.importer.parsing.long_tables import LongTable, split_into_long_tables
from sadzba.importer.parsing.possible_ratios import warn_of_possible_ratios
from sadzba.importer.parsing.preamble import list_preamble_remarks, record_preamble
from sadzba.importer.parsing.timestamps import with_interval_start
from sadzba.importer.parsing.unread_columns import (
    describe_unread_columns,
    list_column_remarks,
    list_unread_columns,
)
from sadzba.importer.parsing.values import with_plain_numbers, with_quality
from sadzba.importer.storage.interval_keys import OPTIONAL_COLUMNS
from sadzba.tabular.cells import NUMBER_MARK
from sadzba.tabular.sheets import TOO_MANY_CELLS, SheetTable, header_key, read_sheets
from schemas.inputs import SERIES

_MAX_ENERGY = 10**10


@dataclass(frozen=True)
class ExportPart:
    """The profile rows from one long table, or from one series of an XML message."""

    rows: pl.DataFrame
    """One row for each meter and interval: the profile's columns, `meter`, and `has_*`.

    `has_active_kwh` and so on say whether the export gives that column at all, which tells an
    empty value from one that isn't given.
    """
    naming: PointNaming
    sheet_title: str = ""


def read_export_sheets(name: str, content: bytes, context: ImportContext) -> list[SheetTable]:
    """Read a file's sheets, taking the row that looks most like an export's header as such."""
    named = context.remembered.named_headers
    named_keys = {header_key(header) for header in named if not POSITION.fullmatch(header)}

    def score_cell(cell: str) -> int:
        if header_key(cell) in named_keys or is_known_header(cell):
            return 2
        role = guess_role(cell)
        if role in ("date", "time"):
            return 2
        # Other roles also label the lines above the header, and surely so with a colon.
        return 1 if role and not cell.endswith(":") else 0

    sheets = read_sheets(name, content, score_cell, keep_zones=True)
    return list(map(_add_headerless_column, sheets))


def parse_sheets(sheets: list[SheetTable], context: ImportContext) -> Iterator[ExportPart]:
    """Yield the profile rows of each sheet that has a usable layout. If none has, ask for one."""

    def find_usable_layout(sheet: SheetTable, options: Options) -> Layout | None:
        layout = detect_layout(sheet, options, context.contracted)
        if len(sheets) > 1 and zsdis.is_hourly_sheet(sheet):
            return None
        return layout if layout and layout.timestamp_label and layout.has_values else None

    sheet_options = [context.remembered.resolve_options(sheet.headers) for sheet in sheets]
    layouts = list(map(find_usable_layout, sheets, sheet_options))
    if not any(layouts):
        likeliest = max(sheets, key=lambda sheet: sheet.header_score)
        known_options = context.remembered.resolve_options(likeliest.headers)
        guessed_options = ask_for_columns(likeliest, known_options, context)
        sheet_options = [guessed_options for _ in sheets]
        layouts = list(map(find_usable_layout, sheets, sheet_options))

    filled = [
        (sheet, options, layout)
        for sheet, options, layout in zip(sheets, sheet_options, layouts, strict=True)
        if len(sheet.rows)
    ]
    usable_count = sum(layout is not None for _, _, layout in filled)
    for sheet, options, layout in filled:
        name = f"{sheet.file_name}, sheet {sheet.title}" if len(sheets) > 1 else sheet.file_name
        if not layout:
            context.notes.append(f"{name} has other columns or repeats the rest, and was not read.")
            continue
        unread = list_unread_columns(sheet, layout, options)
        facts = _collect_facts(name, sheet, layout, unread, options, context)
        context.notes += describe_unread_columns(name, sheet, layout, unread, context.contracted)
        context.notes += _describe_layout(name, sheet, layout, options)
        for table in split_into_long_tables(sheet, layout, facts, context):
            yield _parse_long_table(table, sheet, usable_count, context)


def build_part(
    rows: pl.DataFrame,
    units: Mapping[str, str],
    step: int,
    naming: PointNaming,
    context: ImportContext,
) -> ExportPart:
    """Convert checked rows of `step` seconds to energy, and add the absent series and `has_*`."""
    rows = convert_to_energy(rows, units, step, naming.facts, context)
    rows = rows.with_columns(
        pl.lit(None, pl.Float64).alias(series) for series in SERIES if series not in units
    )
    # A column with no value at all wasn't measured. But empty active energy is a gap.
    is_given = {f"has_{name}": bool(rows[name].count()) for name in OPTIONAL_COLUMNS}
    is_given["has_active_kwh"] = "active_kwh" in units
    return ExportPart(rows.with_columns(**is_given), naming)


def _add_headerless_column(sheet: SheetTable) -> SheetTable:
    """Make a column of any words that rows have to the right of the last header.

    Digits there remain a fault, because they are what a stray separator leaves.
    """
    beyond = sheet.rows["beyond"]
    if not beyond.count() or beyond.cast(pl.String).str.contains(rf"^{NUMBER_MARK}?-?\d").any():
        return sheet
    shape_fault = pl.col("shape_fault")
    rows = sheet.rows.with_columns(
        beyond.alias(str(len(sheet.headers))),
        pl.when(shape_fault != TOO_MANY_CELLS).then(shape_fault),
    )
    unit_row = sheet.unit_row
    if unit_row:
        unit_row = replace(unit_row, cells=[*unit_row.cells, ""])
    return replace(sheet, headers=[*sheet.headers, ""], rows=rows, unit_row=unit_row)


def _collect_facts(
    name: str,
    sheet: SheetTable,
    layout: Layout,
    unread: list[int],
    options: Options,
    context: ImportContext,
) -> ExportFacts:
    """Return the facts that a sheet's format, time header, preamble and title state."""
    header = sheet.headers[layout.labels.get("time", layout.timestamp_index)]
    remarks = [
        *list_preamble_remarks(sheet),
        Remark(header, "in the header"),
        *list_column_remarks(sheet, unread),
    ]
    facts = ExportFacts(name, options, remarks=remarks)
    source = f"the layout of {layout.name}"
    facts.record("layout", layout.name, source)
    facts.record("timezone", layout.timezone, source)
    facts.record("unit", layout.unit, source)
    facts.record("stamp", layout.stamp, source)

    # --stamp may overrule one of our own headers, such as interval_start.
    is_own_header = header_key(header) in map(header_key, TIMESTAMP_COLUMNS)
    if not layout.day_columns:
        side = vocabulary.find_interval_side(header)
        facts.record("usual stamp" if is_own_header else "stamp", side, f"the column '{header}'")
    if layout.timestamp_label == "interval_end" and not is_own_header:
        facts.record("usual stamp", "end", "--column")

    record_preamble(sheet, facts)
    title = sheet.title.strip()
    title_is_point = (
        vocabulary.EIC.fullmatch(title)
        or title in options.renames
        or title in context.contracted
        or options.points == "sheets"
    )
    has_point = "point" in facts.stated or "point_id" in layout.labels
    if title and title_is_point and not has_point:
        facts.record("point", title, "the sheet's name")
    return facts


def _parse_long_table(
    table: LongTable, sheet: SheetTable, sheet_count: int, context: ImportContext
) -> ExportPart:
    """Parse a long table's labels, qualities, numbers and timestamps into profile rows."""
    rows, naming = with_labels(
        table.cells, table.facts, sheet.headers, table.value_headers, sheet_count, context
    )
    facts = naming.facts
    units = {
        series: _choose_unit(series, series_facts, context)
        for series, series_facts in table.facts_by_series.items()
    }
    rows = with_quality(rows, units, facts, context)
    limits = {
        series: int(_MAX_ENERGY / max(compute_energy_factor(unit, facts["ratio"]), Decimal(1)))
        for series, unit in units.items()
    }
    rows = with_plain_numbers(rows, limits, sheet.separator, facts, context)
    context.notes += warn_of_possible_ratios(facts, table.value_headers, rows, list(units))
    context.report_progress(0.6)
    rows, step = with_interval_start(rows, facts, context)
    context.report_progress(0.7)
    return replace(build_part(rows, units, step, naming, context), sheet_title=sheet.title)


def _choose_unit(series: str, facts: ExportFacts, context: ImportContext) -> str:
    """Return a series' unit. If it is unknown, ask for it and go on with kWh."""
    if unit := facts["unit"]:
        return str(unit)
    question = (
        f"it doesn't name the unit of {series}. Give --unit kw for mean power, or --unit kwh "
        "for energy; w, wh, mw and mwh work too."
    )
    likely = facts["likely unit"]
    context.missing_flags.ask(
        facts.name, question, "--unit", likely.lower() if likely else "KW_OR_KWH"
    )
    return "kwh"


def _describe_layout(
    name: str, sheet: SheetTable, layout: Layout, options: Options
) -> Iterator[str]:
    """Yield notes on flags with no header, and on an overruled time zone."""
    for status_index in {column.status_index for column in layout.value_columns}:
        if status_index is not None and not sheet.headers[status_index]:
            yield f"{name}: column {status_index + 1} has no header, and is read as quality flags."
    if layout.timezone and options.timezone not in (None, layout.timezone):
        yield (
            f"Warning: {name} is read in {options.timezone}, as --timezone says, but {layout.name} "
            f"writes {layout.timezone} time."
        )
