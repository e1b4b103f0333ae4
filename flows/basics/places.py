"""Keeps what is written away from what is read."""

from pathlib import Path

from flows.basics.errors import InputError
from flows.inputs.folder import TABLE_NAMES


def check_outside_profiles(path: Path, flag: str) -> None:
    for folder in (path.resolve(), *path.resolve().parents):
        if folder.name == "profiles" and _is_data(folder.parent):
            raise InputError(
                f"{path}: all in {folder} is read as meter data. Give {flag} a place outside it."
            )


def check_output(path: Path) -> None:
    check_outside_profiles(path, "--output")
    target = path.resolve()
    if target.parent.match("month=*/version=*"):
        raise InputError(f"{path}: a ledger's version never changes. Give another --output.")
    if target.stem.lower() in TABLE_NAMES and _is_data(target.parent):
        raise InputError(f"{path} is the name of an input table. Give another --output.")


def _is_data(folder: Path) -> bool:
    return any(folder.glob("[cC]ontracts.*"))
