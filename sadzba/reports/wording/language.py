"""Says a sentence in a language, with its figures as that language writes them."""

import tomllib
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any

from sadzba.common.locales import ENGLISH, LOCALES, Locale
from schemas.names import ITEM_LABELS
from transforms.common.month import Month

_PLACES = {"tg_phi": 3, "tg_phi_limit": 3, "band_from": 3, "band_to": 3, "cos_phi": 2, "kw_over": 3}


@cache
def catalogue(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Language:
    locale: Locale

    @classmethod
    def of(cls, code: str) -> "Language":
        return cls(LOCALES[code])

    @property
    def is_english(self) -> bool:
        return self.locale == ENGLISH

    def say(self, sentence: str, /, **values: object) -> str:
        return self.filled(sentence, values)

    def filled(self, sentence: str, values: dict[str, Any]) -> str:
        if not self.is_english:
            sentence = catalogue(self.locale.code).get(sentence, sentence)
        named = {name: it for name, it in values.items() if f"{{{name}}}" in sentence}
        return sentence.format(**{name: self.written(it, name) for name, it in named.items()})

    def written(self, value: object, name: str = "") -> str:
        """The ledger keeps money, and nothing else, to two places."""
        match value:
            case Decimal():
                is_money = value.as_tuple().exponent == -2
                return self.locale.number(value, _PLACES.get(name, 2 if is_money else None))
            case int():
                return self.locale.number(value)
            case datetime():
                return self.locale.moment(value)
            case date():
                return self.locale.day(value)
            case Month():
                return self.locale.month(value)
        return "" if value is None else str(value)

    def item(self, name: str) -> str:
        """An invoice's item, or one of its sums."""
        if name in ITEM_LABELS:
            slovak, english = ITEM_LABELS[name]
            return english if self.is_english else slovak
        return {"net": self.say("Net"), "total": self.say("Total")}[name]

    def severity(self, name: str) -> str:
        say = self.say
        return {"held": say("held"), "warning": say("warning"), "notice": say("notice")}[name]

    def finding(self, code: str) -> str:
        """What a code means to a customer. Unlike a stored message, it names nobody and no file."""
        if sentences := catalogue("findings").get(code):
            return str(sentences[self.locale.code])
        return self.say("The operator can give the details of the finding {code}.", code=code)
