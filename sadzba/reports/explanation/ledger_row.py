"""Puts the figures of a ledger row into sentences, and shows how they were rounded."""

from decimal import ROUND_DOWN, Decimal, localcontext
from typing import Any

import polars as pl

from sadzba.common.line_formula import WIDE
from sadzba.reports.wording.language import Language

_SMALLEST_SHOWN = Decimal("0.000001")


class LedgerRow:
    """One invoice, span or line of the ledger. Its columns can be read as attributes."""

    def __init__(self, values: dict[str, Any], language: Language) -> None:
        self.values = values
        self.language = language

    def __getattr__(self, name: str) -> Any:
        try:
            return self.values[name]
        except KeyError:
            raise AttributeError(name) from None

    def has_arrangement(self, name: str) -> bool:
        """Return whether a span's column `arrangements` lists this special term or event."""
        return name in (self.arrangements or "").split(",")

    def say(self, sentence: str, /, cite: str | None = None, **extra_values: object) -> str:
        """Translate a sentence, and fill its placeholders from the row and `extra_values`.

        `cite` names a rule in the span's column `clauses`. If the ledger has that rule's clause,
        it is cited in brackets before the sentence's last punctuation mark.
        """
        text = self.language.translate_and_fill(sentence, self.values | extra_values)
        if cite and (clause := self.parse_pairs("clauses").get(cite)):
            return f"{text[:-1]} ({self.format_citation(clause)}){text[-1]}"
        return text

    def format_citation(self, clause: str) -> str:
        """Return the number of the row's price decision, followed by the clause."""
        return f"{self.decision}, {clause}"

    def parse_pairs(self, column: str) -> dict[str, str]:
        """Return a column that reads "name: text; name: text" as a dict."""
        entries = (self.values[column] or "").split("; ")
        pairs = (entry.partition(": ") for entry in entries if entry)
        return {name: text for name, _, text in pairs}


def wrap_rows(table: pl.DataFrame, language: Language) -> list[LedgerRow]:
    """Return each row of a ledger table as a `LedgerRow`."""
    return [LedgerRow(row, language) for row in table.rows(named=True)]


def compute_unrounded_amount(line: LedgerRow) -> Decimal:
    """Return a line's amount before it was rounded to the cent."""
    with localcontext(WIDE):
        return Decimal(
            line.quantity * line.unit_price * line.factor * line.numerator / line.denominator
        )


def get_quantity_in_kilo(line: LedgerRow) -> Decimal:
    """Return a line's quantity in kW or kWh, even if it is priced in MW or MWh."""
    return Decimal(line.quantity * (1000 if line.unit.startswith("M") else 1))


def format_rounding(exact: Decimal, rounded: Decimal, language: Language, places: int = 2) -> str:
    """Return "12.3456, rounded to 12.35", or just the number if rounding didn't change it."""
    rounded_text = language.locale.number(rounded, places)
    if exact == rounded:
        return rounded_text
    return language.say(
        "{exact}, rounded to {rounded}",
        exact=format_truncated(exact, language),
        rounded=rounded_text,
    )


def format_truncated(value: Decimal, language: Language) -> str:
    """Return a number with at most six decimals, followed by "…" if it has more."""
    truncated = value.quantize(_SMALLEST_SHOWN, ROUND_DOWN, WIDE)
    if truncated == value:
        return language.locale.number(truncated)
    return f"{language.locale.number(truncated, 6)}…"
