"""Price a DATA folder, month by month."""

from collections import Counter
from decimal import Decimal
from pathlib import Path

from .capacity import bill_capacity, set_group_rk
from .energy import bill_energy, bill_levies, bill_supply, levy_price
from .inputs import read_data
from .meter import measure
from .overruns import bill_overruns
from .prices import rounded
from .reactive import bill_reactive
from .spans import account, grouped, spans_in


def expected_amounts(data_dir, months):
    """Every amount but zeros, VAT included, by (month, point_id, customer_id, item)."""
    return amounts_of(read_data(Path(data_dir)), months)


def amounts_of(data, months):
    amounts = {}
    for month in months:
        for (point, customer), spans in _billed_accounts(data, month).items():
            for item, amount in _invoice(spans, data.levies).items():
                if amount:
                    amounts[month, point, customer, item] = Decimal(int(amount * 100)).scaleb(-2)
    return amounts


def _billed_accounts(data, month):
    spans = spans_in(data.contracts, month)
    for span in spans:
        measure(span, data)
        bill_energy(span)
    for members in grouped(spans, lambda span: (span.row.traction_group, span.days[0])).values():
        if members[0].row.traction_group:
            set_group_rk(members)
    for at_point in grouped(spans, lambda span: span.row.point_id).values():
        bill_supply(at_point)
        bill_levies(at_point, data.levies)
    accounts = grouped(spans, lambda span: account(span.row))
    for own in accounts.values():
        bill_capacity(own, data)
        bill_overruns(own)
        bill_reactive(own)
    return accounts


def _invoice(spans, levies):
    items = Counter()
    for span in spans:
        items.update(span.lines)
    vat_pct = levy_price(levies, spans[0].row, "vat", spans[0].days[0])
    items["vat"] = rounded(sum(items.values()) * vat_pct / 100)
    return items
