"""Judges an export's remarks by what they contain, in any language.

A *remark* is a text that no known word explains: a line above the header, the header of the times
or of an empty column, or the one value of a constant column.

| a remark has | result |
|---|---|
| a unit | A flag that disagrees is refused. With no flag, it is used if it stands alone. |
| a contracted point's id | A --point that disagrees is refused. |
| a number with a label, or "×40" | A warning from `possible_ratios`. |
| UTC | A warning, if the times are read in another zone. |
| anything else | Nothing: it is a title. |

--ignore dismisses any of these.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from sadzba.common.errors import InputError
from sadzba.common.shell import format_command
from sadzba.importer.context import ContractedPoints, ExportFacts, Remark
from sadzba.importer.formats.layout import QUOTED_LETTERS, is_ignored
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.preamble import record_unit

MAX_LETTERS = 500
_MAX_WORDS_IN_ID = 8
NUMBER = r"\d{1,12}(?: \d{3})*(?:[.,]\d{1,6})?"
_POWER_UNIT = r"(?i:[km]?(?:w|var|va)h?)\b(?!/)"
# "Faktor: 40", "CT 200/5 A" or "Hala 3". `mark` is what stands between the label and the number.
LABELLED_NUMBER = re.compile(
    rf"(?P<label>[^\W\d_][^\t:=;]*?)(?P<mark> *[:=\t][\s:=]*| )"
    rf"(?P<text>(?P<number>{NUMBER})(?: ?[AV]? ?(?P<sign>[/:]) ?(?P<divisor>{NUMBER}))?)"
    rf"(?! *\t{_POWER_UNIT}) ?(?:[AVx×]|-[a-zá]+|[a-z]+/\w+|\(.*\))?(?=$|[\t;)\]]|, | \w+ ?[:=])"
)
# A figure with its own unit, such as "260 kW". A year before a unit is no such figure.
_QUANTITY = re.compile(rf"(?<![\w./-])(?!(?:19|20)\d\d\b){NUMBER}\s*{_POWER_UNIT}")
# A price's unit, a calendar week in German, and a firm's initials.
_NOT_A_UNIT = re.compile(rf"(?:[A-Z]{{3}}|[€$]|Kč|ct) ?/ ?{_POWER_UNIT}|\bKW ?\d|^[KM]W [A-Z]")
_SPELLED_UNIT = re.compile(r"kilo ?[wv]at+(?P<hours>[ -]?(?:h|st|ó|ogodz))?\w*", re.IGNORECASE)
_WORD = re.compile(r"[^\W_]+(?:(?<=\d)[.,/]\d[^\W_]*)*")
_UTC = re.compile(r"(?<!\d )(?<![^\W_])(?:UTC|GMT)(?![^\W_]| ?[+−-])", re.IGNORECASE)


def describe_unexplained(
    file: str, remark: Remark, effect: str, flag: Sequence[str], name: str
) -> str:
    """Return a warning that quotes a remark, with flags that use it and that dismiss it."""
    return (
        f"Warning: {file} has {_quote(remark)}, but {effect}. To use it, import the file again "
        f"with {format_command(flag)}. If it doesn't matter, give "
        f"{format_command(['--ignore', name[:QUOTED_LETTERS]])}. --remember keeps either."
    )


def record_remarked_unit(facts: ExportFacts, series: str) -> None:
    """Record the unit that the remarks name, for values that have none of their own.

    A unit among other words may be about something else. It is only recorded as the "likely unit",
    unless there is a flag to compare it with.
    """
    remarks = (Remark(_keep_possible_units(text), place) for text, place in facts.remarks)
    units = {
        unit: cell
        for cell in _split_into_cells(remarks, facts)
        if (unit := vocabulary.find_unit(_SPELLED_UNIT.sub(_abbreviate, cell.text)))
    }
    is_reactive = series in (vocabulary.INDUCTIVE, vocabulary.CAPACITIVE)
    fitting = [unit for unit in units if unit.is_reactive == is_reactive]
    if not fitting and not is_reactive:
        fitting = list(units)
    flag = facts.options.unit
    if not fitting or (len(fitting) > 1 and not flag):
        return
    unit = next((unit for unit in fitting if unit.name.lower() == flag), fitting[0])
    cell = units[unit]
    if flag and flag != unit.name.lower():
        raise InputError(
            f"{facts.name}: {_quote(cell)} names the unit {unit.name}, but --unit says {flag}. If "
            f"that is the values' unit, give --unit {unit.name.lower()}. {_offer_to_ignore(cell)}"
        )
    if flag or len(_WORD.findall(cell.text)) == 1:
        record_unit(facts, _SPELLED_UNIT.sub(_abbreviate, cell.text), _quote(cell))
    else:
        facts.record("likely unit", unit.name, _quote(cell))


def find_remarked_points(
    remarks: Iterable[Remark], facts: ExportFacts, points: ContractedPoints
) -> dict[str, Remark]:
    """Return each of the `points` whose id stands in a remark as whole words, with that cell.

    An id such as A or 15 could be anything, so it counts only at the start of "A - Odber". Letter
    case is ignored if the id has a digit, because it is then no ordinary word.
    """
    found = {}
    for cell in _split_into_cells(remarks, facts):
        leading, dash, _ = cell.text.partition(" - ")
        if dash and leading in points:
            found[leading] = cell
        words, taken_until = list(_WORD.finditer(cell.text)), 0
        for index, word in enumerate(words):
            # The longest first, so that HALA-2 isn't also taken for HALA.
            for last in reversed(words[index : index + _MAX_WORDS_IN_ID]):
                name = cell.text[word.start() : last.end()]
                if name not in points and re.search(r"\d", name):
                    name = points.by_lower_case.get(name.lower(), name)
                is_distinct = len(name) > (2 if name.isdecimal() else 1)
                if word.start() >= taken_until and is_distinct and name in points:
                    found[name], taken_until = cell, last.end()
    return found


def check_remarked_points(remarked: dict[str, Remark], facts: ExportFacts) -> None:
    """Refuse a --point that is none of the points that the file names."""
    point, renames = facts.options.point, facts.options.renames
    if point and remarked and point not in (renames.get(name, name) for name in remarked):
        name, cell = next(iter(remarked.items()))
        raise InputError(
            f"{facts.name}: {_quote(cell)} names the point {name}, but --point says {point}. Check "
            f"that this is the right file. If it is, give "
            f"{format_command(['--rename', f'{name}={point}'])}."
        )


def find_utc_remark(facts: ExportFacts) -> Remark | None:
    """Return a cell that says that the times are in UTC."""
    cells = _split_into_cells(facts.remarks, facts)
    return next((cell for cell in cells if _UTC.search(cell.text)), None)


def _keep_possible_units(text: str) -> str:
    """Remove the units that are not the values', such as a figure's own in "RK: 260 kW"."""

    def keep_title(found: re.Match[str]) -> str:
        return found[0] if found["mark"] == " " else ""

    text = _NOT_A_UNIT.sub("", text[:MAX_LETTERS])
    return _QUANTITY.sub("", LABELLED_NUMBER.sub(keep_title, text))


def _abbreviate(spelled_unit: re.Match[str]) -> str:
    return "kWh" if spelled_unit["hours"] else "kW"


def _split_into_cells(remarks: Iterable[Remark], facts: ExportFacts) -> Iterator[Remark]:
    """Yield each cell of the remarks that --ignore doesn't name."""
    for remark in remarks:
        for cell in map(str.strip, remark.text[:MAX_LETTERS].split("\t")):
            if cell and not is_ignored(cell, facts.options):
                yield Remark(cell, remark.place)


def _quote(remark: Remark) -> str:
    text = " ".join(remark.text.split())
    return f"'{text[:QUOTED_LETTERS]}' {remark.place}"


def _offer_to_ignore(cell: Remark) -> str:
    flag = format_command(["--ignore", cell.text[:QUOTED_LETTERS]])
    return f"If that text is not about the values, give {flag}."
