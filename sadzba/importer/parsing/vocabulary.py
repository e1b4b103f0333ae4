"""Recognises the words that exports use for units, series, qualities and interval lengths."""

import re
from decimal import Decimal
from typing import NamedTuple

from sadzba.common.text import strip_accents
from sadzba.tabular.sheets import header_key
from sadzba.tabular.slovak import HEADERS
from sadzba.tabular.unit_and_total_rows import TOTAL_LABEL
from schemas.inputs import SERIES

ACTIVE, INDUCTIVE, CAPACITIVE, EXPORT = SERIES
# The Energy Identification Code, a point's official id.
EIC = re.compile(r"\d\d[A-Z][A-Z\d-]{12}[A-Z\d]")
# kW/h is not accepted: people write it for both power and energy. A lone W may be anything.
_UNIT = re.compile(
    r"(?<![a-z])(?:([km])|(?=wh|varh)|(?<=[(\[])|(?<= v )|(?<= in )|^(?=(?:w|var)$))"
    r"(w|var)(h?)(?![a-z]|\s*/\s*(?:h|hod)\b)",
    re.IGNORECASE,
)
_KILOS_BY_FIRST_LETTER = {"w": Decimal("0.001"), "k": Decimal(1), "m": Decimal(1000)}
# These patterns match how a text begins, without its accents. The first that matches decides.
_QUALITY_PATTERNS = {
    "missing": "neplatn|neznam|nenamer|nemeran|nedostup|chyb|missing|invalid|unknown",
    "estimated": "(platn.|opraven.)?(odhad|nahrad)|dopoc|interpol|estimat|substitut",
    "measured": (
        "(opraven.)?(namer[ae]n.|meran.|platn.|skuto[cn]+.)(data|hodnota)?(ok|vypade?knap[ae]ti.?)?$"
        "|(ok|valid|measured)$"
    ),
}
_SERIES_PATTERNS = {
    CAPACITIVE: r"jalov\w* (dodavka|kapacit)|kapacit|capacit|leading|-rc?\b|rc?-|4\.[5689]\.0",
    INDUCTIVE: r"jalov\w* (odber|induk)|induk|induct|lagging|\+ri?\b|ri?\+|3\.[5689]\.0",
    EXPORT: r"(cinna )?dodavka|vyroba|export|einspeis|feed|generat|-a\b|a-(?!\w)|pm15|2\.[5689]\.0",
    ACTIVE: r"(cinny )?odber|spotreba|import|bezug|verbrauch|consum|offtake|usage|\+a\b|a\+|ps15"
    r"|1\.[5689]\.0",
}
_SIDE_WORDS = {
    "start": {"od", "von", "from", "start", "begin", "zaciatok"},
    "end": {"do", "bis", "to", "end", "until", "koniec"},
}
_LENGTH = re.compile(r"(?:pt)?(\d{1,5}(?:[.,]\d{1,6})?) ?(m|h|s|$)[a-z.]*|(\d\d?):(\d\d)(?::00)?")
_SECONDS_BY_UNIT = {"h": 3600, "m": 60, "s": 1}


class Unit(NamedTuple):
    """A unit of power or energy."""

    name: str
    """Always spelt as an active unit: kvarh has the name kWh."""
    is_reactive: bool


def find_unit(text: str) -> Unit | None:
    """Return the last unit that a text names, as kW in "Odber [kW]"."""
    found = _UNIT.findall(text.replace("_", " "))
    if not found:
        return None
    prefix, base, hours = found[-1]
    name = prefix.lower().replace("m", "M") + "W" + hours.lower()
    return Unit(name, is_reactive=base.lower() == "var")


def is_energy_unit(unit: str) -> bool:
    """Return true for a unit such as kWh, and false for a unit of power."""
    return unit.lower().endswith("h")


def get_kilo_factor(unit: str) -> Decimal:
    """Return the factor that converts a unit to kW or kWh: 1000 for MW or MWh."""
    return _KILOS_BY_FIRST_LETTER[unit.lower()[0]]


def strip_unit(header: str) -> str:
    """Remove a unit in brackets from the end of a header."""
    return re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", header) if find_unit(header) else header


def find_quality(flag: str) -> str | None:
    """Return "measured", "estimated" or "missing" for an export's quality flag, if it is known."""
    return _match_first(_QUALITY_PATTERNS, header_key(flag))


def find_series(text: str) -> str | None:
    """Return the series that a word or an OBIS code names: "Spotreba" gives "active_kwh"."""
    for series in SERIES:
        if header_key(text) in (header_key(series), header_key(HEADERS[series])):
            return series
    bare = re.sub(r"^(1-\d:|')", "", strip_accents(text.casefold()))
    return _match_first(_SERIES_PATTERNS, bare)


def _match_first(patterns: dict[str, str], text: str) -> str | None:
    """Return the key of the first pattern that matches the start of the text."""
    return next((key for key, pattern in patterns.items() if re.match(pattern, text)), None)


def is_total(header: str) -> bool:
    """Return whether a header starts with a word for a total, such as Spolu."""
    return bool(re.match(TOTAL_LABEL, header))


def find_interval_side(header: str) -> str | None:
    """Return "start" or "end" if a header such as "Čas od" says which its times mark."""
    words = set(re.findall("[a-z]+", strip_accents(header.casefold())))
    sides = [side for side, side_words in _SIDE_WORDS.items() if words & side_words]
    return sides[0] if len(sides) == 1 else None


def parse_length_seconds(length: str) -> int | None:
    """Parse an interval's length into seconds. Return None if it can't be read.

    >>> {parse_length_seconds(text) for text in ("15", "15 min", "PT15M", "00:15", "0.25 h", "900")}
    {900}
    """
    found = _LENGTH.fullmatch(strip_accents(length.casefold()))
    if not found:
        return None
    digits, unit, hours, minutes = found.groups()
    if hours:
        return 3600 * int(hours) + 60 * int(minutes)
    number = Decimal(digits.replace(",", "."))
    if not unit:
        if number < 1:
            unit = "h"
        elif number < 300:
            unit = "m"
        else:
            unit = "s"
    return int(number * _SECONDS_BY_UNIT[unit])
