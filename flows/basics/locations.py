"""The paths that a user gives."""

from pathlib import Path

Location = Path
"""Where a DATA folder is."""


def location(text: str) -> Location:
    return local_path(text)


def local_path(text: str) -> Path:
    return Path(text).expanduser()
