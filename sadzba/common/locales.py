"""Numbers, money, dates and units, as an English or a Slovak reader writes them."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Context, Decimal

NO_BREAK = "\N{NO-BREAK SPACE}"
_SLOVAK_MONTHS = ("január", "február", "marec", "apríl", "máj", "jún", "júl", "august",
                  "september", "október", "november", "december")  # fmt: skip
_SLOVAK_WORDS = {"month": "mes.", "CET": "SEČ", "CEST": "SELČ"}


def round_half_up(value: Decimal, places: int) -> Decimal:
    """Round a number of any length to `places` decimals, with halves away from zero."""
    return value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, Context(prec=80))


@dataclass(frozen=True)
class Locale:
    """Formats values in English, with ISO dates: 3,220.00 and 2018-01-31."""

    code: str

    def number(self, value: Decimal | int, places: int | None = None) -> str:
        """Format a number to `places` decimals, or else with all its digits but trailing zeros."""
        if places is not None:
            return f"{Decimal(value):,.{places}f}"
        text = f"{Decimal(value):,f}"
        return text.rstrip("0").rstrip(".") if "." in text else text

    def rounded(self, value: Decimal, places: int = 3) -> str:
        """Format a number to at most `places` decimals, with halves rounded up."""
        return self.number(round_half_up(value, places))

    def days(self, count: int) -> str:
        """Format a number of days."""
        return f"{count} {'day' if count == 1 else 'days'}"

    def money(self, amount: Decimal) -> str:
        """Format an amount with two decimals."""
        return self.number(amount, 2)

    def unit(self, name: str) -> str:
        """Translate the name of a unit or of a time zone."""
        return name

    def day(self, day: date) -> str:
        """Format a date."""
        return f"{day:%Y-%m-%d}"

    def month(self, month: object) -> str:
        """Format a month, given as a `Month` or as "2018-01"."""
        return str(month)

    def moment(self, moment: datetime) -> str:
        """Format a local time with its zone, because one hour in autumn comes twice."""
        return f"{self.day(moment)} {moment:%H:%M} {self.unit(f'{moment:%Z}')}"


class _Slovak(Locale):
    """Formats values in Slovak, with no-break spaces: 3 220,00 and 31. 1. 2018."""

    def number(self, value: Decimal | int, places: int | None = None) -> str:
        return super().number(value, places).replace(",", NO_BREAK).replace(".", ",")

    def unit(self, name: str) -> str:
        return _SLOVAK_WORDS.get(name, name)

    def days(self, count: int) -> str:
        if count == 1:
            return "1 deň"
        return f"{count} {'dni' if 2 <= count <= 4 else 'dní'}"

    def day(self, day: date) -> str:
        return f"{day.day}.{NO_BREAK}{day.month}.{NO_BREAK}{day.year}"

    def month(self, month: object) -> str:
        year, number = str(month).split("-")
        return f"{_SLOVAK_MONTHS[int(number) - 1]} {year}"


ENGLISH, SLOVAK = Locale("en"), _Slovak("sk")
LOCALES = {locale.code: locale for locale in (ENGLISH, SLOVAK)}
