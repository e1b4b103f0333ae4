"""Works out which column is which: by `--column`, by the portal, and then by usual headers."""

from collections.abc import Container
from dataclasses import replace

from sadzba.importer.formats.column_roles import (
    TIME_OF_DAY,
    columns_by_role,
    holds_dates,
    holds_numbers,
    holds_times,
)
from sadzba.importer.formats.portals import Channel, Layout, portal_layout, position_of
from sadzba.importer.options import STAMPS, Options
from sadzba.importer.parsing import vocabulary
from sadzba.tabular.sheets import Sheet, header_key
from schemas.inputs import SERIES

_FEWEST_IN_A_DAY = 23


def layout_of(sheet: Sheet, options: Options, points: Container[str]) -> Layout | None:
    """None if `--column` names a column that the sheet lacks. `points` are the contracts'."""
    ignored = set(map(header_key, options.ignored))
    headers = ["(ignored)" if header_key(it) in ignored else it for it in sheet.headers]
    sheet = replace(sheet, headers=headers)
    named = {name: position_of(sheet, header) for name, header in options.columns.items()}
    if None in named.values():
        return None
    layout = portal_layout(sheet)
    _put_named(layout, {name: at for name, at in named.items() if at is not None})
    free = [at for at in range(len(headers)) if at not in layout.used]
    statuses = _put_labels(layout, sheet, free)
    free = [at for at in free if at not in (*layout.used, *statuses)]
    if not layout.channels:
        layout.day_columns = _day_columns(sheet, free)
    if not (layout.channels or layout.day_columns):
        layout.channels = _point_columns(sheet, free, options, points)
    _put_statuses(layout, statuses)
    return layout


def is_whole(layout: Layout) -> bool:
    return bool(layout.labels.keys() & STAMPS and (layout.channels or layout.day_columns))


def _put_named(layout: Layout, named: dict[str, int]) -> None:
    if named.keys() & STAMPS:
        former = {layout.labels.pop(it) for it in STAMPS if it in layout.labels}
        layout.stamp = layout.stamp if former & set(named.values()) else None
    layout.labels = {name: at for name, at in layout.labels.items() if at not in named.values()}
    former_channels = {it.at: it for it in layout.channels}
    layout.channels = [
        it for it in layout.channels if it.at not in named.values() and it.series not in named
    ]
    for name, at in named.items():
        if name in (*SERIES, "value"):
            channel = former_channels.get(at, Channel(at, None))
            layout.channels.append(replace(channel, series=name if name in SERIES else None))
        else:
            layout.labels[name] = at


def _put_labels(layout: Layout, sheet: Sheet, free: list[int]) -> list[int]:
    """Fills in the labels that are still unknown, and returns the columns of quality flags."""
    labels = layout.labels
    found = list(columns_by_role(sheet, free))
    first = dict(reversed(found))
    if not labels.keys() & STAMPS:
        if "time" in labels and holds_dates(sheet.rows[str(labels["time"])]):
            labels["date"] = labels.pop("time")
        elif "date" in first:
            labels["date"] = first["date"]
        elif "until" in first and holds_dates(sheet.rows[str(first["until"])]):
            labels["date"] = first["until"]
    for role in ("point_id", "meter", "unit", "series", "length"):
        if role in first:
            labels.setdefault(role, first[role])
    stamp = next((labels[it] for it in STAMPS if it in labels), None)
    if stamp is not None and not labels.keys() & {"time", "period"}:
        time = first.get("time", first.get("until"))
        if time is not None and not holds_times(sheet.rows[str(stamp)]):
            labels["time"] = time
    clock = labels.get("time", stamp)
    until = labels.get("interval_end", first.get("until"))
    if clock is not None and until not in (None, stamp, clock):
        labels |= {"until": until} if vocabulary.side_in(sheet.headers[clock]) != "end" else {}
    return [at for role, at in found if role == "status"]


def _day_columns(sheet: Sheet, free: list[int]) -> list[int]:
    """Headed by times of day, or by the periods' numbers."""
    times = [at for at in free if TIME_OF_DAY.fullmatch(sheet.headers[at])]
    periods = [at for at in free if sheet.headers[at].isdecimal()]
    if [sheet.headers[at] for at in periods] != [str(it + 1) for it in range(len(periods))]:
        periods = []
    return next((it for it in (times, periods) if len(it) >= _FEWEST_IN_A_DAY), [])


def _point_columns(
    sheet: Sheet, free: list[int], options: Options, points: Container[str]
) -> list[Channel]:
    def is_point(name: str, at: int) -> bool:
        if options.points == "columns":
            return (
                bool(name) and holds_numbers(sheet.rows[str(at)]) and not vocabulary.is_total(name)
            )
        return bool(vocabulary.EIC.fullmatch(name)) or name in options.renames or name in points

    names = {at: vocabulary.without_unit(sheet.headers[at]) for at in free}
    return [Channel(at, None, point=name) for at, name in names.items() if is_point(name, at)]


def _put_statuses(layout: Layout, statuses: list[int]) -> None:
    """A column of flags is of the values before it, or, if it is the only one, of them all."""
    channels = sorted(layout.channels, key=lambda it: it.at)
    if channels and (quality := layout.labels.pop("quality", None)) is not None:
        active = [it for it in channels if it.series in (vocabulary.ACTIVE, None)]
        for channel in active or channels:
            channel.status = quality
    open_ones = [it for it in channels if it.status is None]
    if len(statuses) == 1 and channels and not channels[0].at < statuses[0] < channels[-1].at:
        for channel in open_ones if len(open_ones) == len(channels) else ():
            channel.status = statuses[0]
    for channel in open_ones:
        if channel.at + 1 in statuses:
            channel.status = channel.at + 1
