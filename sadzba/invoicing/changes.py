"""Says in Slovak what a note changes: the quantities and terms, and each item's amount."""

from collections.abc import Iterable
from decimal import Decimal

from sadzba.common.locales import NO_BREAK, SLOVAK
from sadzba.invoicing import phrases
from sadzba.invoicing.document import SettledInvoice
from sadzba.invoicing.party_details import collapse_to_one_line

_ZERO = Decimal("0.00")


def describe_changes(
    before: SettledInvoice, after: SettledInvoice, currency: str
) -> tuple[str, ...]:
    """Return a sentence on the changed determinants, and one on the changed amounts.

    An invoice and a full credit get none, as they have nothing to compare.
    """
    if not (before.lines and after.lines):
        return ()
    old_facts, new_facts = _format_determinants(before), _format_determinants(after)
    facts = [(name, old_facts[name], new) for name, new in new_facts.items() if name in old_facts]
    old, new = before.sum_by_item(), after.sum_by_item()
    labels = {line.item: line.label for line in (*before.lines, *after.lines)}

    def format_amount(amounts: dict[str, Decimal], item: str) -> str:
        return f"{SLOVAK.money(amounts.get(item, _ZERO))}{NO_BREAK}{currency}"

    items = [(labels[item], format_amount(old, item), format_amount(new, item)) for item in labels]
    sentences = (_list_changed("Zmena údajov", facts), _list_changed("Zmena súm bez DPH", items))
    return tuple(filter(None, sentences))


def _list_changed(title: str, values: Iterable[tuple[str, str, str]]) -> str:
    """Return a sentence on each name whose old and new text differ, or "" if none does."""
    changed = [f"{name} z {old} na {new}" for name, old, new in values if old != new]
    return f"{title}: {'; '.join(changed)}." if changed else ""


def _format_determinants(invoice: SettledInvoice) -> dict[str, str]:
    """Return an invoice's determinants as text, by their Slovak names.

    Those that an older document didn't record are left out, so that they don't count as changed.
    """
    spans, quantity = invoice.spans, phrases.format_quantity
    first, last = min(span.period_from for span in spans), max(span.period_to for span in spans)
    values = {
        "obdobie": [phrases.format_period(first, last)],
        "sadzba": [collapse_to_one_line(span.rate) for span in spans],
        "spotreba": [quantity(sum((span.billed_kwh or _ZERO for span in spans), _ZERO), "kWh")],
        "maximum": [quantity(span.peak_kw, "kW") for span in spans],
        "RK": [
            quantity(span.billed_rk_kw if span.rk_kw is None else span.rk_kw, "kW")
            for span in spans
        ],
        "typ RK": [phrases.RK_TYPES.get(span.rk_type or "", phrases.NO_VALUE) for span in spans],
        "MRK": [quantity(span.mrk_kw, "kW") for span in spans],
        "istič": [phrases.format_breaker(span) or phrases.NO_VALUE for span in spans],
        "tg φ": [quantity(span.tg_phi) for span in spans],
    }
    if any(span.measured_kwh is not None for span in spans):
        losses = (span.transformer_loss_pct or _ZERO for span in spans)
        values["straty transformátora"] = [quantity(percent, "%") for percent in losses]
    if readings := invoice.readings:
        first, last = readings[0].read_from, readings[-1].read_to
        values["obdobie odpočtu"] = [phrases.format_period(first, last)]
    return {name: " a ".join(dict.fromkeys(texts)) for name, texts in values.items()}
