"""The layouts of the portals, recognised by their headers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from sadzba.common.errors import InputError
from sadzba.importer.options import COLUMNS
from sadzba.tabular.sheets import Sheet, header_key
from sadzba.tabular.slovak import HEADERS
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE

_OBIS = dict(zip(("150", "350", "450", "250"), SERIES, strict=True))
_REGISTERS = dict(zip(("+a", "+ri", "-rc", "-a"), SERIES, strict=True))
_REGISTER = re.compile(r"'?([+-](?:A|Ri|Rc))\s*/\s*(\S+?)\s*\[.*\]", re.IGNORECASE)
_SHORT_REGISTERS = dict(zip(("a+", "ri+", "rc-", "a-"), SERIES, strict=True))
_SSD = {"datumacasmerania": "date", "perioda": "period"}
_IMS = {"oomeic": "point_id", "datumacas": "date", "perioda": "period", "mnozstvokw": "active_kwh"}
_ZSDIS = {"datum": "date", "casod": "time", "hodnotaprofilu": "value"}
# These four may head a user's own column, and count only if what it holds bears them out.
_OURS = {header_key(it): it for it in COLUMNS if it not in ("value", "series", "unit", "length")}
_SLOVAK = {header_key(HEADERS[it]): it for it in COLUMNS if it in HEADERS and it != "value"}


@dataclass
class Channel:
    """A column of values."""

    at: int
    series: str | None
    status: int | None = None
    point: str | None = None
    meter: str | None = None


@dataclass
class Layout:
    name: str
    labels: dict[str, int]
    """The position of each column that says what a row's values are."""
    channels: list[Channel] = field(default_factory=list)
    day_columns: list[int] = field(default_factory=list)
    """Where a row is a day, the columns of its intervals."""
    stamp: str | None = None
    unit: str | None = None
    timezone: str | None = None

    @property
    def used(self) -> set[int]:
        statuses = (it.status for it in self.channels if it.status is not None)
        values = (it.at for it in self.channels)
        return {*self.labels.values(), *values, *statuses, *self.day_columns}


def is_portals(header: str) -> bool:
    key = header_key(header)
    listed = key in (*_SSD, *_IMS, *_ZSDIS, *_OURS, *_SLOVAK) or key.startswith(tuple(_OBIS))
    is_register = _REGISTER.fullmatch(header) or header.lower() in _SHORT_REGISTERS
    return (listed and not key.isdigit()) or bool(is_register)


def portal_layout(sheet: Sheet) -> Layout:
    """A table of no known portal has at most our own headers."""
    keys = list(map(header_key, sheet.headers))
    if "datumacasmerania" in keys:
        return _ssd(sheet, keys)
    if "oomeic" in keys:
        return _of_headers(sheet, _IMS, Layout("OKTE IMS", {}, timezone=TIME_ZONE))
    if _ZSDIS.keys() <= set(keys):
        return _of_headers(sheet, _ZSDIS, Layout("ZSDIS", {}, timezone=TIME_ZONE))
    if "datum" in keys and (layout := _cez(sheet, keys)).channels:
        return layout
    slovak = {key: it for key, it in _SLOVAK.items() if header_key(it) not in keys}
    return _of_headers(sheet, slovak | _OURS, Layout("table", {}))


def position_of(sheet: Sheet, header: str) -> int | None:
    exact = [at for at, it in enumerate(sheet.headers) if it == header]
    key = header_key(header) or header
    alike = exact or [at for at, it in enumerate(sheet.headers) if header_key(it) == key]
    if len(alike) > 1:
        raise _twice(sheet, alike[1])
    return next(iter(alike), None)


def _of_headers(sheet: Sheet, names: dict[str, str], layout: Layout) -> Layout:
    for key, name in names.items():
        if (at := position_of(sheet, key)) is None:
            continue
        if name in (*SERIES, "value"):
            layout.channels.append(Channel(at, name if name in SERIES else None))
        else:
            layout.labels[name] = at
    return layout


def _ssd(sheet: Sheet, keys: Sequence[str]) -> Layout:
    """A quality column belongs to the series whose code it has, or else to the one before it."""
    layout, series = _of_headers(sheet, _SSD, Layout("SSD", {}, timezone=TIME_ZONE)), None
    values: dict[str, int] = {}
    statuses: dict[str, int] = {}
    for at, key in enumerate(keys):
        is_flag = "kvalita" in key
        series = _OBIS.get(key[:3], series if is_flag and not key[:1].isdigit() else None)
        if series and (statuses if is_flag else values).setdefault(series, at) != at:
            raise _twice(sheet, at)
    layout.channels = [Channel(at, it, statuses.get(it)) for it, at in values.items()]
    return layout


def _cez(sheet: Sheet, keys: Sequence[str]) -> Layout:
    layout = Layout("ČEZ PND", {"date": keys.index("datum")}, stamp="end", timezone=TIME_ZONE)
    for at, header in enumerate(sheet.headers):
        status = at + 1 if "status" in keys[at + 1 : at + 2] else None
        register = _REGISTER.fullmatch(header)
        if register and (series := _REGISTERS.get(register[1].lower())):
            layout.channels.append(Channel(at, series, status, meter=register[2]))
        elif status and (series := _SHORT_REGISTERS.get(header.lower())):
            layout.channels.append(Channel(at, series, status))
            layout.unit = "kW"
    dates = [sheet.rows[str(at)] for at, it in enumerate(keys) if it == "datum"]
    for other in dates[1:] if layout.channels else ():
        if not other.cast(str).equals(dates[0].cast(str)):
            raise _twice(sheet, int(other.name))
    return layout


def _twice(sheet: Sheet, at: int) -> InputError:
    return InputError(f"{sheet.name}: the column '{sheet.headers[at]}' is there twice. Keep one.")
