"""Translates sentences, and formats their numbers and dates as the language writes them."""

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

_DECIMAL_PLACES = {
    "tg_phi": 3,
    "tg_phi_limit": 3,
    "band_from": 3,
    "band_to": 3,
    "cos_phi": 2,
    "kw_over": 3,
}


@cache
def read_translations(name: str) -> dict[str, Any]:
    """Return the content of NAME.toml in this package."""
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Language:
    """English or Slovak."""

    locale: Locale

    @classmethod
    def of(cls, code: str) -> "Language":
        """Return the language with the code "en" or "sk"."""
        return cls(LOCALES[code])

    @property
    def is_english(self) -> bool:
        """Whether this is English, in which sentences need no translation."""
        return self.locale == ENGLISH

    def say(self, sentence: str, /, **values: object) -> str:
        """Translate an English sentence, which must be a literal, and fill its placeholders."""
        return self.translate_and_fill(sentence, values)

    def translate_and_fill(self, sentence: str, values: dict[str, Any]) -> str:
        """Translate an English sentence, and fill its placeholders. Extra values are ignored."""
        if not self.is_english:
            sentence = read_translations(self.locale.code).get(sentence, sentence)
        used = {name: value for name, value in values.items() if f"{{{name}}}" in sentence}
        return sentence.format(
            **{name: self.format_value(value, name) for name, value in used.items()}
        )

    def format_value(self, value: object, name: str = "") -> str:
        """Return a value as text. The `name` of its column may set the decimal places."""
        match value:
            case Decimal():
                # The ledger keeps money, and nothing else, to two decimal places.
                is_money = value.as_tuple().exponent == -2
                return self.locale.number(value, _DECIMAL_PLACES.get(name, 2 if is_money else None))
            case int():
                return self.locale.number(value)
            case datetime():
                return self.locale.moment(value)
            case date():
                return self.locale.day(value)
            case Month():
                return self.locale.month(value)
        return "" if value is None else str(value)

    def name_item(self, name: str) -> str:
        """Return the label of an invoice's item, or of "net" or "total"."""
        if name in ITEM_LABELS:
            slovak, english = ITEM_LABELS[name]
            return english if self.is_english else slovak
        return {"net": self.say("Net"), "total": self.say("Total")}[name]

    def name_severity(self, name: str) -> str:
        """Return the word for a finding's severity."""
        say = self.say
        return {"held": say("held"), "warning": say("warning"), "notice": say("notice")}[name]

    def describe_finding(self, code: str) -> str:
        """Return what a finding's code means to a customer. It names no person and no file."""
        if sentences := read_translations("findings").get(code):
            return str(sentences[self.locale.code])
        return self.say("The operator can give the details of the finding {code}.", code=code)
