"""Asks for the columns of a layout that is unknown, and says which they seem to be."""

from dataclasses import replace

from sadzba.common.errors import InputError
from sadzba.importer.context import Context
from sadzba.importer.formats.column_roles import holds_dates, holds_numbers
from sadzba.importer.formats.generic import layout_of
from sadzba.importer.options import STAMPS, Options
from sadzba.importer.parsing import vocabulary
from sadzba.tabular.sheets import Sheet, header_key


def guessed_options(sheet: Sheet, options: Options, context: Context) -> Options:
    """With the likely columns, by which the other missing flags can be found."""
    found = ", ".join(header[:60] for header in sheet.headers[:30] if header)
    layout = layout_of(sheet, options, context.contracted)
    if not layout:
        keys = set(map(header_key, sheet.headers))
        absent = [it for it in options.columns.values() if header_key(it) not in keys - {""}]
        raise InputError(
            f"{sheet.name}: it has no column '{(absent or options.ignored)[0]}'. Its header has: "
            f"{found}. Correct --column."
        )
    free = {
        header: sheet.rows[str(at)]
        for at, header in enumerate(sheet.headers)
        if header and at not in layout.used and header not in options.ignored
    }
    guesses, numbers, hint = {}, [], ""
    if not layout.labels.keys() & STAMPS:
        guesses["interval_start"] = next((it for it in free if holds_dates(free[it])), "HEADER")
    if not (layout.channels or layout.day_columns):
        numbers = [it for it in free if holds_numbers(free[it]) and it not in guesses.values()]
        guesses |= _value_columns(numbers, "series" in layout.labels)
        hint = " If each column is a point's, give --points columns instead." * (len(numbers) > 1)
    context.questions.ask(
        sheet.name,
        f"its layout is unknown. Its header has: {found}. Name the columns with --column "
        f"interval_start=HEADER --column active_kwh=HEADER.{hint}",
        *(word for it in guesses.items() for word in ("--column", "=".join(it))),
    )
    # Any column of numbers will show what else is missing.
    tried = {name: numbers[0] if numbers and it == "HEADER" else it for name, it in guesses.items()}
    return replace(options, columns=options.columns | tried)


def _value_columns(headers: list[str], by_row: bool) -> dict[str, str]:
    named = [(series, it) for it in headers if (series := vocabulary.series_in(it))]
    if named and len(dict(named)) == len(named):
        return dict(named)
    with_unit = [it for it in headers if vocabulary.unit_in(it)] or headers
    return {
        "value" if by_row else vocabulary.ACTIVE: with_unit[0] if len(with_unit) == 1 else "HEADER"
    }
