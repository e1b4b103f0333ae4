"""A row of the ledger, as something to put in sentences."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from flows.basics.text import figure

_AS_PRINTED = {"tg_phi": 3, "tg_phi_limit": 3, "band_from": 3, "band_to": 3, "cos_phi": 2}


class Facts:
    """Its columns are attributes, and `say` fills them into a sentence."""

    def __init__(self, row: dict[str, Any]) -> None:
        self._row = row

    def __getattr__(self, name: str) -> Any:
        return self._row[name]

    def has(self, arrangement: str) -> bool:
        return arrangement in (self.arrangements or "").split(",")

    def say(self, sentence: str, **more: object) -> str:
        return sentence.format(
            **{name: _worded(name, it) for name, it in (self._row | more).items()}
        )


def _worded(name: str, value: object) -> object:
    if isinstance(value, Decimal):
        places = _AS_PRINTED.get(name, 2 if value.as_tuple().exponent == -2 else None)
        return f"{value:,.{places}f}" if places else figure(value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M %Z}"
    return f"{value:,}" if isinstance(value, int) else value
