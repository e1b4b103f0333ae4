"""Reads OKTE's MSCONS messages, which hold meter data in XML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal, InvalidOperation
from xml.etree.ElementTree import Element, ParseError

import polars as pl
from defusedxml import DefusedXmlException, ElementTree

from sadzba.common.errors import InputError
from sadzba.importer.context import ExportFacts, ImportContext
from sadzba.importer.parsing.clock_changes import parse_offset_minutes
from sadzba.importer.parsing.labels import with_labels
from sadzba.importer.parsing.tables import ExportPart, build_part
from sadzba.importer.parsing.timestamps import QUARTER_SECONDS
from schemas.dtypes import INSTANT

# A message has no header row, so its flags are remembered under this one.
_HEADERS = ["MSCONS"]
_SERIES = {"PS15": "active_kwh", "PM15": "export_kwh"}
_UNITS = {"KWT": "kW", "KWH": "kWh"}
_ORIGINAL, _REPLACEMENT, _CANCELLATION = "9", "5", "1"
_MAX_VALUE = 10**10
# EDIFACT's qualifiers of a quantity: for the period, as metered, estimated, substituted, unusable.
_QUALITIES = {"136": None, "220": None, "99": "estimated", "67": "estimated", "20": "missing"}
_START_QUALIFIER, _END_QUALIFIER = "158", "159"
_CONTROL_TOLERANCE = Decimal("0.001")


def is_xml(content: bytes) -> bool:
    """Return whether a file starts with "<", in UTF-8 or UTF-16."""
    return content[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1] == b"<"


def parse_message(
    name: str, content: bytes, revision: int | None, context: ImportContext
) -> Iterator[ExportPart]:
    """Yield the profile rows of an MSCONS message, as one part for each point and series."""
    root = _parse_xml(name, content)
    _check_document_function(name, root)
    _check_control_total(name, root)
    for place in root.iterfind(".//{*}LOC"):
        for line in place.iterfind("{*}LIN"):
            code = _get_text(line, "ITEM_NUMBER")
            if code not in _SERIES:
                context.notes.append(
                    f"Series {code} is neither offtake nor export, and was not read."
                )
            elif line.find("{*}QTY") is not None:
                yield _parse_series(name, _get_text(place, "PLACE_ID"), line, revision, context)


def _parse_xml(name: str, content: bytes) -> Element:
    """Return the root element. Raise an `InputError` unless it is a message with meter data."""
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


def _check_document_function(name: str, root: Element) -> None:
    """Raise an `InputError` unless the message is an original or a replacement."""
    for function in root.iterfind(".//{*}BGM/{*}DOCUMENTFUNC"):
        code = (function.text or "").strip()
        if code.lstrip("0") not in (_ORIGINAL, _REPLACEMENT):
            meaning = " (a cancellation)" if code == _CANCELLATION else ""
            raise InputError(
                f"{name}: its DOCUMENTFUNC is {code or 'empty'}{meaning}, and only an original (9) "
                "or a replacement (5) is meter data. Import the message that replaces it."
            )


def _check_control_total(name: str, root: Element) -> None:
    """Raise an `InputError` if the quantities don't add up to the total that ends the message."""

    def parse_numbers(tag: str) -> list[Decimal | None]:
        elements = root.iterfind(".//{*}" + tag)
        return [_parse_number(name, (element.text or "").strip()) for element in elements]

    control_values = parse_numbers("CONTROL_VALUE")
    total = sum(filter(None, parse_numbers("QUANTITY")), Decimal(0))
    control = sum(filter(None, control_values), Decimal(0))
    if control_values and abs(total - control) > _CONTROL_TOLERANCE:
        raise InputError(
            f"{name}: its quantities add up to {total.normalize():f}, but its "
            f"CONTROL_VALUE is {control.normalize():f}. Download it again."
        )


def _parse_series(
    name: str, point: str, line: Element, revision: int | None, context: ImportContext
) -> ExportPart:
    """Return the profile rows of a LIN element, which holds one series of one point."""
    code = _get_text(line, "ITEM_NUMBER")
    unit = _get_text(line, "MEA/{*}MEASURMENT_UNIT_QUALIFIER")
    if unit not in _UNITS or not point:
        raise InputError(
            f"{name}: series {code} needs a PLACE_ID and the unit KWT or KWH, but has '{point}' "
            f"and '{unit}'. Download it again."
        )
    where, series = f"{name}, {point}, {code}", _SERIES[code]
    facts = ExportFacts(where, replace(context.remembered.resolve_options(_HEADERS), dial=False))
    for fact, value in {"point": point, "unit": _UNITS[unit], "series": series}.items():
        facts.record(fact, value, "the message")
    rows = pl.DataFrame(
        [_parse_quantity(where, quantity) for quantity in line.iterfind("{*}QTY")],
        {
            "interval_start": INSTANT,
            "duration": pl.Int64,
            series: pl.String,
            "quality": pl.Categorical,
        },
        orient="row",
    ).with_row_index("row", 1)
    if rows["duration"].n_unique() > 1:
        raise InputError(f"{where}: its intervals differ in length. Export quarter-hours.")
    rows, naming = with_labels(
        rows, facts, _HEADERS, value_headers=[], sheet_count=1, context=context
    )
    rows = rows.with_columns(
        pl.when(pl.col("quality").ne_missing("missing")).then(series),
        # An interval's quality is that of its offtake.
        quality=pl.when(code == "PS15").then("quality"),
        revision=pl.lit(revision, pl.Int64),
    )
    limit = _MAX_VALUE / float(naming.facts["ratio"] or 1)
    if rows[series].cast(pl.Float64).abs().gt(limit).any():
        raise InputError(f"{where}: its values times --ratio are too large. Correct the ratio.")
    part = build_part(rows, {facts["series"]: facts["unit"]}, rows["duration"][0], naming, context)
    return replace(part, rows=part.rows.with_columns(**{f"has_{series}": True}))


def _parse_quantity(where: str, quantity: Element) -> tuple[datetime, int, str | None, str | None]:
    """Return a QTY element's start, its length in seconds, its value as text, and its quality."""
    times = {
        _get_text(element, "DATUMQUALIFIER"): _get_text(element, "DATUM")
        for element in quantity.iterfind("{*}DTM")
    }
    start = _parse_instant(where, times.get(_START_QUALIFIER, ""))
    end = _parse_instant(where, times.get(_END_QUALIFIER, ""))
    where = f"{where} at {times[_START_QUALIFIER]}"
    seconds = int((end - start).total_seconds())
    if seconds <= 0 or QUARTER_SECONDS % seconds or start.timestamp() % seconds:
        raise InputError(f"{where}: it ends at {times[_END_QUALIFIER]}. Export quarter-hours.")
    qualifier = _get_text(quantity, "QUANTITY_QUALIFIER")
    if qualifier not in _QUALITIES:
        raise InputError(f"{where}: the qualifier '{qualifier}' is unknown. Export CSV instead.")
    number = _parse_number(where, _get_text(quantity, "QUANTITY"))
    return start, seconds, None if number is None else f"{number:f}", _QUALITIES[qualifier]


def _parse_instant(where: str, text: str) -> datetime:
    """Parse a time such as 202605010015CEST into UTC."""
    found = re.fullmatch(r"((?:19|2\d)\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(.+)", text)
    offset = parse_offset_minutes(found[6]) if found else None
    if found and offset is not None:
        year, month, day, hour, minute = map(int, found.groups()[:5])
        try:
            midnight = datetime(year, month, day, tzinfo=UTC)
            return midnight + timedelta(hours=hour, minutes=minute - offset)
        except (ValueError, OverflowError):
            pass
    raise InputError(
        f"{where}: found '{text}', expected a time such as 202605010015CEST. Download it again."
    )


def _parse_number(where: str, text: str) -> Decimal | None:
    """Parse a quantity to 12 decimals. Return None if the text is empty."""
    if not text:
        return None
    try:
        number = Decimal(text.replace(",", "."))
        if abs(number) < _MAX_VALUE:
            return round(number, 12) if number else Decimal(0)
    except InvalidOperation:
        pass
    raise InputError(f"{where}: found '{text}', expected a number. Download it again.")


def _get_text(element: Element, path: str) -> str:
    return element.findtext("{*}" + path, "").strip()
