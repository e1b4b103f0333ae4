"""Parses the configuration files that people edit by hand, and explains what is wrong in one."""

import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

from sadzba.common.errors import InputError
from sadzba.tabular.encodings import convert_to_utf8

ValidationFault = Mapping[str, Any]
"""One item of a pydantic `ValidationError.errors()`."""

_NUMBER = "write a number with a decimal point and no quotes, as 2.5"
# pydantic's error types, in a clerk's words.
_FIXES = {
    "missing": "this key is required",
    "extra_forbidden": "unknown key: check its spelling, or remove it",
    "bool_type": "write true or false, in lower case and without quotes",
    "int_type": "write a whole number, without quotes",
    "float_type": _NUMBER,
    "decimal_type": _NUMBER,
    "decimal_parsing": _NUMBER,
    "date_type": "write a date without quotes, as 2026-01-01",
    "string_type": "write it in quotes",
    "greater_than": "write a number above {gt}",
    "greater_than_equal": "write a number of at least {ge}",
    "less_than_equal": "write a number of at most {le}",
}
# The first pattern that matches the parser's error or the faulty line gives the fix.
_SYNTAX_FIXES = {
    r"^(Cannot|Duplicate)": "A key or a section is there twice: keep one, or add the [heading] "
    "that is missing above it",
    "[„“”‚‘’]": 'Use straight quotes ("), as a plain text editor writes them',
    r"=\s*\d+,\d": "Numbers take a decimal point",
    r"\\": "Put text with a backslash in single quotes",
    "": "Write key = value. Text takes quotes, and true and false are in lower case",
}


def decode_text(name: str, content: bytes) -> str:
    """Return a file's text, from UTF-8, UTF-16 or cp1250, with Unix line endings."""
    try:
        return re.sub(r"\r\n?", "\n", convert_to_utf8(name, content).decode("utf-8-sig"))
    except InputError:
        raise InputError(
            f"{name}: this is not plain text in one encoding. Save it as UTF-8 text."
        ) from None


def parse_toml(name: str, text: str, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    """Parse TOML. A syntax error quotes the line, and suggests a fix."""
    try:
        return tomllib.loads(text, parse_float=parse_float)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line = lines[number - 1].strip()[:100]
        evidence = f"{error} {line}"
        fix = next(fix for pattern, fix in _SYNTAX_FIXES.items() if re.search(pattern, evidence))
        raise InputError(
            f"{name}, line {number}: `{line}` can't be read, as it is not valid TOML. {fix}."
        ) from None


def format_key(fault: ValidationFault) -> str:
    """Return the key that a fault is about, as "rates.C1.bands[2].price". Items count from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    return "".join(parts).removeprefix(".")


def describe_fault(fault: ValidationFault, fix: str | None = None) -> str:
    """Return a fault as "key: what to do". `fix` replaces the usual advice for its type."""
    if not fix and fault["type"] in _FIXES:
        fix = _FIXES[fault["type"]].format_map(fault.get("ctx", {}))
    fix = fix or fault["msg"].removeprefix("Value error, ")
    key = format_key(fault)
    return f"{key}: {fix}" if key else fix
