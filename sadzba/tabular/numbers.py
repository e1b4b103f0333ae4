"""Parses numbers as people write them. One that could be read in two ways is not read at all."""

from dataclasses import dataclass

import polars as pl

from sadzba.tabular.cells import NUMBER_MARK

_SPACES = "[ \xa0\u202f\u2009']"
_SIGN = "^[+-]?"
_NORMALIZED = _SIGN + r"(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"
_SPACED_THOUSANDS = _SIGN + rf"\d{{1,3}}({_SPACES}\d{{3}})+([.,]\d+)?$"
_MARKS = (".", ",")
_OTHER_MARK = {".": ",", ",": "."}
_DECIMAL_MARKS_BY_SEPARATOR = {",": {"."}, ";": {","}}


def _ambiguous_pattern(mark: str) -> str:
    """Match a number like 1.234, where the mark may separate thousands or three decimals."""
    return _SIGN + rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def _thousands_pattern(mark: str) -> str:
    """Match a number like 1.234.567 or 1.234,5, where the mark can only separate thousands."""
    group = rf"[{mark}]\d{{3}}"
    return _SIGN + rf"[1-9]\d{{0,2}}(({group}){{2,}}|({group})+[{_OTHER_MARK[mark]}]\d+)$"


@dataclass(frozen=True)
class NumberStyle:
    """How one table uses "." and "," in numbers, which decides what 1.234 and 1,234 mean."""

    decimal_marks: frozenset[str]
    thousands_marks: frozenset[str]

    @classmethod
    def detect(cls, cells: pl.Series, separator: str) -> "NumberStyle":
        """Find the style from the cells that have only one reading, or else from the separator."""
        is_stored_as_number = cells.str.starts_with(NUMBER_MARK)
        texts = cells.filter(~is_stored_as_number & cells.str.contains("[.,]"))
        texts = texts.str.replace(r"[^\d]+$", "")
        thousands = {mark for mark in _MARKS if texts.str.contains(_thousands_pattern(mark)).any()}
        decimal = {_OTHER_MARK[mark] for mark in thousands}
        for mark in _MARKS:
            has_one_mark = texts.str.contains(_SIGN + rf"(\d|{_SPACES})*[{mark}]\d+$")
            if (has_one_mark & ~texts.str.contains(_ambiguous_pattern(mark))).any():
                decimal.add(mark)
        if len(decimal) > 1:
            return cls(frozenset(), frozenset())
        usual = _DECIMAL_MARKS_BY_SEPARATOR.get(separator, set(_MARKS))
        return cls(frozenset(decimal or usual), frozenset(thousands))

    def is_ambiguous(self, text: pl.Expr) -> pl.Expr:
        """Return true for a number like 1.234 if the meaning of its mark is unknown."""
        unknown_marks = set(_MARKS) - self.decimal_marks - self.thousands_marks
        return pl.any_horizontal(
            pl.lit(False), *(text.str.contains(_ambiguous_pattern(mark)) for mark in unknown_marks)
        )

    def normalize(self, cell: pl.Expr) -> pl.Expr:
        """Rewrite a number such as "1 234,5" as "1234.5". Return null if it can't be read."""
        text = cell.str.replace("^[−–]", "-")
        text = (
            pl.when(text.str.contains(_SPACED_THOUSANDS))
            .then(text.str.replace_all(_SPACES, ""))
            .otherwise(text)
        )
        ungrouped = pl.when(self.is_ambiguous(cell)).then(None)
        for mark in _MARKS:
            pattern = _thousands_pattern(mark)
            if mark in self.thousands_marks:
                pattern += f"|{_ambiguous_pattern(mark)}"
            ungrouped = ungrouped.when(text.str.contains(pattern)).then(
                text.str.replace_all(mark, "", literal=True)
            )  # type: ignore[assignment]
        number = ungrouped.otherwise(text).str.strip_prefix(NUMBER_MARK)
        number = number.str.replace(",", ".", literal=True)
        return pl.when(number.str.contains(_NORMALIZED)).then(number.str.strip_prefix("+"))
