"""Keeps what is written away from what is read."""

from pathlib import Path

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from schemas.names import INPUT_TABLES


def check_outside_profiles(path: Path, flag: str) -> None:
    for folder in (path.resolve(), *path.resolve().parents):
        if folder.name == "profiles" and _is_data(folder.parent):
            raise InputError(
                f"{path}: all in {folder} is read as meter data. Give {flag} a place outside it."
            )


def check_output(path: Path, only_of: Location | None = None) -> None:
    """It may replace no DATA folder's table or, with `only_of`, none of that folder's."""
    check_outside_profiles(path, "--output")
    target = path.resolve()
    if target.parent.match("month=*/version=*"):
        raise InputError(f"{path}: a ledger's version never changes. Give another --output.")
    if only_of:
        is_input = target in (it.resolve() for it in only_of.iterdir() if _is_table(it))
    else:
        is_input = _is_table(target) and _is_data(target.parent)
    if is_input:
        raise InputError(f"{path} is an input table, and part of the input. Give another --output.")


def _is_table(path: Location) -> bool:
    return path.stem.lower() in INPUT_TABLES


def _is_data(folder: Path) -> bool:
    return any(folder.glob("[cC]ontracts.*"))
