"""A decision's prices and other terms as flat lists, to be shown and compared."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from pydantic import BaseModel

from schemas.names import RK_TERM_MONTHS
from tariffs import terms
from tariffs.decision import Decision, TgPhiTable, TransformerTable

_PER_MONTH = {"per_ampere": "A", "flat": "month"}


@dataclass(frozen=True)
class Entry:
    rate: str
    key: str
    value: Decimal | str
    clause: str
    per: str = ""
    """What a price is for. It is empty for any other term."""

    def priced_as(self, other: "Entry") -> "Entry":
        """The same price in the other's unit, where one is per kilo and the other per mega."""
        if not isinstance(self.value, Decimal) or self.per[1:] != other.per[1:]:
            return self
        shift = {("k", "M"): 3, ("M", "k"): -3}.get((self.per[:1], other.per[:1]))
        return replace(self, value=self.value.scaleb(shift), per=other.per) if shift else self


def entries_of(decision: Decision) -> list[Entry]:
    entries: list[Entry] = []
    for name, rate in decision.full_rates.items():
        stated = {"break_points": rate.break_points} if rate.break_points else dict(rate)
        for key, term in stated.items():
            if key != "group":
                entries += _entries(name, key, term, "")
    for key in ("levies", "events", "tg_phi", "transformer_kvarh"):
        entries += _entries("", key, getattr(decision, key), "")
    return entries


def _entries(rate: str, key: str, term: object, clause: str) -> Iterator[Entry]:
    if not isinstance(term, BaseModel):
        if term is not None and term is not False:
            yield Entry(rate, key, _text(term), clause)
        return
    clause = getattr(term, "clause", clause)
    listed, figures = _figures(key, term)
    for name, value, per in figures:
        yield Entry(rate, f"{key} {name}".strip(), value, clause, per)
    # A default that decides an amount is shown as if it were stated.
    defaults = isinstance(term, terms.Feeder | terms.TractionGroup)
    shown = set(dict(term)) if defaults else term.model_fields_set
    if shown == {"clause"}:
        yield Entry(rate, key, "yes", clause)
    for name, value in term:
        if name not in (*listed, "clause") and name in shown:
            yield from _entries(rate, f"{key}.{name}", value, clause)


def _figures(key: str, term: BaseModel) -> tuple[list[str], list[tuple[str, Decimal | str, str]]]:
    """The fields that hold the term's prices or table, and those as name, value and unit."""
    match term:
        case terms.Reserved():
            fields = [f"price_{it}" for it in RK_TERM_MONTHS]
            return [*fields, "unit"], [(it[6:], getattr(term, it), term.unit) for it in fields]
        case terms.Breaker():
            fields = ["bands", "per_ampere_above", "one_phase_per_ampere"]
            return fields, list(_breaker_prices(term))
        case terms.PerInstalled():
            return ["price", "watts"], [("", term.price, f"{term.watts} W")]
        case terms.Price() | terms.PowerPrice() if term.price is not None:
            return ["price", "unit"], [("", term.price, _PER_MONTH.get(key) or dict(term)["unit"])]
        case TgPhiTable():
            return ["bands"], [(f"from {it.tg_from}", f"{it.percent} %", "") for it in term.bands]
        case TransformerTable():
            return ["rows"], [
                (f"{it.kva} kVA", f"old {_text(it.old)}; new {_text(it.new)}", "")
                for it in term.rows
            ]
    return [], []


def _breaker_prices(breaker: terms.Breaker) -> Iterator[tuple[str, Decimal, str]]:
    above = f"above 3×{max(band.up_to or 0 for band in breaker.bands)} A"
    for band in breaker.bands:
        yield f"up to 3×{band.up_to} A" if band.up_to else above, band.price, "month"
    if breaker.per_ampere_above is not None:
        yield above, breaker.per_ampere_above, "A"
    if breaker.one_phase_per_ampere is not None:
        yield f"above 1×{breaker.one_phase_up_to} A", breaker.one_phase_per_ampere, "A"


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "yes" if value is True else str(value)
