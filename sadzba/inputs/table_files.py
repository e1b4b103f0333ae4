"""Finds the file or folder that holds each table of a DATA folder."""

from collections.abc import Collection

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.inputs.settings import SETTINGS_FILE
from sadzba.inputs.table_folders import holds_table, read_table_folder
from sadzba.tabular.sheets import read_bytes
from schemas.inputs import SETTLEMENT_TABLES

_READABLE = (".csv", ".xlsx", ".parquet")
# Spark names the folder that it writes "levies.parquet".
_FOLDER_ENDINGS = ("", "parquet", "delta")
_TABLE_LIKE = (*_READABLE, ".xls", ".xlsm", ".xlsb", ".ods", ".tsv", ".txt")


def find_input_files(data: Location) -> dict[str, Location]:
    """Return the file of each table that a settlement reads, and of `settings`, by name.

    Only the contracts must be there.
    """
    if not data.is_dir():
        raise InputError(f"{data}: there is no such folder. Give the one that holds contracts.csv.")
    paths = find_tables(data, SETTLEMENT_TABLES)
    if "contracts" not in paths:
        raise InputError(f"{data}: it has no contracts.csv, .xlsx or .parquet. Add the contracts.")
    if (data / SETTINGS_FILE).exists():
        paths["settings"] = data / SETTINGS_FILE
    return paths


def find_tables(data: Location, names: Collection[str]) -> dict[str, Location]:
    """Return the file or folder of each of these tables that DATA has, by table name.

    Refuse a table that is there twice, or only in a form that can't be read.
    """
    paths: dict[str, Location] = {}
    unreadable: dict[str, Location] = {}
    for path in _list_folder(data):
        name, _, ending = path.name.lower().partition(".")
        if name not in names:
            continue
        if ending in _FOLDER_ENDINGS and path.is_dir():
            is_readable = holds_table(path)
            is_meant = is_readable or any(map(looks_like_table, path.iterdir()))
        else:
            is_readable, is_meant = f".{ending}" in _READABLE, looks_like_table(path)
        if is_readable and name in paths:
            raise InputError(f"{data}: both {paths[name].name} and {path.name} exist. Keep one.")
        if is_meant:
            (paths if is_readable else unreadable)[name] = path
    for name, path in unreadable.items():
        if name not in paths:
            raise InputError(f"{path}: save it as {name}.csv, {name}.xlsx or {name}.parquet.")
    return paths


def read_table_content(path: Location) -> bytes:
    """Return the bytes of a file, or a folder's rows as the bytes of one Parquet file."""
    may_be_folder = path.name.lower().partition(".")[2] in _FOLDER_ENDINGS
    return read_table_folder(path) if may_be_folder and path.is_dir() else read_bytes(path)


def looks_like_table(path: Location) -> bool:
    """Return whether a file's ending is that of a table, even one that Sadzba can't read."""
    return path.suffix.lower() in _TABLE_LIKE


def _list_folder(folder: Location) -> list[Location]:
    return sorted(folder.iterdir(), key=lambda path: path.name)
