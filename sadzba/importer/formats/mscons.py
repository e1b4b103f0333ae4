"""OKTE's MSCONS messages in XML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal, InvalidOperation
from xml.etree.ElementTree import Element, ParseError

import polars as pl
from defusedxml import DefusedXmlException, ElementTree

from sadzba.common.errors import InputError
from sadzba.importer.context import Context
from sadzba.importer.facts import Facts
from sadzba.importer.moments import QUARTER
from sadzba.importer.parsing.clock_changes import minutes_east
from sadzba.importer.parsing.labels import with_labels
from sadzba.importer.parts import Part, part_of
from schemas.dtypes import INSTANT

# Under which its flags are remembered.
_HEADERS = ["MSCONS"]
_SERIES = {"PS15": "active_kwh", "PM15": "export_kwh"}
_UNITS = {"KWT": "kW", "KWH": "kWh"}
_ORIGINAL, _REPLACEMENT = "9", "5"
_LARGEST = 10**10
# EDIFACT's qualifiers of a quantity: for the period, as metered, estimated, substituted, unusable.
_QUALITIES = {"136": None, "220": None, "99": "estimated", "67": "estimated", "20": "missing"}
_START, _END = "158", "159"
_CONTROL_SLACK = Decimal("0.001")


def is_xml(content: bytes) -> bool:
    return content[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1] == b"<"


def parts_of(name: str, content: bytes, revision: int | None, context: Context) -> Iterator[Part]:
    """One per point and series."""
    root = _root(name, content)
    for function in root.iterfind(".//{*}BGM/{*}DOCUMENTFUNC"):
        if (code := (function.text or "").strip()).lstrip("0") not in (_ORIGINAL, _REPLACEMENT):
            meaning = " (a cancellation)" * (code == "1")
            raise InputError(
                f"{name}: its DOCUMENTFUNC is {code or 'empty'}{meaning}, and only an original (9) "
                "or a replacement (5) is meter data. Import the message that replaces it."
            )
    _check_total(name, root)
    for place in root.iterfind(".//{*}LOC"):
        for line in place.iterfind("{*}LIN"):
            code = _text(line, "ITEM_NUMBER")
            if code not in _SERIES:
                context.notes.append(
                    f"Series {code} is neither offtake nor export, and was not read."
                )
            elif line.find("{*}QTY") is not None:
                yield _series(name, _text(place, "PLACE_ID"), line, revision, context)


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


def _series(name: str, point: str, line: Element, revision: int | None, context: Context) -> Part:
    code, unit = _text(line, "ITEM_NUMBER"), _text(line, "MEA/{*}MEASURMENT_UNIT_QUALIFIER")
    if unit not in _UNITS or not point:
        raise InputError(
            f"{name}: series {code} needs a PLACE_ID and the unit KWT or KWH, but has '{point}' "
            f"and '{unit}'. Download it again."
        )
    where, series = f"{name}, {point}, {code}", _SERIES[code]
    facts = Facts(where, replace(context.memory.options_for(_HEADERS), dial=False))
    for fact, value in {"point": point, "unit": _UNITS[unit], "series": series}.items():
        facts.state(fact, value, "the message")
    rows = pl.DataFrame(
        [_quantity(where, it) for it in line.iterfind("{*}QTY")],
        {
            "interval_start": INSTANT,
            "lasts": pl.Int64,
            series: pl.String,
            "quality": pl.Categorical,
        },
        orient="row",
    ).with_row_index("row", 1)
    if rows["lasts"].n_unique() > 1:
        raise InputError(f"{where}: its intervals differ in length. Export quarter-hours.")
    rows, naming = with_labels(rows, facts, _HEADERS, 1, context)
    rows = rows.with_columns(
        pl.when(pl.col("quality").ne_missing("missing")).then(series),
        quality=pl.when(code == "PS15").then("quality"),
        revision=pl.lit(revision, pl.Int64),
    )
    if rows[series].cast(pl.Float64).abs().gt(_LARGEST / float(naming.facts["ratio"] or 1)).any():
        raise InputError(f"{where}: its values times --ratio are too large. Correct the ratio.")
    part = part_of(rows, {facts["series"]: facts["unit"]}, rows["lasts"][0], naming, context)
    return replace(part, rows=part.rows.with_columns(**{f"has_{series}": True}))


def _quantity(where: str, quantity: Element) -> tuple[datetime, int, str | None, str | None]:
    stamps = {_text(it, "DATUMQUALIFIER"): _text(it, "DATUM") for it in quantity.iterfind("{*}DTM")}
    start, end = (_instant(where, stamps.get(it, "")) for it in (_START, _END))
    where, qualifier = f"{where} at {stamps[_START]}", _text(quantity, "QUANTITY_QUALIFIER")
    lasts = int((end - start).total_seconds())
    if lasts <= 0 or QUARTER % lasts or start.timestamp() % lasts:
        raise InputError(f"{where}: it ends at {stamps[_END]}. Export quarter-hours.")
    if qualifier not in _QUALITIES:
        raise InputError(f"{where}: the qualifier '{qualifier}' is unknown. Export CSV instead.")
    number = _number(where, _text(quantity, "QUANTITY"))
    return start, lasts, None if number is None else f"{number:f}", _QUALITIES[qualifier]


def _instant(where: str, text: str) -> datetime:
    parts = re.fullmatch(r"((?:19|2\d)\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(.+)", text)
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
        if number is None or abs(number) < _LARGEST:
            return round(number, 12) if number else number and Decimal(0)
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
