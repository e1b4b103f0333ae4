"""Settles Slovak electricity distribution charges.

The names in `__all__` are the public Python API. They are imported on first use, so that
`sadzba --help` doesn't wait for Polars.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sadzba.common.errors import InputError

if TYPE_CHECKING:
    from sadzba.api import Settlement, settle_frames
    from sadzba.ledger.reading import read_ledger

__all__ = ["InputError", "Settlement", "read_ledger", "settle_frames"]

_MODULES = {
    "Settlement": "sadzba.api",
    "settle_frames": "sadzba.api",
    "read_ledger": "sadzba.ledger.reading",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'sadzba' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
