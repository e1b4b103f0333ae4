"""Recognises an export by its headers: which column is which, and what its source promises."""

import re
from dataclasses import dataclass, field, replace
from decimal import Decimal

from flows.basics.errors import InputError
from flows.importing.options import COLUMNS, STAMPS, Options
from flows.office.sheets import Sheet, key_of
from schemas.inputs import SERIES
from schemas.names import TIME_ZONE

_OBIS = dict(zip(("150", "350", "450", "250"), SERIES, strict=True))
_REGISTERS = dict(zip(("+a", "+ri", "-rc", "-a"), SERIES, strict=True))
_REGISTER = re.compile(r"'?([+-](?:A|Ri|Rc))\s*/\s*(\S+?)\s*\[.*\]", re.IGNORECASE)
_SSD = {"datumacasmerania": "date", "perioda": "period"}
_IMS = {"oomeic": "point_id", "datumacas": "date", "perioda": "period", "mnozstvokw": "active_kwh"}
_OURS = {key_of(name): name for name in COLUMNS}
_COEFFICIENT = re.compile(r"koeficient\s*([ui])\b[\s=:]*(\d[\d ]*(?:[.,]\d+)?(?![\d/.,]))?", re.I)


@dataclass(frozen=True)
class Layout:
    name: str
    columns: dict[str, int]
    """The position of each of `options.COLUMNS` that is there."""
    statuses: dict[str, int] = field(default_factory=dict)
    """The position of each series' quality flag."""
    point: str | None = None
    stamp: str | None = None
    timezone: str | None = None
    ratio: Decimal | None = None

    @property
    def is_whole(self) -> bool:
        return bool(self.columns.keys() & STAMPS and self.columns.keys() & SERIES)


def is_known(header: str, options: Options) -> bool:
    key = key_of(header)
    named = key in map(key_of, options.columns.values())
    listed = key in (*_SSD, *_IMS, *_OURS, "datum", "status") or key.startswith(tuple(_OBIS))
    return named or (listed and not key.isdigit()) or bool(_REGISTER.fullmatch(header))


def layout_of(sheet: Sheet, options: Options) -> Layout:
    """The sheet's own layout, with what `--column` says on top."""
    keys = list(map(key_of, sheet.headers))
    if "datumacasmerania" in keys:
        layout = _ssd(sheet, keys)
    elif "oomeic" in keys:
        layout = Layout("OKTE IMS", _positions(sheet, _IMS), timezone=TIME_ZONE)
    elif "datum" in keys and any(map(_REGISTER.fullmatch, sheet.headers)):
        layout = _cez(sheet, keys)
    else:
        columns = _positions(sheet, _OURS)
        sides = (name[9:] for name in STAMPS[:2] if name in columns)
        layout = Layout("table", columns, stamp=next(sides, None))
    return _with_named(replace(layout, ratio=_coefficients(sheet, options)), sheet, options)


def _with_named(layout: Layout, sheet: Sheet, options: Options) -> Layout:
    named = {name: _position(sheet, header) for name, header in options.columns.items()}
    if None in named.values():
        return replace(layout, columns={})
    found = {name: at for name, at in named.items() if at is not None}
    columns = {name: at for name, at in layout.columns.items() if at not in found.values()}
    stamp = layout.stamp
    if found.keys() & STAMPS:
        was = next((layout.columns[name] for name in STAMPS if name in layout.columns), None)
        stamp = "end" if "interval_end" in found else stamp if was in found.values() else None
        columns = {name: at for name, at in columns.items() if name not in STAMPS}
    columns |= found
    statuses = layout.statuses | (
        {"active_kwh": columns["quality"]} if "quality" in columns else {}
    )
    return replace(layout, columns=columns, statuses=statuses, stamp=stamp)


def _position(sheet: Sheet, header: str) -> int | None:
    exact = [at for at, it in enumerate(sheet.headers) if it == header]
    alike = exact or [at for at, it in enumerate(sheet.headers) if key_of(it) == key_of(header)]
    if len(alike) > 1:
        raise _twice(sheet, alike[1])
    return next(iter(alike), None)


def _positions(sheet: Sheet, names: dict[str, str]) -> dict[str, int]:
    return {name: at for key, name in names.items() if (at := _position(sheet, key)) is not None}


def _ssd(sheet: Sheet, keys: list[str]) -> Layout:
    """A quality column belongs to the series whose code it has, or else to the one before it."""
    layout, series = Layout("SSD", _positions(sheet, _SSD), timezone=TIME_ZONE), None
    for at, key in enumerate(keys):
        is_flag = "kvalita" in key
        series = _OBIS.get(key[:3], series if is_flag and not key[:1].isdigit() else None)
        if series and (layout.statuses if is_flag else layout.columns).setdefault(series, at) != at:
            raise _twice(sheet, at)
    return layout


def _cez(sheet: Sheet, keys: list[str]) -> Layout:
    layout = Layout("ČEZ PND", {"date": keys.index("datum")}, stamp="end", timezone=TIME_ZONE)
    dates = sheet.rows[str(keys.index("datum"))]
    for at, header in enumerate(sheet.headers):
        if keys[at] == "datum" and not sheet.rows[str(at)].equals(dates):
            raise _twice(sheet, at)
        register = _REGISTER.fullmatch(header)
        if register and (series := _REGISTERS.get(register[1].lower())):
            if series in layout.columns or layout.point not in (None, register[2]):
                raise InputError(f"{sheet.name}: it has several meters. Export one to a file.")
            layout = replace(layout, point=register[2])
            layout.columns[series] = at
            if keys[at + 1 : at + 2] == ["status"]:
                layout.statuses[series] = at + 1
    return layout


def _coefficients(sheet: Sheet, options: Options) -> Decimal | None:
    """The product of the voltage and current transformers' ratios, where they head the sheet."""
    stated = dict(_COEFFICIENT.findall(" : ".join(it for row in sheet.above for it in row).lower()))
    factors = [Decimal(it.replace(" ", "").replace(",", ".") or 0) for it in stated.values()]
    if not all(factors):
        if options.ratio:
            return None
        raise InputError(
            f"{sheet.name}: a Koeficient above the header is no plain number above 0. Give the "
            "product of U and I with --ratio."
        )
    return factors[0] * (factors[1] if factors[1:] else 1) if factors else None


def _twice(sheet: Sheet, at: int) -> InputError:
    return InputError(f"{sheet.name}: the column '{sheet.headers[at]}' is there twice. Keep one.")
