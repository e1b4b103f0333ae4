"""The one check of every path that a command writes to."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from schemas.inputs import SETTLEMENT_TABLES
from schemas.names import LAST_NUMBERS_FILE

_TABLES = (*SETTLEMENT_TABLES, "customers")
_FILES = ("settings.toml", "layouts.json", LAST_NUMBERS_FILE)
_FOLDERS = {"profiles": "meter data", "tariffs": "price decisions"}


def check_output(path: Path, flag: str = "--output", data: Location | None = None) -> None:
    """Refuse a path that lies in any ledger, or that is or would become an input of a DATA folder.

    Args:
        path: A file or folder, which need not exist.
        flag: How the user gave the path, for the message.
        data: The command's own DATA folder, if it has one. Another folder's contracts may then
            be replaced, which is how advice is tried out.
    """
    target = path.resolve()
    for folder in (target, *target.parents):
        if _is_ledger(folder) and not (flag == "--ledger" and folder == target):
            raise InputError(
                f"{path} is in the ledger {folder}, which only Sadzba may change. Give {flag} a "
                "place outside it."
            )
    for entry in _list_names_of(path, data):
        if entry.name in _FOLDERS and _is_data_folder(entry.parent):
            raise InputError(
                f"{path}: all in {entry} is read as {_FOLDERS[entry.name]}. Give {flag} a place "
                "outside it."
            )
        is_table = entry.stem.lower() in _TABLES and not _is_data_folder(entry)
        if (is_table or entry.name.lower() in _FILES) and _is_data_folder(entry.parent):
            is_elsewhere = data is not None and entry.parent.resolve() != data.resolve()
            if not (is_elsewhere and entry.stem.lower() == "contracts"):
                raise InputError(
                    f"{path} is part of the input, as {entry.name} of {entry.parent}. Give "
                    f"{flag} another place."
                )


def _list_names_of(path: Path, data: Location | None) -> Iterator[Path]:
    """Yield a path and the folders that hold it, under every name that links give them."""
    target = path.resolve()
    yield from (target, *target.parents)
    yield from (entry.parent.resolve() / entry.name for entry in _list_as_typed(path))
    if isinstance(data, Path) and data.is_dir():
        yield from (entry for entry in data.iterdir() if target.is_relative_to(entry.resolve()))


def _list_as_typed(path: Path) -> Iterator[Path]:
    """Yield a path and its parents, up to the last "..", beyond which they don't hold it."""
    for entry in (path.absolute(), *path.absolute().parents):
        if entry.name == "..":
            return
        yield entry


def _is_data_folder(folder: Path) -> bool:
    endings = (".csv", ".xlsx", ".parquet", ".CSV", ".XLSX", "*/_delta_log", "/**/*.parquet")
    return any(_has_match(folder, f"[cC]ontracts{ending}") for ending in endings)


def _is_ledger(folder: Path) -> bool:
    patterns = ("month=*/version=*/manifest.json", "documents/000001-????-??.parquet")
    return any(_has_match(folder, pattern) for pattern in patterns)


def _has_match(folder: Path, pattern: str) -> bool:
    with suppress(OSError):
        return any(folder.glob(pattern))
    return False
