"""Turns the sheets of an export, in any layout, into profile rows."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import polars as pl

from sadzba.importer.context import Context
from sadzba.importer.facts import Facts
from sadzba.importer.formats.column_roles import role_of
from sadzba.importer.formats.generic import is_whole, layout_of
from sadzba.importer.formats.portals import Layout, is_portals
from sadzba.importer.options import STAMPS, Options
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.energy import scale_of
from sadzba.importer.parsing.labels import with_labels
from sadzba.importer.parsing.long_tables import Strand, strands_of
from sadzba.importer.parsing.preamble import state_preamble
from sadzba.importer.parsing.timestamps import with_starts
from sadzba.importer.parsing.values import with_figures, with_qualities
from sadzba.importer.parts import Part, part_of
from sadzba.importer.unknown import guessed_options
from sadzba.tabular.cells import TYPED
from sadzba.tabular.sheets import OVERLONG, Sheet, header_key, sheets_in

_LARGEST = 10**10
_ZSDIS_BY_THE_HOUR = "nameranahodinovapraca"


def tables_in(name: str, content: bytes, context: Context) -> list[Sheet]:
    named = set(map(header_key, context.memory.named_headers))

    def likeness(cell: str) -> int:
        """To a header. A label above the header is less like one than a stamp's name."""
        if header_key(cell) in named or is_portals(cell):
            return 2
        return {"date": 2, "time": 2, None: 0}.get(role_of(cell), not cell.endswith(":"))

    return list(map(_with_unnamed_column, sheets_in(name, content, likeness, keep_zones=True)))


def parts_of(sheets: list[Sheet], context: Context) -> Iterator[Part]:
    def laid_out(sheet: Sheet, options: Options) -> tuple[Sheet, Options, Layout] | None:
        layout = layout_of(sheet, options, context.contracted)
        is_hourly_copy = len(sheets) > 1 and header_key(sheet.title) == _ZSDIS_BY_THE_HOUR
        return (
            (sheet, options, layout) if layout and is_whole(layout) and not is_hourly_copy else None
        )

    tables = [laid_out(it, context.memory.options_for(it.headers)) for it in sheets]
    if not any(tables):
        likeliest = max(sheets, key=lambda it: it.score)
        options = guessed_options(likeliest, context.memory.options_for(likeliest.headers), context)
        tables = [laid_out(it, options) for it in sheets]
    filled = [it for it in tables if it and len(it[0].rows)]
    for sheet, table in zip(sheets, tables, strict=True):
        name = f"{sheet.name}, sheet {sheet.title}" if len(sheets) > 1 else sheet.name
        if table and len(sheet.rows):
            _, options, layout = table
            facts = _facts_of(name, sheet, layout, options, context)
            context.notes += _remarks(name, sheet, layout, options)
            for strand in strands_of(sheet, layout, facts, context):
                yield _part(strand, sheet, len(filled), context)
        elif len(sheet.rows):
            context.notes.append(f"{name} has other columns or repeats the rest, and was not read.")


def _with_unnamed_column(sheet: Sheet) -> Sheet:
    """Words past the last header are a column. Digits there are what a stray separator leaves."""
    beyond = sheet.rows["beyond"]
    if not beyond.count() or beyond.cast(pl.String).str.contains(rf"^{TYPED}?-?\d").any():
        return sheet
    misshapen = pl.col("misshapen")
    rows = sheet.rows.with_columns(
        beyond.alias(str(len(sheet.headers))), pl.when(misshapen != OVERLONG).then(misshapen)
    )
    units = sheet.units and replace(sheet.units, cells=[*sheet.units.cells, ""])
    return replace(sheet, headers=[*sheet.headers, ""], rows=rows, units=units)


def _facts_of(name: str, sheet: Sheet, layout: Layout, options: Options, context: Context) -> Facts:
    facts, source = Facts(name, options), f"the layout of {layout.name}"
    facts.state("layout", layout.name, source)
    facts.state("timezone", layout.timezone, source)
    facts.state("unit", layout.unit, source)
    facts.state("stamp", layout.stamp, source)
    stamp = next(it for it in STAMPS if it in layout.labels)
    header = sheet.headers[layout.labels.get("time", layout.labels[stamp])]
    # Our own headers name a side that a flag has always been able to overrule.
    is_ours = header_key(header) in map(header_key, STAMPS)
    source = f"the column '{header}'"
    if not layout.day_columns:
        facts.state("usual stamp" if is_ours else "stamp", vocabulary.side_in(header), source)
    if stamp == "interval_end" and not is_ours:
        facts.state("usual stamp", "end", "--column")
    state_preamble(sheet, facts)
    title = sheet.title.strip()
    names_point = (
        vocabulary.EIC.fullmatch(title) or title in options.renames or title in context.contracted
    )
    has_own = "point" in facts.stated or "point_id" in layout.labels
    if title and not has_own and (names_point or options.points == "sheets"):
        facts.state("point", title, "the sheet's name")
    return facts


def _part(strand: Strand, sheet: Sheet, sheets: int, context: Context) -> Part:
    rows, naming = with_labels(strand.cells, strand.facts, sheet.headers, sheets, context)
    facts = naming.facts
    units = {series: _unit_of(series, own, context) for series, own in strand.series.items()}
    rows = with_qualities(rows, units, facts, context)
    limits = {
        series: int(_LARGEST / max(scale_of(unit, facts["ratio"]), Decimal(1)))
        for series, unit in units.items()
    }
    rows = with_figures(rows, limits, sheet.separator, facts, context)
    context.advance(0.6)
    rows, step = with_starts(rows, facts, context)
    context.advance(0.7)
    return replace(part_of(rows, units, step, naming, context), sheet=sheet.title)


def _unit_of(series: str, facts: Facts, context: Context) -> str:
    if not (unit := facts["unit"]):
        question = (
            f"it doesn't name the unit of {series}. Give --unit kw for mean power, or --unit kwh "
            "for energy; w, wh, mw and mwh do too."
        )
        context.questions.ask(facts.name, question, "--unit", "KW_OR_KWH")
    return str(unit or "kwh")


def _remarks(name: str, sheet: Sheet, layout: Layout, options: Options) -> Iterator[str]:
    read = {sheet.headers[at] for at in layout.used} - {""}
    unread = [
        header or f"number {at + 1}"
        for at, header in enumerate(sheet.headers)
        if at not in layout.used and header not in (*read, *options.ignored)
        if header or sheet.rows[str(at)].count()
    ]
    if unread:
        yield f"{name}: columns not read: {', '.join(unread)}. --column takes one in."
    for at in {it.status for it in layout.channels}:
        if at is not None and not sheet.headers[at]:
            yield f"{name}: column {at + 1} has no header, and is read as quality flags."
    if layout.timezone and options.timezone not in (None, layout.timezone):
        yield (
            f"Warning: {name} is read in {options.timezone}, as --timezone says, but {layout.name} "
            f"writes {layout.timezone} time."
        )
