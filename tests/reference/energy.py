"""Distribution, losses, supply and levies."""

from .clock import in_force
from .prices import PRICES

LEVIES = ["system_services", "system_operation", "nuclear_fund", "excise"]
WAIVED_FOR_PRODUCERS = ["system_services", "system_operation"]
FREED_BY = {
    "system_services": ["local_generation", "stored_energy"],
    "system_operation": ["stored_energy"],
}


def bill_energy(span):
    if not span.metered:
        return
    unit = span.decision["energy_per_kwh"]
    prices = span.rate["distribution"]
    if len(prices) == 1:
        span.bill("distribution", span.kwh * prices[0] / unit)
    else:
        span.bill("distribution_vt", sum(part.vt for part in span.energy) * prices[0] / unit)
        span.bill("distribution_nt", sum(part.nt for part in span.energy) * prices[1] / unit)
    span.bill("losses", span.kwh * span.rate["losses"] / unit)


def bill_supply(spans):
    """Bill one point's spans together, whoever the customer, less the shared energy."""
    shared = sum(event.value for event in spans[0].events_of("shared_energy"))
    for span in spans:
        taken_off = min(shared, span.kwh)
        shared -= taken_off
        span.bill("supply", (span.kwh - taken_off) / 1000 * (span.row.supply_per_mwh or 0))


def levy_price(levies, row, item, day):
    by_group = {
        levy.group: levy.value
        for levy in levies
        if (levy.operator, levy.item) == (row.operator, item) and in_force(levy, day)
    }
    own = [by_group[group] for group in (row.levy_groups or "").split("+") if group in by_group]
    stated = PRICES[row.operator].get("levies", {}).get(item, 0)
    return min(own) if own else by_group.get(None, stated)


def bill_levies(spans, levies):
    """Bill one point's spans together, whoever the customer: they share its exempt kWh."""
    for item in LEVIES:
        free = sum(event.value for event in spans[0].events if event.kind in FREED_BY.get(item, []))
        for span in spans:
            if span.row.producer_own_use and item in WAIVED_FOR_PRODUCERS:
                continue
            amount = 0
            for part in span.energy:
                exempt = min(free, part.vt + part.nt)
                free -= exempt
                daily = [levy_price(levies, span.row, item, day) for day in part.days]
                amount += (part.vt + part.nt - exempt) / 1000 * sum(daily) / len(daily)
            span.bill(item, amount)
