"""Finds the ledger that belongs to a DATA folder."""

import os
from contextlib import suppress
from pathlib import Path

from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.locations import Location, parse_local_path
from sadzba.common.terminal import escape_control_chars, log
from sadzba.inputs.settings import SETTINGS_FILE, read_settings
from sadzba.ledger.store import Ledger

_DEFAULT = Path("ledger")


def find_ledger(data: Location | None, given: str | Path | None) -> Path:
    """Return the ledger that was given, or else the one in DATA's settings, or else ./ledger."""
    if given:
        return parse_local_path(given)
    return (data and read_configured_ledger(data)) or _DEFAULT


def read_configured_ledger(data: Location) -> Path | None:
    """Return the ledger that DATA's settings name, if they do."""
    if not (text := read_settings(data).ledger):
        return None
    try:
        path = parse_local_path(text)
    except InputError as error:
        raise InputError(f"{SETTINGS_FILE}: ledger: {error}") from None
    if path.is_absolute():
        return path
    if not isinstance(data, Path):
        raise InputError(
            f"{SETTINGS_FILE}: ledger is relative to {data}, but a ledger must be on a disk. Write "
            "its absolute path, or give --ledger."
        )
    path = (data / path).resolve()
    # The shorter form, for messages.
    return path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path


def announce_ledger(ledger: Ledger, data: Location) -> None:
    """Log the ledger's absolute path, and whether its last month came from another DATA folder."""
    note = ""
    if months := ledger.months():
        newest = ledger.version(months[-1])
        if not newest.is_settled_from(data):
            note = f" (its {newest.month} was settled from another folder, {newest.settled_from()})"
    log.info(escape_control_chars(f"Ledger: {ledger.path.resolve()}{note}"))


def belongs_to(ledger: Path, data: Location) -> bool:
    """Return whether any month of a ledger was settled from this DATA folder."""
    with suppress(SadzbaError, OSError):
        opened = Ledger(ledger)
        return any(opened.version(month).is_settled_from(data) for month in opened.months()[::-1])
    return False


def choose_ledger(data: Path) -> str:
    """Return the value of `ledger` for a new settings.toml.

    That is the ledger which the folder already has, or else ../ledger unless it is another's.
    """
    data = data.resolve()
    usual = data.parent / "ledger"
    for candidate in (_DEFAULT.resolve(), usual):
        if belongs_to(candidate, data):
            return Path(os.path.relpath(candidate, data)).as_posix()
    is_taken = usual == data or Ledger(usual).months() or _is_named_by_sibling(usual)
    return f"../{data.name}-ledger" if is_taken else "../ledger"


def _is_named_by_sibling(ledger: Path) -> bool:
    """Return whether a DATA folder beside a ledger names it in its settings."""
    for settings in ledger.parent.glob(f"*/{SETTINGS_FILE}"):
        with suppress(SadzbaError, OSError):
            if (named := read_configured_ledger(settings.parent)) and named.resolve() == ledger:
                return True
    return False
