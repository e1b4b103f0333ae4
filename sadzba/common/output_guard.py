"""Refuses an output path that would overwrite an input or change the ledger."""

from pathlib import Path

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from schemas.inputs import SETTLEMENT_TABLES


def check_outside_profiles(path: Path, flag: str) -> None:
    """Refuse a path inside a DATA folder's profiles/, where it would be read as meter data."""
    for folder in (path.resolve(), *path.resolve().parents):
        if folder.name == "profiles" and _is_data_folder(folder.parent):
            raise InputError(
                f"{path}: all in {folder} is read as meter data. Give {flag} a place outside it."
            )


def check_output(path: Path, only_of: Location | None = None) -> None:
    """Refuse a path that is an input table of any DATA folder, or just of the folder `only_of`."""
    check_outside_profiles(path, "--output")
    target = path.resolve()
    if target.parent.match("month=*/version=*"):
        raise InputError(f"{path}: a ledger's version never changes. Give another --output.")
    if only_of:
        is_input = target in (file.resolve() for file in only_of.iterdir() if _is_table(file))
    else:
        is_input = _is_table(target) and _is_data_folder(target.parent)
    if is_input:
        raise InputError(f"{path} is an input table, and part of the input. Give another --output.")


def _is_table(path: Location) -> bool:
    return path.stem.lower() in SETTLEMENT_TABLES


def _is_data_folder(folder: Path) -> bool:
    return any(folder.glob("[cC]ontracts.*"))
