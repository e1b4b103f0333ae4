"""Reads a DATA folder's settings.toml. An error names the line or the key."""

from difflib import get_close_matches

from pydantic import BaseModel, ValidationError

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.inputs.config_files import ValidationFault, decode_text, describe_fault, parse_toml
from sadzba.tabular.sheets import read_bytes
from schemas.parties import Seller
from schemas.settings import AcceptedPrice, Settings, Thresholds

SETTINGS_FILE = "settings.toml"
# Each section of the file, with its model and the place where its keys belong.
_SECTIONS: dict[str, tuple[type[BaseModel], str]] = {
    "": (Settings, "at the top of the file, above any line in [brackets]"),
    "doubts": (Thresholds, "under [doubts]"),
    "sellers": (Seller, "under [sellers.OPERATOR]"),
    "accepted_prices": (AcceptedPrice, "in an entry of accepted_prices"),
}
_ACCEPTED_PRICE = '{ operator = "park", item = "losses", price = 0.05 }'


def read_settings(data: Location | None) -> Settings:
    """Return a DATA folder's settings, or the defaults if it has no settings.toml."""
    if data and (data / SETTINGS_FILE).exists():
        return parse_settings(read_bytes(data / SETTINGS_FILE))
    return Settings()


def parse_settings(content: bytes) -> Settings:
    """Parse and validate the bytes of a settings.toml."""
    values = parse_toml(SETTINGS_FILE, decode_text(SETTINGS_FILE, content))
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        faults = (describe_fault(fault, _suggest_fix(fault)) for fault in error.errors())
        raise InputError("\n".join(f"{SETTINGS_FILE}: {fault}." for fault in faults)) from None


def _suggest_fix(fault: ValidationFault) -> str | None:
    """Return advice for a fault in the file's structure, or None where the usual advice will do."""
    path = fault["loc"]
    if fault["type"] == "list_type":
        return f"write a list, as [{_ACCEPTED_PRICE}]"
    if fault["type"] in ("model_type", "dict_type"):
        if path[0] == "accepted_prices":
            return f"write each price as {_ACCEPTED_PRICE}"
        return f"this is a section: write its keys {_SECTIONS[path[0]][1]}"
    if fault["type"] == "extra_forbidden":
        return _explain_unknown_key(path[-1], section=path[0] if len(path) > 1 else "")
    return None


def _explain_unknown_key(key: str, section: str) -> str:
    """Say where a key belongs, or what it may have meant.

    A key below a [heading] belongs to that section, which is easy to overlook.
    """
    for model, place in _SECTIONS.values():
        if key in _list_keys(model):
            return f"this key belongs {place}. Move it there"
    known = _list_keys(_SECTIONS[section][0])
    if close := get_close_matches(key.lower(), known, 1):
        return f"unknown key. If it is meant as {close[0]}, write that"
    return f"unknown key. Remove it, or write one of {', '.join(known)}"


def _list_keys(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]
