"""Reads a DATA folder's settings.toml."""

import tomllib

from pydantic import ValidationError

from flows.basics.errors import InputError
from schemas.settings import Settings

SETTINGS_FILE = "settings.toml"


def settings_in(content: bytes) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(content.decode("utf-8-sig")))
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, it['loc']))}: {it['msg']}" for it in error.errors())
        raise InputError(f"{SETTINGS_FILE}: {'; '.join(faults)}. Correct it.") from None
    except ValueError as error:
        raise InputError(f"{SETTINGS_FILE}: {error}. Correct it.") from None
