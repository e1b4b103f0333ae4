"""Works out the layout of any table, and asks for its columns if that fails.

--column decides first, then a portal's or our own headers, and then the usual headers.
"""

from collections.abc import Container
from dataclasses import replace
from typing import Any

from sadzba.common.errors import InputError
from sadzba.importer.context import ImportContext
from sadzba.importer.formats.column_roles import (
    TIME_OF_DAY,
    guess_column_roles,
    has_dates,
    has_numbers,
    has_times_of_day,
    relate_times,
)
from sadzba.importer.formats.layout import (
    Layout,
    ValueColumn,
    build_layout,
    find_column,
    list_ignored_columns,
    name_column,
)
from sadzba.importer.formats.portals import detect_portal_layout, is_portal_header
from sadzba.importer.options import COLUMNS, TIMESTAMP_COLUMNS, Options
from sadzba.importer.parsing import vocabulary
from sadzba.tabular.sheets import SheetTable, header_key
from sadzba.tabular.slovak import HEADERS
from schemas.inputs import SERIES

# These may head a user's own column, so they count only if its cells confirm them.
_VAGUE_NAMES = ("value", "series", "unit", "length")
_ENGLISH_HEADERS = {header_key(name): name for name in COLUMNS if name not in _VAGUE_NAMES}
_SLOVAK_HEADERS = {
    header_key(HEADERS[name]): name for name in COLUMNS if name in HEADERS and name != "value"
}
_MIN_COLUMNS_PER_DAY = 23
_HEADER_PLACEHOLDER, _SERIES_PLACEHOLDER = "HEADER", "SERIES"


def is_known_header(header: str) -> bool:
    """Return whether a header is one of our own, in English or Slovak, or a portal's."""
    key = header_key(header)
    return key in _ENGLISH_HEADERS or key in _SLOVAK_HEADERS or is_portal_header(header)


def detect_layout(sheet: SheetTable, options: Options, points: Container[str]) -> Layout | None:
    """Return as much of a sheet's layout as can be found. `points` are the contracts' points.

    Return None if --column names a column that the sheet lacks.
    """
    ignored = list_ignored_columns(sheet, options)
    sheet = _hide_headers(sheet, ignored)
    found = {name: find_column(sheet, header) for name, header in options.columns.items()}
    named = {str(name): index for name, index in found.items() if index is not None}
    if len(named) < len(found):
        return None
    # A repeated header has no meaning of its own once a flag has picked one of its columns.
    picked = {sheet.headers[index] for index in named.values()}
    repeats = {
        index
        for index, header in enumerate(sheet.headers)
        if header in picked and sheet.headers.count(header) > 1
    }
    unambiguous = _hide_headers(sheet, repeats)
    layout = detect_portal_layout(unambiguous) or _match_own_headers(unambiguous)
    _assign_named_columns(layout, named)

    def list_unused() -> list[int]:
        taken = layout.used_indexes | ignored
        return [index for index in range(len(sheet.headers)) if index not in taken]

    roles = list(guess_column_roles(sheet, list_unused()))
    roles = _assign_descriptions(layout, sheet, roles)
    _assign_labels(layout, sheet, roles)
    status_indexes = [index for role, index in roles if role == "status"]
    unused = [index for index in list_unused() if index not in status_indexes]
    if not layout.value_columns:
        layout.day_columns = _find_day_columns(sheet, unused)
    if not layout.has_values:
        layout.value_columns = _find_point_columns(sheet, unused, options, points)
    elif not named.keys() & {*SERIES, "value"}:
        layout.value_columns += _find_overlooked_offtake(layout, sheet, unused)
    _assign_status_columns(layout, status_indexes)
    _assign_other_end(layout, sheet, list_unused(), dict(reversed(roles)).get("until"))
    return layout


def _hide_headers(sheet: SheetTable, indexes: Container[int]) -> SheetTable:
    """Return the sheet with some headers replaced by one that means nothing."""
    headers = [
        "(ignored)" if index in indexes else text for index, text in enumerate(sheet.headers)
    ]
    return replace(sheet, headers=headers)


def _match_own_headers(sheet: SheetTable) -> Layout:
    """Build a layout from our own headers. A Slovak one counts only if the English is absent."""
    keys = list(map(header_key, sheet.headers))
    slovak = {key: name for key, name in _SLOVAK_HEADERS.items() if header_key(name) not in keys}
    return build_layout("table", sheet, slovak | _ENGLISH_HEADERS)


def _assign_named_columns(layout: Layout, named: dict[str, int]) -> None:
    """Put the columns that --column names into the layout, in place of what was detected."""
    if named.keys() & TIMESTAMP_COLUMNS:
        detected = {layout.labels.pop(name) for name in TIMESTAMP_COLUMNS if name in layout.labels}
        # What the format says about its timestamps doesn't hold for another column.
        if not detected & set(named.values()):
            layout.stamp = None
    layout.labels = {
        name: index for name, index in layout.labels.items() if index not in named.values()
    }
    detected_values = {column.index: column for column in layout.value_columns}
    layout.value_columns = [
        column
        for column in layout.value_columns
        if column.index not in named.values() and column.series not in named
    ]
    for name, index in named.items():
        if name in (*SERIES, "value"):
            column = detected_values.get(index, ValueColumn(index, None))
            layout.value_columns.append(replace(column, series=name if name in SERIES else None))
        else:
            layout.labels[name] = index


def _assign_descriptions(
    layout: Layout, sheet: SheetTable, roles: list[tuple[str, int]]
) -> list[tuple[str, int]]:
    """Give the values their own unit and series, if each has a column of those beside it.

    A unit follows its values, and a series comes before them. Return the roles that are left.
    """
    value_columns = {column.index: column for column in layout.value_columns}
    left = []
    for role, index in roles:
        is_repeated = sheet.headers.count(sheet.headers[index]) > 1
        if role in ("unit", "series") and is_repeated and sheet.get_column(index).n_unique() == 1:
            side = -1 if role == "unit" else 1
            if column := value_columns.get(index + side) or value_columns.get(index - side):
                column.descriptions.setdefault(role, index)
        else:
            left.append((role, index))
    return left


def _assign_labels(layout: Layout, sheet: SheetTable, roles: list[tuple[str, int]]) -> None:
    """Fill in each label that is still unknown with the first column that has its role."""
    labels = layout.labels
    first_by_role = dict(reversed(roles))
    if not layout.timestamp_label:
        if "time" in labels and has_dates(sheet.get_column(labels["time"])):
            labels["date"] = labels.pop("time")
        elif "date" in first_by_role:
            labels["date"] = first_by_role["date"]
        elif "until" in first_by_role and has_dates(sheet.get_column(first_by_role["until"])):
            labels["date"] = first_by_role["until"]
    for role in ("point_id", "meter", "unit", "series", "length"):
        if role in first_by_role:
            labels.setdefault(role, first_by_role[role])

    timestamp_index = layout.timestamp_index if layout.timestamp_label else None
    if timestamp_index is not None and not labels.keys() & {"time", "period"}:
        time_index = first_by_role.get("time", first_by_role.get("until"))
        if time_index is not None and not has_times_of_day(sheet.get_column(timestamp_index)):
            labels["time"] = time_index


def _assign_other_end(
    layout: Layout, sheet: SheetTable, unused: list[int], usual_end: int | None
) -> None:
    """Find the column that gives each interval's other end, by its header or else by its times."""
    if not layout.timestamp_label or layout.day_columns:
        return
    clock_index = layout.labels.get("time", layout.timestamp_index)
    end_index = layout.labels.get("interval_end", usual_end)
    is_start = vocabulary.find_interval_side(sheet.headers[clock_index]) != "end"
    if (
        is_start
        and end_index is not None
        and end_index not in (layout.timestamp_index, clock_index)
    ):
        layout.labels["other_end"] = end_index
        return
    for index in unused:
        if relate_times(sheet.get_column(clock_index), sheet.get_column(index)) == "other end":
            layout.labels["other_end"] = index
            return


def _find_overlooked_offtake(
    layout: Layout, sheet: SheetTable, unused: list[int]
) -> list[ValueColumn]:
    """Return a column such as "Odber [kWh]", if our own headers gave only reactive energy."""
    reactive = (vocabulary.INDUCTIVE, vocabulary.CAPACITIVE)
    if layout.day_columns or any(column.series not in reactive for column in layout.value_columns):
        return []
    found = [
        ValueColumn(index, vocabulary.ACTIVE)
        for index in unused
        if vocabulary.find_series(sheet.headers[index]) == vocabulary.ACTIVE
        and (unit := vocabulary.find_unit(sheet.headers[index]))
        and not unit.is_reactive
    ]
    return found if len(found) == 1 else []


def _find_day_columns(sheet: SheetTable, unused: list[int]) -> list[int]:
    """Return the columns of a day's intervals, headed by times of day or by 1, 2, 3 and so on."""
    times = [index for index in unused if TIME_OF_DAY.fullmatch(sheet.headers[index])]
    if len(times) >= _MIN_COLUMNS_PER_DAY:
        return times
    periods = [index for index in unused if sheet.headers[index].isdecimal()]
    is_numbered = all(
        sheet.headers[index] == str(number) for number, index in enumerate(periods, start=1)
    )
    return periods if is_numbered and len(periods) >= _MIN_COLUMNS_PER_DAY else []


def _find_point_columns(
    sheet: SheetTable, unused: list[int], options: Options, points: Container[str]
) -> list[ValueColumn]:
    """Return the columns of values whose header is the name of a point."""

    def is_point(name: str, index: int) -> bool:
        if options.points == "columns":
            is_name = bool(name) and not vocabulary.is_total(name)
            return is_name and has_numbers(sheet.get_column(index))
        return bool(vocabulary.EIC.fullmatch(name)) or name in options.renames or name in points

    names = {index: vocabulary.strip_unit(sheet.headers[index]) for index in unused}
    return [
        ValueColumn(index, None, point=name)
        for index, name in names.items()
        if is_point(name, index)
    ]


def _assign_status_columns(layout: Layout, status_indexes: list[int]) -> None:
    """Give each column of values its column of quality flags.

    Flags belong to the values just before them. The only column of flags belongs to all the
    values, unless it stands between them.
    """
    columns = sorted(layout.value_columns, key=lambda column: column.index)
    if not columns:
        return
    if (quality_index := layout.labels.pop("quality", None)) is not None:
        active = [column for column in columns if column.series in (vocabulary.ACTIVE, None)]
        for column in active or columns:
            column.status_index = quality_index
    unassigned = [column for column in columns if column.status_index is None]
    if len(status_indexes) == 1 and len(unassigned) == len(columns):
        is_between = columns[0].index < status_indexes[0] < columns[-1].index
        if not is_between:
            for column in unassigned:
                column.status_index = status_indexes[0]
    for column in unassigned:
        if column.index + 1 in status_indexes:
            column.status_index = column.index + 1


def ask_for_columns(sheet: SheetTable, options: Options, context: ImportContext) -> Options:
    """Ask for the --column flags of an unknown layout, and return options with the likely ones.

    Reading goes on with those options, so that the other missing flags are found too.
    """
    all_headers = ", ".join(header[:60] for header in sheet.headers[:30] if header)
    layout = detect_layout(sheet, options, context.contracted)
    if not layout:
        keys = set(map(header_key, sheet.headers)) - {""}
        absent = [header for header in options.columns.values() if header_key(header) not in keys]
        raise InputError(
            f"{sheet.file_name}: it has no column '{(absent or options.ignored)[0]}'. Its header "
            f"has: {all_headers}. Correct --column."
        )
    taken = layout.used_indexes | list_ignored_columns(sheet, options)
    unused = [index for index, header in enumerate(sheet.headers) if header and index not in taken]
    guesses: dict[str, int | None] = {}
    numeric = []
    if not layout.timestamp_label:
        dated = (index for index in unused if has_dates(sheet.get_column(index)))
        guesses["interval_start"] = next(dated, None)
    if not layout.has_values:
        numeric = [index for index in unused if has_numbers(sheet.get_column(index))]
        guesses |= _guess_value_columns(sheet, numeric, "series" in layout.labels)

    question = (
        f"its layout is unknown. Its header has: {all_headers}. Name the columns with --column "
        "interval_start=HEADER --column active_kwh=HEADER."
    )
    if _SERIES_PLACEHOLDER in guesses:
        question += " SERIES is active_kwh for offtake, or export_kwh for energy fed into the grid."
    if len(numeric) > 1:
        question += " If each column is a point's, give --points columns instead."
    arguments = []
    columns: dict[Any, str] = dict(options.columns)
    for name, index in guesses.items():
        header = _HEADER_PLACEHOLDER if index is None else name_column(sheet, index)
        arguments += ["--column", f"{name}={header}"]
        # Any column of numbers will do to show what else is missing.
        if index is None and numeric:
            header = name_column(sheet, numeric[0])
        columns[vocabulary.ACTIVE if name == _SERIES_PLACEHOLDER else name] = header
    context.missing_flags.ask(sheet.file_name, question, *arguments)
    return replace(options, columns=columns)


def _guess_value_columns(
    sheet: SheetTable, numeric: list[int], rows_name_series: bool
) -> dict[str, int | None]:
    """Return the column of each series that a header speaks for, or else a placeholder."""
    named = [
        (series, index)
        for index in numeric
        if (series := vocabulary.find_series(sheet.headers[index]))
    ]
    if named and len(dict(named)) == len(named):
        return dict(named)
    candidates = [
        index for index in numeric if vocabulary.find_unit(sheet.headers[index])
    ] or numeric
    if len(candidates) != 1:
        return {"value" if rows_name_series else vocabulary.ACTIVE: None}
    return {"value" if rows_name_series else _SERIES_PLACEHOLDER: candidates[0]}
