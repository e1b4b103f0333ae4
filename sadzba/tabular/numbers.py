"""Numbers as people write them. One that could be read in two ways is not read at all."""

from dataclasses import dataclass

import polars as pl

from sadzba.tabular.cells import TYPED

_SPACES = "[ \xa0\u202f\u2009']"
_SIGN = "^[+-]?"
_CANONICAL = _SIGN + r"(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"
_SPACED = _SIGN + rf"\d{{1,3}}({_SPACES}\d{{3}})+([.,]\d+)?$"
_OTHER = {".": ",", ",": "."}


def _either(mark: str) -> str:
    """1.234: thousands, or three decimals."""
    return _SIGN + rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}$"


def _grouped(mark: str) -> str:
    """1.234.567 or 1.234,5: the mark surely parts thousands."""
    group = rf"[{mark}]\d{{3}}"
    return _SIGN + rf"[1-9]\d{{0,2}}(({group}){{2,}}|({group})+[{_OTHER[mark]}]\d+)$"


@dataclass(frozen=True)
class NumberStyle:
    """What a table's other cells and its separator tell about 1.234 and 1,234."""

    decimal_marks: frozenset[str]
    thousands_marks: frozenset[str]

    @classmethod
    def of(cls, cells: pl.Series, separator: str) -> "NumberStyle":
        typed = cells.str.starts_with(TYPED)
        texts = cells.filter(~typed & cells.str.contains("[.,]")).str.replace(r"[^\d]+$", "")
        thousands = {mark for mark in _OTHER if texts.str.contains(_grouped(mark)).any()}
        shown = {_OTHER[mark] for mark in thousands} | {
            mark
            for mark in _OTHER
            if (
                texts.str.contains(_SIGN + rf"(\d|{_SPACES})*[{mark}]\d+$")
                & ~texts.str.contains(_either(mark))
            ).any()
        }
        usual = {",": {"."}, ";": {","}}.get(separator, {".", ","})
        if len(shown) > 1:
            return cls(frozenset(), frozenset())
        return cls(frozenset(shown or usual), frozenset(thousands))

    def ambiguous(self, text: pl.Expr) -> pl.Expr:
        unknown = _OTHER.keys() - self.decimal_marks - self.thousands_marks
        return pl.any_horizontal(
            pl.lit(False), *(text.str.contains(_either(mark)) for mark in unknown)
        )

    def canonical(self, cell: pl.Expr) -> pl.Expr:
        """The number as text with a decimal point and nothing else; null if it is none."""
        text = cell.str.replace("^[−–]", "-")
        text = (
            pl.when(text.str.contains(_SPACED))
            .then(text.str.replace_all(_SPACES, ""))
            .otherwise(text)
        )
        plain = pl.when(self.ambiguous(cell)).then(None)
        for mark in _OTHER:
            parted = _grouped(mark) + (f"|{_either(mark)}" if mark in self.thousands_marks else "")
            plain = plain.when(text.str.contains(parted)).then(
                text.str.replace_all(mark, "", literal=True)
            )  # type: ignore[assignment]
        figure = plain.otherwise(text).str.strip_prefix(TYPED).str.replace(",", ".", literal=True)
        return pl.when(figure.str.contains(_CANONICAL)).then(figure.str.strip_prefix("+"))
