"""The words in which exports state their units, series, qualities and lengths."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from sadzba.tabular.sheets import header_key
from sadzba.tabular.slovak import HEADERS
from sadzba.tabular.unit_and_total_rows import TOTAL
from schemas.inputs import SERIES

ACTIVE, INDUCTIVE, CAPACITIVE, EXPORT = SERIES
EIC = re.compile(r"\d\d[A-Z][A-Z\d-]{12}[A-Z\d]")
# kW/h is no unit: people write it for power and for energy alike. A lone W may be anything.
_UNIT = re.compile(
    r"(?<![a-z])(?:([km])|(?=wh|varh)|(?<=[(\[])|(?<= v )|(?<= in )|^(?=(?:w|var)$))"
    r"(w|var)(h?)(?![a-z]|\s*/\s*(?:h|hod)\b)",
    re.IGNORECASE,
)
_KILOS = {"w": Decimal("0.001"), "k": Decimal(1), "m": Decimal(1000)}
# By how the words begin, without their accents. The first that fits decides.
_QUALITIES = {
    "missing": "neplatn|neznam|nenamer|nemeran|nedostup|chyb|missing|invalid|unknown",
    "estimated": "(platn.|opraven.)?(odhad|nahrad)|dopoc|interpol|estimat|substitut",
    "measured": (
        "(opraven.)?(namer[ae]n.|meran.|platn.|skuto[cn]+.)(data|hodnota)?(ok|vypade?knap[ae]ti.?)?$"
        "|(ok|valid|measured)$"
    ),
}
_SERIES = {
    CAPACITIVE: r"jalov\w* (dodavka|kapacit)|kapacit|capacit|leading|-rc?\b|rc?-|4\.[5689]\.0",
    INDUCTIVE: r"jalov\w* (odber|induk)|induk|induct|lagging|\+ri?\b|ri?\+|3\.[5689]\.0",
    EXPORT: r"(cinna )?dodavka|vyroba|export|einspeis|feed|generat|-a\b|a-(?!\w)|pm15|2\.[5689]\.0",
    ACTIVE: r"(cinny )?odber|spotreba|import|bezug|verbrauch|consum|offtake|usage|\+a\b|a\+|ps15"
    r"|1\.[5689]\.0",
}
_SIDES = {"start": r"od|von|from|start|begin|zaciatok", "end": r"do|bis|to|end|until|koniec"}
_LENGTH = re.compile(r"(?:pt)?(\d{1,5}(?:[.,]\d{1,6})?) ?(m|h|s|$)[a-z.]*|(\d\d?):(\d\d)(?::00)?")


class Unit(NamedTuple):
    name: str
    """As of active power or energy, such as kW or MWh, also if it is reactive."""
    is_reactive: bool


def unit_in(text: str) -> Unit | None:
    if not (found := _UNIT.findall(text.replace("_", " "))):
        return None
    prefix, base, hours = found[-1]
    name = prefix.lower().replace("m", "M") + "W" + hours.lower()
    return Unit(name, base.lower() == "var")


def is_energy(unit: str) -> bool:
    return unit.lower().endswith("h")


def kilos_in(unit: str) -> Decimal:
    return _KILOS[unit.lower()[0]]


def without_unit(header: str) -> str:
    return re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", header) if unit_in(header) else header


def quality_in(flag: str) -> str | None:
    return next((it for it, words in _QUALITIES.items() if re.match(words, header_key(flag))), None)


def series_in(text: str) -> str | None:
    if ours := next(
        (it for it in SERIES if header_key(text) in map(header_key, (it, HEADERS[it]))), None
    ):
        return ours
    plain = re.sub(r"^(1-\d:|')", "", _plain(text))
    return next((it for it, words in _SERIES.items() if re.match(words, plain)), None)


def is_total(header: str) -> bool:
    return bool(re.match(TOTAL, header))


def side_in(header: str) -> str | None:
    """Which end of its interval a column of times says that it marks."""
    words = re.findall("[a-z]+", _plain(header))
    sides = [it for it, known in _SIDES.items() if any(re.fullmatch(known, w) for w in words)]
    return sides[0] if len(sides) == 1 else None


def seconds_in(length: str) -> int | None:
    """15, 15 min, PT15M, 00:15, 0.25 h and 900 are all a quarter-hour."""
    if not (found := _LENGTH.fullmatch(_plain(length))):
        return None
    if found[3]:
        return 3600 * int(found[3]) + 60 * int(found[4])
    figure = Decimal(found[1].replace(",", "."))
    unit = found[2] or ("h" if figure < 1 else "m" if figure < 300 else "s")
    return int(figure * {"h": 3600, "m": 60, "s": 1}[unit])


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
