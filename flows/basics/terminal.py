"""Prints text that may hold users' ids, which must not steer the terminal."""

import re
from collections.abc import Iterable

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def harmless(text: str) -> str:
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def show(lines: Iterable[str]) -> None:
    print(harmless("\n".join(lines)))
