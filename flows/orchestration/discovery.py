"""Tells that there is no Prefect server without importing Prefect, which takes seconds."""

import os
import re
from contextlib import suppress
from pathlib import Path

_TELLING = ("PREFECT_API_URL", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH")
_SETTING = re.compile(rb"prefect_(api_url|home|profile)|tool\.prefect", re.IGNORECASE)


def may_have_server() -> bool:
    """False only if no place in which Prefect or `sadzba serve` would name one does so."""
    variables = {name.upper(): value for name, value in os.environ.items() if value}
    home = Path(variables.get("PREFECT_HOME", "~/.prefect")).expanduser()
    return (
        any(name in variables for name in _TELLING)
        or any(it.exists() for it in (home / "sadzba-serve.url", Path("prefect.toml")))
        or any(map(_sets_one, (home / "profiles.toml", Path(".env"), Path("pyproject.toml"))))
    )


def _sets_one(path: Path) -> bool:
    with suppress(OSError):
        return bool(_SETTING.search(path.read_bytes()))
    return False
