"""Price decisions as text: one in full, or two side by side."""

from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal

from sadzba.common.text import align_columns, format_count
from sadzba.inputs.decision_files import DecisionFile
from tariffs.decision import Decision
from tariffs.listing import Entry, entries_of


def title(decision: Decision) -> str:
    return (
        f"{decision.number}: {decision.operator} ({decision.name}), {decision.valid_from} to "
        f"{decision.valid_to}, in {decision.currency}"
    )


def overview(files: list[DecisionFile]) -> list[str]:
    rows = [["operator", "decision", "from", "to", "currency", "source", "rates"]]
    for file in files:
        it, source = file.decision, "shipped" if file.shipped else str(file.path)
        dates = map(str, (it.valid_from, it.valid_to))
        rows.append([it.operator, it.number, *dates, it.currency, source, " ".join(it.full_rates)])
    return align_columns(rows)


def in_full(decision: Decision) -> Iterator[str]:
    entries = entries_of(decision)
    prices = [
        [it.rate, it.key, f"{it.value:f}", f"{decision.currency}/{it.per}", it.clause]
        for it in entries
        if it.per
    ]
    others = [[it.rate, it.key, str(it.value), it.clause] for it in entries if not it.per]
    yield from [title(decision), "", "Prices, without VAT. Those for capacity are per month."]
    yield from align_columns([["rate", "price", "", "unit", "clause"], *prices], right={2})
    yield from ["", "Other terms", *align_columns([["rate", "term", "", "clause"], *others])]


def compared(old: Decision, new: Decision) -> Iterator[str]:
    before, after = ({(it.rate, it.key): it for it in entries_of(one)} for one in (old, new))
    prices, others = [], []
    for key in after | before:
        was, now = before.get(key), after.get(key)
        if any(it and it.per for it in (was, now)):
            prices.append([*key, *_price_change(was, now, old.currency, new.currency)])
        elif _value(was) != _value(now) and (
            not key[0] or key[0] in old.full_rates.keys() & new.full_rates
        ):
            others.append([*key, _value(was), _value(now)])
    yield from [f"Old  {title(old)}", f"New  {title(new)}", ""]
    header = ["rate", "price", "old", "new", "difference", "percent", "unit"]
    yield from align_columns([header, *prices], right={2, 3, 4, 5})
    if others:
        yield from ["", f"{format_count(len(others), 'other term')} changed"]
        yield from align_columns([["rate", "term", "old", "new"], *others])


def _price_change(was: Entry | None, now: Entry | None, *currencies: str) -> list[str]:
    was = was.priced_as(now) if was and now else was
    units = [
        f"{currency}/{it.per}" for it, currency in zip((was, now), currencies, strict=True) if it
    ]
    difference = percent = ""
    if was and now and units[0] == units[1]:
        change = Decimal(now.value) - Decimal(was.value)
        difference = f"{change:+f}"
        if was.value:
            share = 100 * change / Decimal(was.value)
            percent = f"{share.quantize(Decimal('0.01'), ROUND_HALF_UP):+f} %"
    return [_value(was), _value(now), difference, percent, " to ".join(dict.fromkeys(units))]


def _value(entry: Entry | None) -> str:
    if entry is None:
        return "-"
    return f"{entry.value:f}" if isinstance(entry.value, Decimal) else entry.value
