"""Reads a DATA folder's settings.toml, and refuses a wrong one by line or key."""

import re
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.tabular.encodings import as_utf8
from sadzba.tabular.sheets import read_bytes
from schemas.parties import Seller
from schemas.settings import AcceptedPrice, Settings, Thresholds

SETTINGS_FILE = "settings.toml"
# Each section by its first key: its model, and where its keys are written.
_SECTIONS: dict[str, tuple[type[BaseModel], str]] = {
    "": (Settings, "at the top of the file, above any line in [brackets]"),
    "doubts": (Thresholds, "under [doubts]"),
    "sellers": (Seller, "under [sellers.OPERATOR]"),
    "accepted_prices": (AcceptedPrice, "in an entry of accepted_prices"),
}
_ENTRY = '{ operator = "park", item = "losses", price = 0.05 }'
_NUMBER = "write a number with a decimal point and no quotes, as 2.5"
_REWORDED = {
    "missing": "this key is required",
    "bool_type": "write true or false, in lower case and without quotes",
    "int_type": "write a whole number, without quotes",
    "float_type": _NUMBER,
    "decimal_type": _NUMBER,
    "decimal_parsing": _NUMBER,
    "string_type": "write it in quotes",
    "list_type": f"write a list, as [{_ENTRY}]",
    "greater_than": "write a number above {gt}",
    "greater_than_equal": "write a number of at least {ge}",
    "less_than_equal": "write a number of at most {le}",
}
_SYNTAX = {
    r"^(Cannot|Duplicate)": "A key or a section is there twice: keep one",
    "[„“”‚‘’]": 'Use straight quotes ("), as a plain text editor writes them',
    r"=\s*\d+,\d": "Numbers take a decimal point",
    r"\\": "Put text with a backslash in single quotes",
    "": "Write key = value. Text takes quotes, and true and false are in lower case",
}


def settings_of(data: Location | None) -> Settings:
    path = data / SETTINGS_FILE if data else None
    return settings_in(read_bytes(path)) if path and path.exists() else Settings()


def settings_in(content: bytes) -> Settings:
    text = _text_of(content)
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{SETTINGS_FILE}{_syntax_fault(text, str(error))}.") from None
    except ValidationError as error:
        faults = (f"{SETTINGS_FILE}: {_fault(it)}." for it in error.errors())
        raise InputError("\n".join(faults)) from None


def _text_of(content: bytes) -> str:
    try:
        return re.sub(r"\r\n?", "\n", as_utf8(SETTINGS_FILE, content).decode("utf-8-sig"))
    except InputError:
        raise InputError(
            f"{SETTINGS_FILE}: this is not plain text in one encoding. Save it as UTF-8 text."
        ) from None


def _syntax_fault(text: str, error: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", error)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:100]
    mend = next(it for sign, it in _SYNTAX.items() if re.search(sign, f"{error} {line}"))
    return f", line {number}: `{line}` can't be read. {mend}"


def _fault(error: Mapping[str, Any]) -> str:
    path = error["loc"]
    key = "".join(f"[{it + 1}]" if isinstance(it, int) else f".{it}" for it in path)[1:]
    if error["type"] in ("model_type", "dict_type", "extra_forbidden"):
        return f"{key}: {_misplaced(path, error['type'] == 'extra_forbidden')}"
    if reworded := _REWORDED.get(error["type"]):
        return f"{key}: {reworded.format_map(error.get('ctx', {}))}"
    return f"{key}: {error['msg'].removeprefix('Value error, ')}"


def _misplaced(path: tuple[str | int, ...], unknown: bool) -> str:
    """A key below a section's heading belongs to that section, which is easily overlooked."""
    if not unknown:
        if path[0] == "accepted_prices":
            return f"write each price as {_ENTRY}"
        return f"this is a section: write its keys {_SECTIONS[str(path[0])][1]}"
    name = str(path[-1])
    here = _SECTIONS[str(path[0]) if len(path) > 1 else ""][0]
    for model, place in _SECTIONS.values():
        if name in _keys_of(model):
            return f"this key belongs {place}. Move it there"
    if close := get_close_matches(name.lower(), _keys_of(here), 1):
        return f"unknown key. If it is meant as {close[0]}, write that"
    return f"unknown key. Remove it, or write one of {', '.join(_keys_of(here))}"


def _keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]
