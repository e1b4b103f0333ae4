"""import."""

import re
from argparse import Namespace
from collections.abc import Sequence
from decimal import Decimal
from zoneinfo import available_timezones

from flows.basics.errors import SETTLED, InputError
from flows.basics.terminal import show
from flows.importing.clock import FIXED_ZONE
from flows.importing.exports import read_export
from flows.importing.options import COLUMNS, Options
from flows.importing.store import store
from flows.importing.summary import summary
from schemas.inputs import QUALITIES


def run(arguments: Namespace) -> int:
    options = Options(
        point=(arguments.point or "").strip() or None,
        stamp=arguments.stamp,
        unit=arguments.unit,
        timezone=arguments.timezone and _zone(arguments.timezone),
        ratio=None if arguments.ratio is None else _ratio(arguments.ratio),
        decimal=arguments.decimal,
        date_order=arguments.date_order,
        columns=_columns(arguments.column),
        qualities=_qualities(arguments.quality),
    )
    # All are read before any is written, so that a faulty one leaves DATA as it was.
    exports = [read_export(path, options) for path in arguments.files]
    show(summary(store(exports, arguments.into, arguments.again)))
    profiles = (arguments.into / "profiles").resolve()
    for path in arguments.files:
        if path.resolve().is_relative_to(profiles):
            show([f"Now move {path} out of profiles/."])
    return SETTLED


def _zone(text: str) -> str:
    if (fixed := FIXED_ZONE.fullmatch(text)) and int(fixed[2]) <= 14:
        return text
    if text.upper() == "CET":
        raise InputError(
            "--timezone: CET may or may not mean summer time too. Give Europe/Bratislava, "
            "or +01:00."
        )
    if zone := {it.lower(): it for it in available_timezones() - {"localtime", "Factory"}}.get(
        text.lower()
    ):
        return zone
    raise InputError(f"--timezone: '{text}' is unknown. Give Europe/Bratislava, UTC or +01:00.")


def _ratio(text: str) -> Decimal:
    if re.fullmatch(r"\d{1,7}([.,]\d{1,6})?", text) and (ratio := Decimal(text.replace(",", "."))):
        return ratio
    raise InputError(f"--ratio: '{text}' is no number above 0. For 200/5 A, give 40.")


def _columns(pairs: Sequence[str]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        name, _, header = (it.strip() for it in pair.partition("="))
        if name.lower() not in COLUMNS or name.lower() in columns or not header:
            raise InputError(
                f"--column {pair}: write NAME=HEADER, once for each NAME of {', '.join(COLUMNS)}."
            )
        columns[name.lower()] = header
    return columns


def _qualities(pairs: Sequence[str]) -> dict[str, str]:
    qualities = {}
    for pair in pairs:
        flag, _, quality = (it.strip() for it in pair.rpartition("="))
        if not flag or quality not in QUALITIES:
            raise InputError(f"--quality {pair}: write FLAG=measured, =estimated or =missing.")
        qualities[flag] = quality
    return qualities
