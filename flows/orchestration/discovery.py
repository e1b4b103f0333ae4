"""Rules out a Prefect server without importing Prefect, which takes seconds."""

import os
import re
from contextlib import suppress
from pathlib import Path

_SERVER_VARIABLES = ("PREFECT_API_URL", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH")
_SETTING = re.compile(rb"prefect_(api_url|home|profile)|tool\.prefect", re.IGNORECASE)


def may_have_server() -> bool:
    """Return false only if no setting, profile or running `sadzba serve` could name a server."""
    variables = {name.upper(): value for name, value in os.environ.items() if value}
    home = Path(variables.get("PREFECT_HOME", "~/.prefect")).expanduser()
    return (
        any(name in variables for name in _SERVER_VARIABLES)
        or any(path.exists() for path in (home / "sadzba-serve.url", Path("prefect.toml")))
        or any(
            map(_mentions_server, (home / "profiles.toml", Path(".env"), Path("pyproject.toml")))
        )
    )


def _mentions_server(path: Path) -> bool:
    with suppress(OSError):
        return bool(_SETTING.search(path.read_bytes()))
    return False
