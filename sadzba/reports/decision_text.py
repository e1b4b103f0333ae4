"""Formats price decisions as text, for `sadzba tariffs`."""

from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal

from sadzba.common.text import align_columns, format_count
from sadzba.inputs.decisions import DecisionFile
from tariffs.decision import Decision
from tariffs.entries import Entry, list_entries


def format_decision_title(decision: Decision) -> str:
    """Return one line with a decision's number, operator, dates and currency."""
    return (
        f"{decision.number}: {decision.operator} ({decision.name}), {decision.valid_from} to "
        f"{decision.valid_to}, in {decision.currency}"
    )


def format_decision_list(files: list[DecisionFile]) -> list[str]:
    """Return a table with one line per decision."""
    rows = [["operator", "decision", "from", "to", "currency", "source", "rates"]]
    for file in files:
        decision = file.decision
        source = "shipped" if file.shipped else str(file.path)
        dates = str(decision.valid_from), str(decision.valid_to)
        rates = " ".join(decision.full_rates)
        rows.append([decision.operator, decision.number, *dates, decision.currency, source, rates])
    return align_columns(rows)


def format_decision(decision: Decision) -> Iterator[str]:
    """Yield the lines that list all of a decision's prices and other terms, with their clauses."""
    prices, terms = [], []
    for entry in list_entries(decision):
        if entry.per:
            unit = f"{decision.currency}/{entry.per}"
            prices.append([entry.rate, entry.key, f"{entry.value:f}", unit, entry.clause])
        else:
            terms.append([entry.rate, entry.key, str(entry.value), entry.clause])
    yield format_decision_title(decision)
    yield from ["", "Prices, without VAT. Those for capacity are per month."]
    yield from align_columns([["rate", "price", "", "unit", "clause"], *prices], right={2})
    yield from ["", "Other terms", *align_columns([["rate", "term", "", "clause"], *terms])]


def format_decision_comparison(old: Decision, new: Decision) -> Iterator[str]:
    """Yield the lines that compare every price of two decisions, and list the changed terms."""
    old_entries = {(entry.rate, entry.key): entry for entry in list_entries(old)}
    new_entries = {(entry.rate, entry.key): entry for entry in list_entries(new)}
    prices, terms = [], []
    for rate, key in new_entries | old_entries:
        before, after = old_entries.get((rate, key)), new_entries.get((rate, key))
        if (before and before.per) or (after and after.per):
            change = _format_price_change(before, after, old.currency, new.currency)
            prices.append([rate, key, *change])
            continue
        old_value, new_value = _format_entry_value(before), _format_entry_value(after)
        # The terms of a rate that was added or dropped are not listed one by one.
        if old_value != new_value and (not rate or rate in old.full_rates.keys() & new.full_rates):
            terms.append([rate, key, old_value, new_value])
    yield from [f"Old  {format_decision_title(old)}", f"New  {format_decision_title(new)}", ""]
    header = ["rate", "price", "old", "new", "difference", "percent", "unit"]
    yield from align_columns([header, *prices], right={2, 3, 4, 5})
    if terms:
        yield from ["", f"{format_count(len(terms), 'other term')} changed"]
        yield from align_columns([["rate", "term", "old", "new"], *terms])


def _format_price_change(
    old: Entry | None, new: Entry | None, old_currency: str, new_currency: str
) -> list[str]:
    """Return five cells: the old and new price, their difference, its percentage, and the unit.

    The difference is empty unless both prices can be given in the same unit and currency.
    """
    if old and new:
        old = old.to_unit_of(new)
    pairs = ((old, old_currency), (new, new_currency))
    units = [f"{currency}/{entry.per}" for entry, currency in pairs if entry]
    difference = percent = ""
    if old and new and units[0] == units[1]:
        change = Decimal(new.value) - Decimal(old.value)
        difference = f"{change:+f}"
        if old.value:
            share = 100 * change / Decimal(old.value)
            percent = f"{share.quantize(Decimal('0.01'), ROUND_HALF_UP):+f} %"
    unit = " to ".join(dict.fromkeys(units))
    return [_format_entry_value(old), _format_entry_value(new), difference, percent, unit]


def _format_entry_value(entry: Entry | None) -> str:
    if entry is None:
        return "-"
    return f"{entry.value:f}" if isinstance(entry.value, Decimal) else entry.value
