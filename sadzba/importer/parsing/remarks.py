"""Judges an export's remarks by what they hold, in any language.

A *remark* is a text that no known word explains: a line above the header, the header of the times
or of an empty column, or the one value of a constant column.

| a remark holds | result |
|---|---|
| a unit | It is the unit of values that name none. A flag that disagrees is refused. |
| a contracted point's id | A --point that disagrees is refused. |
| a number with a label, or "×40" | A warning, as it may be a ratio. |
| UTC | A warning, if the times are read in another zone. |
| anything else | Nothing: it is a title. |

--ignore dismisses any of these.
"""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from decimal import Decimal
from math import prod
from typing import NamedTuple

from sadzba.common.errors import InputError
from sadzba.common.shell import format_command
from sadzba.importer.context import ExportFacts, Remark
from sadzba.importer.formats.layout import QUOTED_LETTERS, is_ignored
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.preamble import is_known_label, record_unit

_MAX_LETTERS = 500
_MAX_WORDS_IN_ID = 8
# A longer number is an id. The largest real ratios have six digits.
_MAX_RATIO = 10**6
_NUMBER = r"\d{1,12}(?: \d{3})*(?:[.,]\d{1,6})?"
_POWER_UNIT = r"(?i:[km]?(?:w|var|va)h?)\b(?!/)"
_LABELLED_NUMBER = re.compile(
    rf"(?P<label>[^\W\d_][^\t:=;]*?)(?P<mark> *[:=\t][\s:=]*| )"
    rf"(?P<text>(?P<number>{_NUMBER})(?: ?[AV]? ?(?P<sign>[/:]) ?(?P<divisor>{_NUMBER}))?)"
    rf"(?! *\t{_POWER_UNIT}) ?(?:[AVx×]|\w+/\w+|\(.*\))?(?=$|[\t;)\]]|, | \w+ ?[:=])"
)
_TIMES = re.compile(rf"(?<![^\W_])(?P<text>[x×*] ?(?P<number>{_NUMBER}))")
_QUANTITY = re.compile(rf"(?<![\w./-])(?!(?:19|20)\d\d\b){_NUMBER}\s*{_POWER_UNIT}")
_WORD = re.compile(r"[^\W_]+(?:(?<=\d)[.,/]\d[^\W_]*)*")
_UTC = re.compile(r"(?<!\d )(?<![^\W_])(?:UTC|GMT)(?![^\W_]| ?[+−-])", re.IGNORECASE)


class _Number(NamedTuple):
    """A number that may be a ratio."""

    remark: Remark
    name: str
    """What --ignore must say to dismiss it."""
    ratio: Decimal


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

    The unit of a figure, as in "RK: 260 kW", says nothing about the values.
    """
    without_figures = (
        Remark(
            _QUANTITY.sub("", _LABELLED_NUMBER.sub(_keep_unless_figure, text[:_MAX_LETTERS])), place
        )
        for text, place in facts.remarks
    )
    units = {
        unit: cell
        for cell in _split_into_cells(without_figures, facts)
        if (unit := vocabulary.find_unit(cell.text))
    }
    is_reactive = series in (vocabulary.INDUCTIVE, vocabulary.CAPACITIVE)
    fitting = [unit for unit in units if unit.is_reactive == is_reactive]
    if not fitting and not is_reactive:
        fitting = list(units)
    flag = facts.options.unit
    agreeing = [unit for unit in fitting if unit.name.lower() == flag]
    if not fitting or (len(fitting) > 1 and not flag):
        return
    cell = units[(agreeing or fitting)[0]]
    try:
        record_unit(facts, cell.text, _quote(cell))
        facts["unit"]
    except InputError as error:
        raise InputError(f"{error} {_offer_to_ignore(cell)}") from None


def find_remarked_points(
    remarks: Iterable[Remark], facts: ExportFacts, points: Container[str]
) -> dict[str, Remark]:
    """Return each of the `points` whose id stands in a remark as whole words, with that cell.

    An id such as A or 15 could be anything, so it counts only at the start of "A - Odber".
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


def warn_of_numbers(
    facts: ExportFacts, headers: Sequence[Remark], first_time: str
) -> Iterator[str]:
    """Yield a warning for each number that may be a ratio, unless the ratio in use explains it.

    `headers` are those of the values. `first_time` is a timestamp, whose year explains itself.
    """
    years = {
        str(int(year) + shift) for year in re.findall(r"\d{4}", first_time) for shift in (-1, 0, 1)
    }
    found = [*_find_labelled(facts.remarks, years), *_find_times([*facts.remarks, *headers])]
    numbers = [
        number
        for number in found
        if 0 < number.ratio < _MAX_RATIO
        and number.ratio != 1
        and not is_ignored(number.name, facts.options)
    ]
    in_use = facts["ratio"]
    if in_use == prod(number.ratio for number in numbers):
        return
    effect = f"its values are multiplied by {in_use}" if in_use else "its values are not multiplied"
    for remark, name, ratio in numbers:
        if ratio != in_use:
            flag = ["--ratio", f"{round(ratio, 6).normalize():f}"]
            yield describe_unexplained(facts.name, remark, effect, flag, name)


def find_utc_remark(facts: ExportFacts) -> Remark | None:
    """Return a cell that says that the times are in UTC."""
    cells = _split_into_cells(facts.remarks, facts)
    return next((cell for cell in cells if _UTC.search(cell.text)), None)


def _find_labelled(remarks: Iterable[Remark], years: set[str]) -> Iterator[_Number]:
    """Yield the numbers after a label, such as "Faktor: 40" or "CT 200/5 A", but no date or id."""
    for remark in remarks:
        for found in _LABELLED_NUMBER.finditer(remark.text[:_MAX_LETTERS]):
            label, digits = found["label"].strip(), re.findall(r"\d+", found["text"])
            if is_known_label(label) or years & set(digits) or re.match(r"0\d", digits[0]):
                continue
            ratio, divisor = (_parse_number(found[name] or "1") for name in ("number", "divisor"))
            if found["sign"] == ":":
                is_plausible, ratio = 1 in (ratio, divisor), ratio * divisor
            elif found["sign"]:
                is_plausible, ratio = ratio >= 2 * divisor > 0, ratio / (divisor or 1)
            else:
                # "Hala 3" is a title. Transformers' ratios are multiples of five.
                is_plausible = found["mark"] != " " or (ratio >= 10 and ratio % 5 == 0)
            if is_plausible:
                yield _Number(Remark(found[0], remark.place), label, ratio)


def _find_times(remarks: Iterable[Remark]) -> Iterator[_Number]:
    """Yield the numbers after a multiplication sign, as in "Odber (kWh x40)"."""
    for remark in remarks:
        for found in _TIMES.finditer(remark.text[:_MAX_LETTERS]):
            yield _Number(remark, found["text"], _parse_number(found["number"]))


def _keep_unless_figure(found: re.Match[str]) -> str:
    """Drop a labelled number, as the unit in "Maximum (kW): 240" is its own. Keep a title."""
    return found[0] if found["mark"] == " " else ""


def _parse_number(text: str) -> Decimal:
    return Decimal(text.replace(" ", "").replace(",", "."))


def _split_into_cells(remarks: Iterable[Remark], facts: ExportFacts) -> Iterator[Remark]:
    """Yield each cell of the remarks that --ignore doesn't name."""
    for remark in remarks:
        for cell in map(str.strip, remark.text[:_MAX_LETTERS].split("\t")):
            if cell and not is_ignored(cell, facts.options):
                yield Remark(cell, remark.place)


def _quote(remark: Remark) -> str:
    text = " ".join(remark.text.split())
    return f"'{text[:QUOTED_LETTERS]}' {remark.place}"


def _offer_to_ignore(cell: Remark) -> str:
    flag = format_command(["--ignore", cell.text[:QUOTED_LETTERS]])
    return f"If that text is not about the values, give {flag}."
