"""OKTE's MSCONS messages in XML."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal, InvalidOperation
from xml.etree.ElementTree import Element, ParseError

import polars as pl
from defusedxml import DefusedXmlException, ElementTree

from flows.basics.errors import InputError
from flows.importing.clock import minutes_east
from flows.importing.options import Options
from flows.importing.values import as_float
from schemas.dtypes import EXACT, INSTANT
from transforms.basics.money import exact
from transforms.basics.month import QUARTER_HOUR

_SERIES = {"PS15": "active_kwh", "PM15": "export_kwh"}
_TO_KWH = {"KWT": Decimal("0.25"), "KWH": Decimal(1)}
# EDIFACT's qualifiers of a quantity: for the period, as metered, estimated, substituted, unusable.
_QUALITIES = {"136": None, "220": None, "99": "estimated", "67": "estimated", "20": "missing"}
_START, _END = "158", "159"
_CONTROL_SLACK = Decimal("0.001")


def is_xml(content: bytes) -> bool:
    return content[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1] == b"<"


def profiles_in(
    name: str, content: bytes, options: Options, notes: list[str]
) -> Iterator[pl.DataFrame]:
    """One frame per point and series."""
    root = _root(name, content)
    _check_total(name, root)
    for place in root.iterfind(".//{*}LOC"):
        for line in place.iterfind("{*}LIN"):
            code = _text(line, "ITEM_NUMBER")
            if code in _SERIES:
                yield _series(name, _text(place, "PLACE_ID"), line, options)
            else:
                notes.append(f"Series {code} is neither offtake nor export, and was not read.")


def _root(name: str, content: bytes) -> Element:
    try:
        root = ElementTree.fromstring(content)
    except DefusedXmlException:
        raise InputError(
            f"{name}: it declares XML entities, which are not expanded. Export it again without."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name}: not well-formed XML ({error}). Download it again.") from None
    if root.find(".//{*}LOC/{*}LIN") is None:
        raise InputError(
            f"{name}: this XML is no MSCONS message with meter data. Export CSV or XLSX instead."
        )
    return root


def _series(name: str, point: str, line: Element, options: Options) -> pl.DataFrame:
    code, unit = _text(line, "ITEM_NUMBER"), _text(line, "MEA/{*}MEASURMENT_UNIT_QUALIFIER")
    if unit not in _TO_KWH or not point:
        raise InputError(
            f"{name}: series {code} needs a PLACE_ID and the unit KWT or KWH, but has '{point}' "
            f"and '{unit}'. Download it again."
        )
    rows = pl.DataFrame(
        [_quantity(f"{name}, {point}, {code}", it) for it in line.iterfind("{*}QTY")],
        pl.Schema({"interval_start": INSTANT, "value": EXACT, "quality": pl.String()}),
        orient="row",
    )
    energy = as_float(pl.col("value") * exact(_TO_KWH[unit] * (options.ratio or 1)))
    return rows.select(
        pl.lit(point).alias("point_id"),
        "interval_start",
        pl.when(pl.col("quality").ne_missing("missing")).then(energy).alias(_SERIES[code]),
        quality=pl.when(code == "PS15").then("quality"),
        revision=pl.lit(None, pl.Int64),
    )


def _quantity(where: str, quantity: Element) -> tuple[datetime, Decimal | None, str | None]:
    stamps = {_text(it, "DATUMQUALIFIER"): _text(it, "DATUM") for it in quantity.iterfind("{*}DTM")}
    start, end = (_instant(where, stamps.get(it, "")) for it in (_START, _END))
    where, qualifier = f"{where} at {stamps[_START]}", _text(quantity, "QUANTITY_QUALIFIER")
    if end - start != QUARTER_HOUR or start.minute % 15:
        raise InputError(f"{where}: it ends at {stamps[_END]}. Export quarter-hours.")
    if qualifier not in _QUALITIES:
        raise InputError(f"{where}: the qualifier '{qualifier}' is unknown. Export CSV instead.")
    return start, _number(where, _text(quantity, "QUANTITY")), _QUALITIES[qualifier]


def _instant(where: str, text: str) -> datetime:
    parts = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(.+)", text)
    east = minutes_east(parts[6]) if parts else None
    if parts and east is not None:
        year, month, day, hour, minute = map(int, parts.groups()[:5])
        try:
            midnight = datetime(year, month, day, tzinfo=UTC)
            return midnight + timedelta(hours=hour, minutes=minute - east)
        except (ValueError, OverflowError):
            pass
    raise InputError(
        f"{where}: found '{text}', expected a time such as 202605010015CEST. Download it again."
    )


def _number(where: str, text: str) -> Decimal | None:
    try:
        number = Decimal(text.replace(",", ".")) if text else None
        if number is None or abs(number) < 10**10:
            return number and round(number, 12)
    except InvalidOperation:
        pass
    raise InputError(f"{where}: found '{text}', expected a number. Download it again.")


def _check_total(name: str, root: Element) -> None:
    """A message ends with the sum of all its quantities."""
    stated = [_number(name, (it.text or "").strip()) for it in root.iterfind(".//{*}CONTROL_VALUE")]
    quantities = [_number(name, (it.text or "").strip()) for it in root.iterfind(".//{*}QUANTITY")]
    total, control = (sum(filter(None, it), Decimal(0)) for it in (quantities, stated))
    if stated and abs(total - control) > _CONTROL_SLACK:
        raise InputError(
            f"{name}: its quantities add up to {total.normalize():f}, but its "
            f"CONTROL_VALUE is {control.normalize():f}. Download it again."
        )


def _text(element: Element, path: str) -> str:
    return element.findtext("{*}" + path, "").strip()
