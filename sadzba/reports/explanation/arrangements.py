"""Explains the special terms that chose a span's rate, or removed a line that one expects."""

from collections.abc import Iterator

from sadzba.reports.explanation.ledger_row import LedgerRow
from schemas.names import LEVY_ITEMS, EventKind, Item


def explain_arrangements(span: LedgerRow, lines: list[LedgerRow]) -> Iterator[str]:
    """Yield the sentences on all the special terms and events of a span with these `lines`."""
    yield from _explain_break_point(span)
    yield from _explain_traction_group(span)
    yield from _explain_producer(span)
    yield from _explain_waivers(span)
    yield from _explain_levy_groups(span, {line.item for line in lines})


def _explain_break_point(span: LedgerRow) -> Iterator[str]:
    """Yield the sentence on how the yearly energy chose the rate, if it did."""
    if span.break_point_kwh is None:
        return
    if span.annual_kwh > span.break_point_kwh:
        yield span.say(
            "The rate is {rate}, as {annual_kwh} kWh a year are above the break point of "
            "{break_point_kwh} kWh.",
            cite="break_points",
        )
    else:
        yield span.say(
            "The rate is {rate}, as {annual_kwh} kWh a year are not above the break point of "
            "{break_point_kwh} kWh.",
            cite="break_points",
        )


def _explain_traction_group(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on what a member of a traction group pays, and on whose invoice."""
    if span.group_payer is None:
        return
    yield span.say(
        "The traction group {traction_group} orders no RK and pays no RK overrun: it pays for the "
        "peak of its summed load.",
        cite="traction_group",
    )
    if span.group_payer != span.point_id:
        yield span.say("That capacity is on the invoice of {group_payer}.")


def _explain_producer(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on a producer's export capacity and exemptions."""
    if span.has_arrangement("producer_own_use"):
        yield span.say(
            "A producer's own use pays no capacity, RK overrun or system charges.",
            cite="producer_own_use",
        )
    if span.export_rk_kw is not None:
        yield span.say(
            "The export RK is {export_rk_percent} % of the export MRK: {export_rk_kw} kW.",
            cite="export_capacity",
        )
        if not span.has_arrangement("pays_export"):
            yield span.say(
                "It is not above the offtake RK of {offtake_rk_kw} kW, so it isn't paid for."
            )
    elif span.has_arrangement("export_capacity_exempt"):
        yield span.say(
            "The point is exempt from paying for export capacity.", cite="export_capacity"
        )
    if span.has_arrangement("small_offtake"):
        yield span.say(
            "A producer's small offtake pays no surcharge: the month's {month_kwh} kWh are below "
            "{percent} % of {offtake_rk_kw} kW × 720 h = {small_offtake_kwh} kWh.",
            cite="power_factor",
            percent=span.small_offtake_kwh * 100 / (span.offtake_rk_kw * 720),
        )


def _explain_waivers(span: LedgerRow) -> Iterator[str]:
    """Yield a sentence on each charge that the law or the operator has waived."""
    if span.has_arrangement("vulnerable"):
        yield span.say(
            "A vulnerable customer pays no surcharge and nothing for capacitive supply (Decree "
            "154/2024, § 24(13))."
        )
    if span.has_arrangement(kind := EventKind.OVERRUN_WAIVED):
        yield span.say("The operator waived this month's overruns.", cite=kind)
    if span.has_arrangement(kind := EventKind.POWER_FACTOR_WAIVED):
        yield span.say("The operator waived the surcharge and capacitive supply.", cite=kind)
    if span.has_arrangement(kind := EventKind.CAPACITIVE_WAIVED):
        yield span.say("The operator waived capacitive supply.", cite=kind)


def _explain_levy_groups(span: LedgerRow, billed_items: set[str]) -> Iterator[str]:
    """Yield the sentences on a span's levy groups, and on the levies that they remove."""
    if not span.levy_groups:
        return
    yield span.say("Levy groups: {levy_groups}. Of their prices for an item, the lowest applies.")
    groups = span.parse_pairs("levy_sources")
    for item in LEVY_ITEMS:
        if item in groups and item not in billed_items and span.billed_kwh:
            name = span.language.name_item(item)
            yield "  " + span.say(
                "{item}: nothing to pay in the group {group}.", item=name, group=groups[item]
            )
    if group := groups.get(Item.VAT):
        yield "  " + span.say("VAT is at the rate of the group {group}.", group=group)
