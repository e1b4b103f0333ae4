"""A row of the ledger, as something to put in sentences."""

from typing import Any

import polars as pl

from sadzba.reports.wording.language import Language


class Facts:
    """Its columns are attributes, and `say` fills them into a sentence."""

    def __init__(self, row: dict[str, Any], language: Language) -> None:
        self.row, self.language = row, language

    def __getattr__(self, name: str) -> Any:
        try:
            return self.row[name]
        except KeyError:
            raise AttributeError(name) from None

    def has(self, arrangement: str) -> bool:
        return arrangement in (self.arrangements or "").split(",")

    def say(self, sentence: str, /, by: str | None = None, **more: object) -> str:
        """`by` names the mechanism whose clause to cite, if the ledger has that clause."""
        said = self.language.filled(sentence, self.row | more)
        if by and (clause := self.listed("clauses").get(by)):
            return f"{said[:-1]} ({self.cited(clause)}){said[-1]}"
        return said

    def cited(self, clause: str) -> str:
        return f"{self.decision}, {clause}"

    def listed(self, column: str) -> dict[str, str]:
        """Of a column that reads `name: text; name: text`."""
        pairs = (it.partition(": ") for it in (self.row[column] or "").split("; ") if it)
        return {name: text for name, _, text in pairs}


def facts_of(table: pl.DataFrame, language: Language) -> list[Facts]:
    return [Facts(row, language) for row in table.rows(named=True)]
