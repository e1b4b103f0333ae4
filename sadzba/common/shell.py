"""Writes a command so that the user can paste it into their own shell."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")


def format_command(words: Iterable[object]) -> str:
    """Return a command, or a part of one, as a line for the shell that Sadzba was started from."""
    # Git Bash sets MSYSTEM, and quotes as on Linux.
    is_windows = sys.platform == "win32" and "MSYSTEM" not in os.environ
    quote = _quote_for_windows if is_windows else _quote_for_posix
    return " ".join(quote(str(word)) for word in words)


def _quote_for_posix(word: str) -> str:
    """Quote a word for sh or bash, even a file's name that is not valid UTF-8."""
    if not any("\udc80" <= character <= "\udcff" for character in word):
        return shlex.quote(word)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"


def _quote_for_windows(word: str) -> str:
    """Quote a word for cmd or PowerShell. Both take double quotes, but escape different signs."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Only cmd sets PROMPT.
    if "PROMPT" in os.environ:
        escaped = re.sub(r'(\\+)(?=["%]|$)', r"\1\1", word).replace('"', '""').replace("%", '"^%"')
    else:
        escaped = re.sub(r'([`$"“”„])', r"`\1", word)
    return f'"{escaped}"'
