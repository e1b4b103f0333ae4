"""Reads decision files, and refuses wrong ones by file and key."""

import codecs
import hashlib
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import combinations
from pathlib import Path

from pydantic import ValidationError

from tariffs import SHIPPED_FOLDER
from tariffs.decision import Decision

_BLANKS_SHOWN = 8
_REWORDED = {
    "extra_forbidden": "unknown key: check its spelling, or remove it",
    "missing": "this key is required",
    "date_type": "write a date without quotes, as 2026-01-01",
    "decimal_parsing": "write a number with a decimal point, as 10.52",
    "model_type": 'write a table, as { price = 10.52, unit = "MWh", clause = "2.4" }',
}
_PATTERNS = {
    "operator": 'write lower-case letters, digits and hyphens, as "north-park"',
    "currency": 'write a code of three capitals, as "EUR"',
}


class TariffError(Exception):
    """A decision file that can't be used."""


@dataclass(frozen=True)
class DecisionFile:
    path: Path
    text: str
    sha256: str
    decision: Decision

    @property
    def shipped(self) -> bool:
        return self.path.parent == SHIPPED_FOLDER


def load_file(path: Path) -> DecisionFile:
    try:
        content = path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise TariffError(f"{path}: {error.strerror}. Give a decision's TOML file.") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
        decision = Decision.model_validate(tomllib.loads(text, parse_float=Decimal))
    except UnicodeDecodeError:
        raise TariffError(f"{path}: the text is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        mend = "Numbers take a decimal point, and text takes quotes"
        if str(error).startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            mend = "A key or a table is there twice: look for a missing or repeated [rates.NAME]"
        raise TariffError(f"{path}: not valid TOML: {error}. {mend}.") from None
    except ValidationError as error:
        raise TariffError("\n".join(f"{path}: {it}" for it in _faults(error))) from None
    return DecisionFile(path, text, hashlib.sha256(content).hexdigest(), decision)


@cache
def shipped() -> tuple[DecisionFile, ...]:
    return tuple(load_file(path) for path in sorted(SHIPPED_FOLDER.glob("*.toml")))


def load_folder(folder: Path | None) -> list[DecisionFile]:
    """The decisions in force: the shipped ones, and the user's in `folder` if it exists."""
    paths = sorted(folder.rglob("*")) if folder and folder.is_dir() else []
    visible = [path for path in paths if not path.name.startswith(".")]
    for path in visible:
        if ".toml" in path.name.lower() and path.suffix.lower() == ".txt":
            raise TariffError(f"{path}: a decision's file must end in .toml. Rename it.")
    return with_shipped(load_file(path) for path in visible if path.suffix.lower() == ".toml")


def with_shipped(own: Iterable[DecisionFile]) -> list[DecisionFile]:
    """The user's decisions, and the shipped ones whose numbers they don't take over."""
    files = list(own)
    replaced = {file.decision.number for file in files}
    files += [file for file in shipped() if file.decision.number not in replaced]
    files.sort(key=lambda file: (file.decision.operator, file.decision.valid_from))
    for earlier, later in combinations(files, 2):
        first, second = earlier.decision, later.decision
        if first.number == second.number:
            raise TariffError(
                f"{later.path}: number: {second.number} is also in {earlier.path}. Keep one."
            )
        if first.operator == second.operator and second.valid_from <= first.valid_to:
            raise TariffError(
                f"{later.path}: valid_from: {second.number} starts on {second.valid_from}, but "
                f"{first.number} of {first.operator} runs to {first.valid_to} (valid_to in "
                f"{earlier.path}). The two must not overlap: move one date. To shorten a shipped "
                "decision, copy it under its own number."
            )
    return files


def _faults(error: ValidationError) -> list[str]:
    faults, blanks = [], []
    for fault in error.errors():
        key = "".join(f"[{it + 1}]" if isinstance(it, int) else f".{it}" for it in fault["loc"])
        cause = _REWORDED.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        if fault["type"] == "string_pattern_mismatch":
            cause = _PATTERNS.get(key[1:], cause)
        if fault["input"] == "" and fault["type"] != "extra_forbidden":
            blanks.append(key[1:])
        else:
            faults.append(f"{key[1:]}: {cause}" if key else cause)
    if blanks:
        more = f" and {len(blanks) - _BLANKS_SHOWN} more" * (len(blanks) > _BLANKS_SHOWN)
        faults.append(
            f"not filled in yet: {', '.join(blanks[:_BLANKS_SHOWN])}{more}. Fill each in from "
            "your decision, or delete the terms and rates that it lacks."
        )
    return faults
