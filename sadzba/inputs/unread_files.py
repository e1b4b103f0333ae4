"""Warns of what lies in a DATA folder and looks like data, but is not read."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches

from sadzba.common.locations import Location, printable_name
from sadzba.inputs.table_files import looks_like_table
from sadzba.inputs.table_folders import holds_table
from sadzba.tabular.sheets import header_key
from schemas.inputs import SETTLEMENT_TABLES

_TABLES = (*SETTLEMENT_TABLES, "customers")
_CUSTOMERS = ("customers", *(f"customers.{end}" for end in ("csv", "xlsx", "parquet", "delta")))
_OWN_FOLDERS = ("profiles", "tariffs", "inbox", "imported", "rejected")
_OTHER_TOML = ("pyproject", "prefect", "settings")
# How the name of each input may start. Without its ending, "levies" also matches "levy 2018".
_NAME_STARTS = {
    "contracts": ("contract", "zmluv"),
    "readings": ("reading", "odpoc"),
    "events": ("event", "udalost"),
    "nt_windows": ("ntwindow", "rozvrh"),
    "levies": ("levy", "levie", "odvod", "poplatk"),
    "customers": ("customer", "odberatel", "zakazni"),
    "tariffs": ("tarif", "rozhodnut"),
    "profiles": ("profil",),
}


def describe_unread_files(data: Location, read: Mapping[str, Location]) -> Iterator[str]:
    """Yield a warning for each file or folder that seems to be an input, and is not read.

    `read` has the file or folder of each table that is read, by the table's name.
    """
    paths: list[Location] = sorted(data.iterdir(), key=lambda path: path.name)
    present = {name: path.name for name, path in read.items()}
    for path in paths:
        if path.name.lower() in _CUSTOMERS and (not path.is_dir() or holds_table(path)):
            present["customers"] = path.name
    present |= {name: name for name in _OWN_FOLDERS if any(path.name == name for path in paths)}
    for path in paths:
        is_hidden = path.name.startswith((".", "~$"))
        if is_hidden or path.name in present.values():
            continue
        if advice := _advise_on(path, present):
            yield f"{printable_name(path.name)} is not read. {advice}"


def _advise_on(path: Location, present: Mapping[str, str]) -> str | None:
    """Return what to do with a file or folder that is not read, or None if it is no data."""
    ending, meant, is_folder = path.suffix.lower(), _guess_input(path), path.is_dir()
    if ending == ".toml" and path.stem.lower() not in _OTHER_TOML:
        return "If it is a decision, move it to tariffs/."
    is_missed = meant is not None and meant not in present
    if is_folder:
        is_data = is_missed or _holds_data(path, is_named_like_input=meant is not None)
    else:
        is_data = looks_like_table(path) and (ending != ".txt" or is_missed)
    if not is_data:
        return None
    if meant in _TABLES and meant in present:
        return (
            f"Only {printable_name(present[meant])} is read as {meant}. Add its rows there, or "
            "move it out of this folder."
        )
    if is_folder and path.name.lower().partition(".")[0] in _TABLES:
        return f"It has no Parquet file. Save the table as {meant}.csv, or remove the folder."
    if meant in _TABLES or (is_folder and is_missed):
        return f"If it is meant as {meant}, give it that name."
    return (
        f"If it is one of the tables ({', '.join(_TABLES)}), give it that name. If it is meter "
        "data, import it. Otherwise move it out of this folder."
    )


def _guess_input(path: Location) -> str | None:
    """Return the input that a name suggests, in English or in Slovak."""
    key = header_key(path.stem)
    by_start = [name for name, starts in _NAME_STARTS.items() if key.startswith(starts)]
    return next(iter(by_start or get_close_matches(path.stem.lower(), _NAME_STARTS, 1, 0.8)), None)


def _holds_data(folder: Location, is_named_like_input: bool) -> bool:
    """Return whether a folder is a table, unlike a ledger or a folder of invoices or exports."""
    with suppress(OSError):
        entries: list[Location] = list(folder.iterdir())
        months = (entry for entry in entries if entry.name.startswith("month=") and entry.is_dir())
        if any(part.name.startswith("version=") for month in months for part in month.iterdir()):
            return False
        return any(
            entry.suffix.lower() == ".parquet"
            or entry.name == "_delta_log"
            or (is_named_like_input and looks_like_table(entry) and entry.suffix != ".txt")
            or ("=" in entry.name and entry.is_dir() and holds_table(entry))
            for entry in entries
        )
    return False
