"""Flattens a price decision into a list of its prices and terms, to show or compare them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from pydantic import BaseModel

from schemas.names import RK_TERM_MONTHS
from tariffs import terms
from tariffs.decision import Decision, TgPhiTable, TransformerTable

_IMPLIED_UNITS = {"per_ampere": "A", "flat": "month"}


@dataclass(frozen=True)
class Entry:
    """One price or other term of a decision. `rate` is empty if it applies to every rate."""

    rate: str
    key: str
    value: Decimal | str
    clause: str
    per: str = ""
    """A price's unit, such as "MWh". It is empty for a term that isn't a price."""

    def to_unit_of(self, other: "Entry") -> "Entry":
        """Return this price in the other's unit, if one is per kilo and the other per mega."""
        if not isinstance(self.value, Decimal) or self.per[1:] != other.per[1:]:
            return self
        shift = {("k", "M"): 3, ("M", "k"): -3}.get((self.per[:1], other.per[:1]))
        return replace(self, value=self.value.scaleb(shift), per=other.per) if shift else self


def list_entries(decision: Decision) -> list[Entry]:
    """Return every price and term of a decision: each rate's, and then those that all share."""
    entries: list[Entry] = []
    for name, rate in decision.full_rates.items():
        stated = {"break_points": rate.break_points} if rate.break_points else dict(rate)
        for key, term in stated.items():
            if key != "group":
                entries += _flatten_term(name, key, term, "")
    for key in ("levies", "events", "tg_phi", "transformer_kvarh"):
        entries += _flatten_term("", key, getattr(decision, key), "")
    return entries


def _flatten_term(rate: str, key: str, term: object, clause: str) -> Iterator[Entry]:
    """Yield an entry for each value in a term. A nested term inherits its parent's clause."""
    if not isinstance(term, BaseModel):
        if term is not None and term is not False:
            yield Entry(rate, key, _format_value(term), clause)
        return
    clause = getattr(term, "clause", clause)
    figure_fields, figures = _list_figures(key, term)
    for name, value, per in figures:
        yield Entry(rate, f"{key} {name}".strip(), value, clause, per)
    # A default that decides an amount is shown as if it were stated.
    shows_defaults = isinstance(term, terms.Feeder | terms.TractionGroup)
    shown = set(dict(term)) if shows_defaults else term.model_fields_set
    if shown == {"clause"}:
        yield Entry(rate, key, "yes", clause)
    for name, value in term:
        if name not in (*figure_fields, "clause") and name in shown:
            yield from _flatten_term(rate, f"{key}.{name}", value, clause)


def _list_figures(
    key: str, term: BaseModel
) -> tuple[list[str], list[tuple[str, Decimal | str, str]]]:
    """Return the fields that hold a term's prices or table, and their (name, value, unit) rows."""
    match term:
        case terms.Reserved():
            fields = {rk_type: f"price_{rk_type}" for rk_type in RK_TERM_MONTHS}
            return [*fields.values(), "unit"], [
                (rk_type, getattr(term, field), term.unit) for rk_type, field in fields.items()
            ]
        case terms.Breaker():
            price_fields = ["bands", "per_ampere_above", "one_phase_per_ampere"]
            return price_fields, list(_iter_breaker_prices(term))
        case terms.PerInstalled():
            return ["price", "watts"], [("", term.price, f"{term.watts} W")]
        case terms.Price() | terms.PowerPrice() | terms.ExportOverrun() if term.price is not None:
            unit = _IMPLIED_UNITS[key] if key in _IMPLIED_UNITS else dict(term)["unit"]
            return ["price", "unit"], [("", term.price, unit)]
        case TgPhiTable():
            return ["bands"], [
                (f"from {band.tg_from}", f"{band.percent} %", "") for band in term.bands
            ]
        case TransformerTable():
            return ["rows"], [
                (
                    f"{row.kva} kVA",
                    f"old {_format_value(row.old)}; new {_format_value(row.new)}",
                    "",
                )
                for row in term.rows
            ]
    return [], []


def _iter_breaker_prices(breaker: terms.Breaker) -> Iterator[tuple[str, Decimal, str]]:
    """Yield the name, price and unit of each breaker band, and of the amperes above the bands."""
    above = f"above 3×{max(band.up_to or 0 for band in breaker.bands)} A"
    for band in breaker.bands:
        yield f"up to 3×{band.up_to} A" if band.up_to else above, band.price, "month"
    if breaker.per_ampere_above is not None:
        yield above, breaker.per_ampere_above, "A"
    if breaker.one_phase_per_ampere is not None:
        yield f"above 1×{breaker.one_phase_up_to} A", breaker.one_phase_per_ampere, "A"


def _format_value(value: object) -> str:
    """Return a value as text. True is "yes", and a list is joined with commas."""
    if isinstance(value, list):
        return ", ".join(map(_format_value, value))
    return "yes" if value is True else str(value)
