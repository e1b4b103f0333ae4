"""Reads the price decisions: the shipped ones, and a user's own in DATA/tariffs."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, lru_cache
from itertools import combinations
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, parse_local_path
from sadzba.common.text import join_first
from sadzba.inputs.config_files import decode_text, describe_fault, format_key, parse_toml
from sadzba.tabular.dates import DateStyle
from tariffs import SHIPPED_FOLDER, VAT_RATES_FILE
from tariffs.decision import Decision
from tariffs.vat import VatRates
from transforms.anomalies.price_ranges import tabulate_prices

_BLANKS_SHOWN = 8
_TEXT_KEYS = ("number", "name", "clause", "group", "low", "high", "moves_to")
_QUOTED_NUMBER = re.compile(r"(\d+|\d{1,3}(\s\d{3})+)([.,]\d+)?")
_TABLE_FIX = 'write a table, as { price = 10.52, unit = "MWh", clause = "2.4" }'
_PATTERN_FIXES = {
    "operator": 'write lower-case letters, digits and hyphens, as "north-park"',
    "currency": 'write a code of three capitals, as "EUR"',
}


@dataclass(frozen=True)
class DecisionFile:
    """A validated price decision, with the file that it came from."""

    path: Location
    text: str
    sha256: str
    decision: Decision = field(compare=False)

    @property
    def shipped(self) -> bool:
        """Whether the file comes with Sadzba."""
        return self.path.parent == SHIPPED_FOLDER


def read_decisions(data: Location | None) -> list[DecisionFile]:
    """Return the shipped decisions and those in DATA/tariffs, by operator and then by date."""
    if not data:
        return combine_with_shipped([])
    if not data.is_dir():
        raise InputError(f"{data}: there is no such folder. Give the one that holds tariffs/.")
    return combine_with_shipped(map(read_decision_file, _list_files(data / "tariffs")))


def read_decision_file(path: Location) -> DecisionFile:
    """Read and validate one decision. An error names the file, and the line or the key."""
    try:
        content = path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}. Give a decision's TOML file.") from None
    return _parse_decision(path, content)


@lru_cache(maxsize=100)
def _parse_decision(path: Location, content: bytes) -> DecisionFile:
    text = decode_text(str(path), content)
    values = parse_toml(str(path), text, parse_float=Decimal)
    try:
        decision = Decision.model_validate(_parse_quoted(values))
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in _list_faults(error))) from None
    return DecisionFile(path, text, hashlib.sha256(content).hexdigest(), decision)


def _parse_quoted(value: Any, key: str = "") -> Any:
    """Convert the numbers and dates that are quoted as in a table: "4,6862" and "1.1.2026"."""
    if isinstance(value, dict):
        return {name: _parse_quoted(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_parse_quoted(item, key) for item in value]
    if not isinstance(value, str) or key in _TEXT_KEYS:
        return value
    if key in ("valid_from", "valid_to"):
        parts = DateStyle(day_first=None).parse(pl.Series([value.strip()]), key == "valid_to")
        return parts["day"].item() or value
    if _QUOTED_NUMBER.fullmatch(value.strip()):
        return re.sub(r"\s", "", value).replace(",", ".")
    return value


@cache
def read_vat_rates() -> VatRates:
    """Return the VAT rates that Slovakia has had."""
    text = VAT_RATES_FILE.read_text("utf-8")
    return VatRates.model_validate(parse_toml(VAT_RATES_FILE.name, text, parse_float=Decimal))


@cache
def read_shipped_decisions() -> tuple[DecisionFile, ...]:
    """Return the decisions that come with Sadzba."""
    return tuple(map(read_decision_file, sorted(SHIPPED_FOLDER.glob("*.toml"))))


@cache
def tabulate_shipped_prices() -> pl.DataFrame:
    """Return the shipped decisions' prices, which show what a plausible price is."""
    return tabulate_prices(file.decision for file in read_shipped_decisions())


def combine_with_shipped(own: Iterable[DecisionFile]) -> list[DecisionFile]:
    """Add the shipped decisions to a user's own, and refuse any two that conflict.

    A user's decision replaces the shipped one with the same number.
    """
    files = list(own)
    replaced = {file.decision.number for file in files}
    files += [file for file in read_shipped_decisions() if file.decision.number not in replaced]
    files.sort(key=lambda file: (file.decision.operator, file.decision.valid_from))
    for earlier, later in combinations(files, 2):
        first, second = earlier.decision, later.decision
        if first.number == second.number:
            raise InputError(
                f"{later.path}: number: {second.number} is also in {earlier.path}. Keep one."
            )
        if first.operator == second.operator and second.valid_from <= first.valid_to:
            raise InputError(
                f"{later.path}: valid_from: {second.number} starts on {second.valid_from}, but "
                f"{first.number} of {first.operator} runs to {first.valid_to} (valid_to in "
                f"{earlier.path}). The two must not overlap: move one date. To shorten a shipped "
                "decision, copy it under its own number."
            )
    return files


def check_decision_file(path: Path, data: Location | None) -> DecisionFile:
    """Read a decision, and check that it conflicts with no shipped one and none in DATA."""
    file = read_decision_file(path)
    own = (other for other in read_decisions(data) if not other.shipped)
    combine_with_shipped(
        [*(other for other in own if other.path.resolve() != path.resolve()), file]
    )
    return file


def find_decision(name: str, data: Location | None) -> DecisionFile:
    """Return the decision with this number or path, or the latest of the operator of this name."""
    files = read_decisions(data)
    for file in reversed(files):
        if name.strip().lower() in (file.decision.operator, file.decision.number.lower()):
            return file
    if name.lower().endswith(".toml") or Path(name).is_file():
        return read_decision_file(parse_local_path(name))
    known = ", ".join(f"{file.decision.operator} ({file.decision.number})" for file in files)
    raise InputError(
        f"'{name}' is no operator, decision or file. There are {known}. For your own "
        "decisions, give --data."
    )


def _list_files(folder: Location) -> list[Location]:
    """List the TOML files at any depth. Refuse one that an editor has saved as .toml.txt."""
    paths: list[Location] = sorted(folder.rglob("*")) if folder.is_dir() else []
    visible = [path for path in paths if not path.name.startswith(".")]
    for path in visible:
        if ".toml" in path.name.lower() and path.suffix.lower() == ".txt":
            raise InputError(f"{path}: a decision's file must end in .toml. Rename it.")
    return [path for path in visible if path.suffix.lower() == ".toml"]


def _list_faults(error: ValidationError) -> list[str]:
    """Return a line for each faulty key, and one line for all that `init` left blank."""
    lines, blank_keys = [], []
    for fault in error.errors():
        if fault["input"] == "" and fault["type"] != "extra_forbidden":
            blank_keys.append(format_key(fault))
        elif fault["type"] == "model_type":
            lines.append(describe_fault(fault, _TABLE_FIX))
        elif fault["type"] == "string_pattern_mismatch":
            lines.append(describe_fault(fault, _PATTERN_FIXES.get(format_key(fault))))
        else:
            lines.append(describe_fault(fault))
    if blank_keys:
        lines.append(
            f"not filled in yet: {join_first(blank_keys, _BLANKS_SHOWN)}. Fill each in from "
            "your decision, or delete the terms and rates that it lacks."
        )
    return lines
