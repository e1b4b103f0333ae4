"""Declares what a user can tell `import` about a file.

Each option is declared once, as a field of `Options`. The command's flags and the entries of
layouts.json are both built from those fields. `sadzba --help` imports this module, so it must
import nothing heavy.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

from sadzba.common.errors import InputError

# These two repeat `schemas.inputs`, which imports Polars. A test keeps them equal.
SeriesName = Literal["active_kwh", "inductive_kvarh", "capacitive_kvarh", "export_kwh"]
QualityName = Literal["measured", "estimated", "missing"]
TimestampColumn = Literal["interval_start", "interval_end", "date"]
LabelColumn = Literal[
    "point_id", "meter", "time", "period", "length", "series", "unit", "band", "revision"
]
ColumnName = Literal[TimestampColumn, SeriesName, "value", "quality", LabelColumn]

TIMESTAMP_COLUMNS: tuple[str, ...] = get_args(TimestampColumn)
COLUMNS: tuple[str, ...] = get_args(ColumnName)
NO_SERIES = "none"
POINT_PLACEHOLDER = "POINT_ID"
FIXED_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?):?([0-5]\d)?", re.IGNORECASE)

# The headings under which --help lists the flags.
POINT_FLAGS = "which point the values belong to"
LAYOUT_FLAGS = "how to read the file"
_WHOLE_FILE = "*"


def parse_timezone(text: str) -> str:
    """Return a time zone's exact name, or a fixed offset. Raise an `InputError` if unknown."""
    from zoneinfo import available_timezones

    if not text:
        return text
    if (offset := FIXED_OFFSET.fullmatch(text)) and int(offset[2]) <= 14:
        return text
    if text.upper() == "CET":
        raise InputError(
            "--timezone: CET may or may not mean summer time too. Give Europe/Bratislava, "
            "or +01:00."
        )
    zones = {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}
    if zone := zones.get(text.lower()):
        return zone
    raise InputError(f"--timezone: '{text}' is unknown. Give Europe/Bratislava, UTC or +01:00.")


def _parse_name(text: str) -> str | None:
    return text.strip() or None


def _parse_point(text: str) -> str | None:
    if text == POINT_PLACEHOLDER:
        raise InputError(f"--point: put the point's id in the place of {POINT_PLACEHOLDER}.")
    return _parse_name(text)


def _parse_ratio(text: str) -> Decimal:
    if re.fullmatch(r"\d{1,7}([.,]\d{1,6})?", text) and (ratio := Decimal(text.replace(",", "."))):
        return ratio
    raise InputError(f"--ratio: '{text}' is not a number above 0. For 200/5 A, give 40.")


def _parse_columns(pairs: Sequence[str]) -> dict[str, str]:
    usage = f"NAME=HEADER, once for each NAME of {', '.join(COLUMNS)}"
    return _parse_pairs("--column", pairs, usage, allowed_keys=COLUMNS)


def _parse_qualities(pairs: Sequence[str]) -> dict[str, str]:
    usage = "FLAG=measured, =estimated or =missing"
    return _parse_pairs("--quality", pairs, usage, allowed_values=get_args(QualityName))


def _parse_renames(pairs: Sequence[str]) -> dict[str, str]:
    renames = _parse_pairs("--rename", pairs, "NAME=POINT, once for each NAME in the file")
    if POINT_PLACEHOLDER in renames.values():
        raise InputError(f"--rename: put the point's id in the place of {POINT_PLACEHOLDER}.")
    return renames


def _parse_series(texts: Sequence[str]) -> dict[str, str]:
    """Parse WORD=SERIES pairs. A bare SERIES is returned under the key `_WHOLE_FILE`."""
    names = get_args(SeriesName)
    series_by_word = _parse_pairs(
        "--series",
        [text if "=" in text else f"{_WHOLE_FILE}={text}" for text in texts],
        f"one of {', '.join(names)}; or WORD=SERIES, or WORD={NO_SERIES}, for a word of the file",
        allowed_values=(*names, NO_SERIES),
    )
    if series_by_word.get(_WHOLE_FILE) == NO_SERIES:
        raise InputError(f"--series {NO_SERIES}: that would read nothing. Write WORD={NO_SERIES}.")
    return series_by_word


def _parse_pairs(
    flag: str,
    pairs: Sequence[str],
    usage: str,
    allowed_keys: Collection[str] = (),
    allowed_values: Collection[str] = (),
) -> dict[str, str]:
    """Parse a flag's KEY=VALUE pairs. Raise an `InputError` that shows `usage` if one is wrong."""
    parsed: dict[str, str] = {}
    for pair in pairs:
        # The side that comes from the user's file may itself contain "=".
        if allowed_keys:
            key, _, value = pair.partition("=")
            key = key.lower()
        else:
            key, _, value = pair.rpartition("=")
        key, value = key.strip(), value.strip()
        key_is_valid = key in allowed_keys if allowed_keys else bool(key)
        value_is_valid = value in allowed_values if allowed_values else bool(value)
        contradicts_earlier = parsed.get(key, value) != value
        if not key_is_valid or not value_is_valid or contradicts_earlier:
            raise InputError(f"{flag} {pair}: write {usage}.")
        parsed[key] = value
    return parsed


@dataclass(frozen=True)
class Flag:
    """How an option is given on the command line.

    The option's type decides the rest: a `Literal` gives the choices, a dict or list makes the
    flag repeatable, and a bool adds a --no- form.
    """

    name: str
    help: str
    metavar: str | None = None
    parse: Callable[[Any], Any] | None = None
    """Turns the text, or a repeatable flag's list of texts, into the option's value."""
    heading: str = LAYOUT_FLAGS
    ignore_case: bool = False
    per_layout: bool = True
    """Whether the value holds for every file of a layout, so that --remember keeps it as such."""


@dataclass(frozen=True)
class Options:
    """How to read a file, where the file itself doesn't say."""

    point: Annotated[
        str | None,
        Flag("--point", "the point's id, for a file of one point", "ID", _parse_point,
             heading=POINT_FLAGS, per_layout=False),
    ] = None  # fmt: skip
    meter: Annotated[
        str | None,
        Flag("--meter", "the meter's name, if the point has several", "NAME", _parse_name,
             heading=POINT_FLAGS, per_layout=False),
    ] = None  # fmt: skip
    stamp: Annotated[
        Literal["start", "end"] | None,
        Flag("--stamp", "which end of its quarter-hour a timestamp marks", ignore_case=True),
    ] = None
    unit: Annotated[
        Literal["kw", "kwh", "w", "wh", "mw", "mwh"] | None,
        Flag("--unit", "mean power (kW, kvar) or energy (kWh, kvarh)", ignore_case=True),
    ] = None
    timezone: Annotated[
        str | None,
        Flag("--timezone", "the zone of timestamps that have none: Europe/Bratislava, UTC, +01:00",
             "ZONE", parse_timezone),
    ] = None  # fmt: skip
    ratio: Annotated[
        Decimal | None,
        Flag("--ratio", "multiply values by the metering transformers' ratio", "N", _parse_ratio,
             per_layout=False),
    ] = None  # fmt: skip
    decimal: Annotated[
        Literal["point", "comma"] | None,
        Flag("--decimal", "the decimal mark, where the file doesn't show it"),
    ] = None
    date_order: Annotated[
        Literal["dmy", "mdy"] | None,
        Flag("--date-order", "how to read 01/02/2018, where the file doesn't show it"),
    ] = None
    dial: Annotated[
        bool | None,
        Flag("--dial", "the values are a dial's running total"),
    ] = None
    points: Annotated[
        Literal["columns", "sheets"] | None,
        Flag(
            "--points", "each column, or each sheet, is named after its point", heading=POINT_FLAGS
        ),
    ] = None
    columns: Annotated[
        dict[ColumnName, str],
        Flag("--column",
             "which column is which, by its header or as #3. NAME is point_id, interval_start (or "
             "interval_end, or date with time or period), active_kwh, inductive_kvarh, "
             "capacitive_kvarh, export_kwh (or value with series), "
             "unit, length, meter, band, quality, revision",
             "NAME=HEADER", _parse_columns),
    ] = field(default_factory=dict)  # fmt: skip
    ignored: Annotated[
        list[str],
        Flag(
            "--ignore",
            "don't read or warn about this column, or this text above the header",
            "TEXT",
        ),
    ] = field(default_factory=list)
    qualities: Annotated[
        dict[str, QualityName],
        Flag("--quality",
             "what one of the file's quality flags means: measured, estimated or missing",
             "FLAG=QUALITY", _parse_qualities),
    ] = field(default_factory=dict)  # fmt: skip
    series_words: Annotated[
        dict[str, Literal[SeriesName, "none"]],
        Flag("--series",
             "what the values are, or those of the rows with this word: active_kwh (offtake), "
             "export_kwh (generation), inductive_kvarh or capacitive_kvarh",
             "[WORD=]SERIES", _parse_series),
    ] = field(default_factory=dict)  # fmt: skip
    renames: Annotated[
        dict[str, str],
        Flag("--rename", "the point's id for a name or a meter's number in the file", "NAME=POINT",
             _parse_renames, heading=POINT_FLAGS),
    ] = field(default_factory=dict)  # fmt: skip

    series: str | None = None
    """The series of the file's only column of values. --series without a word gives it."""
    remembered: frozenset[str] = frozenset()
    """The names of the options that came from layouts.json, and not from a flag."""


class DeclaredOption(NamedTuple):
    """A field of `Options` that has a flag."""

    name: str
    value_type: Any
    flag: Flag


def list_declared_options() -> list[DeclaredOption]:
    """Return the fields of `Options` that have a flag, in order."""
    return [
        DeclaredOption(name, *get_args(annotation))
        for name, annotation in get_type_hints(Options, include_extras=True).items()
        if get_origin(annotation) is Annotated
    ]


def parse_options(texts_by_flag: Mapping[str, Any]) -> Options:
    """Build the options from what was typed, such as {"--column": ["date=Deň"], "--unit": "kw"}."""
    values: dict[str, Any] = {}
    for name, _, flag in list_declared_options():
        given = texts_by_flag.get(flag.name)
        if given is not None:
            values[name] = flag.parse(given) if flag.parse else given
    values["series"] = values.get("series_words", {}).pop(_WHOLE_FILE, None)
    return Options(**values)


@dataclass(frozen=True)
class OverlapPolicy:
    """What to do with intervals that are stored already."""

    again: bool = False
    """Put a file that was imported before back in force."""
    add: bool = False
    """Add another meter's values to the stored ones."""
    replace: bool = False
    """Let another meter's values, or zeros, replace the stored ones."""
