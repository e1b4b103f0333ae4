"""Finds the decisions in force, and the one that a user names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, parse_local_path
from sadzba.inputs.decision_files import (
    DecisionFile,
    TariffError,
    load_file,
    load_folder,
    with_shipped,
)


def read_decisions(data: Location | None) -> list[DecisionFile]:
    if data and not data.is_dir():
        raise InputError(f"{data}: there is no such folder. Give the one that holds tariffs/.")
    with _as_input_error():
        # A URL answers all that the loader asks of a path.
        return load_folder(cast(Path | None, data and data / "tariffs"))


def checked_decision(path: Path, data: Location | None) -> DecisionFile:
    """A file that is sound in itself, and beside the other decisions."""
    with _as_input_error():
        file = load_file(path)
        own = [
            it
            for it in read_decisions(data)
            if not it.shipped and it.path.resolve() != path.resolve()
        ]
        with_shipped([*own, file])
    return file


def decision_named(operand: str, data: Location | None) -> DecisionFile:
    """By its number or its file; or an operator's latest."""
    files = read_decisions(data)
    for file in reversed(files):
        if operand.strip().lower() in (file.decision.operator, file.decision.number.lower()):
            return file
    if operand.lower().endswith(".toml") or Path(operand).is_file():
        with _as_input_error():
            return load_file(parse_local_path(operand))
    known = ", ".join(f"{it.decision.operator} ({it.decision.number})" for it in files)
    raise InputError(
        f"'{operand}' is no operator, decision or file. There are {known}. For your own "
        "decisions, give --data."
    )


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except TariffError as error:
        raise InputError(str(error)) from None
