"""The terms that chose a span's rate, or took away a line that one might expect."""

from collections.abc import Iterator

from sadzba.reports.explanation.ledger_row import Facts
from schemas.names import LEVY_ITEMS, EventKind, Item


def of_span(span: Facts, lines: list[Facts]) -> Iterator[str]:
    yield from _break_point(span)
    yield from _traction(span)
    yield from _producer(span)
    yield from _waivers(span)
    yield from _levy_groups(span, {it.item for it in lines})


def _break_point(span: Facts) -> Iterator[str]:
    if span.break_point_kwh is None:
        return
    if span.annual_kwh > span.break_point_kwh:
        yield span.say(
            "The rate is {rate}, as {annual_kwh} kWh a year are above the break point of "
            "{break_point_kwh} kWh.",
            by="break_points",
        )
    else:
        yield span.say(
            "The rate is {rate}, as {annual_kwh} kWh a year are not above the break point of "
            "{break_point_kwh} kWh.",
            by="break_points",
        )


def _traction(span: Facts) -> Iterator[str]:
    if span.group_payer is None:
        return
    yield span.say(
        "The traction group {traction_group} orders no RK and pays no RK overrun: it pays for the "
        "peak of its summed load.",
        by="traction_group",
    )
    if span.group_payer != span.point_id:
        yield span.say("That capacity is on the invoice of {group_payer}.")


def _producer(span: Facts) -> Iterator[str]:
    if span.has("producer_own_use"):
        yield span.say(
            "A producer's own use pays no capacity, RK overrun or system charges.",
            by="producer_own_use",
        )
    if span.export_rk_kw is not None:
        yield span.say(
            "The export RK is {export_rk_percent} % of the export MRK: {export_rk_kw} kW.",
            by="export_capacity",
        )
        if not span.has("pays_export"):
            yield span.say(
                "It is not above the offtake RK of {offtake_rk_kw} kW, so it isn't paid for."
            )
    elif span.has("export_capacity_exempt"):
        yield span.say("The point is exempt from paying for export capacity.", by="export_capacity")
    if span.has("small_offtake"):
        yield span.say(
            "A producer's small offtake pays no surcharge: the month's {month_kwh} kWh are below "
            "{percent} % of {offtake_rk_kw} kW × 720 h = {small_offtake_kwh} kWh.",
            by="power_factor",
            percent=span.small_offtake_kwh * 100 / (span.offtake_rk_kw * 720),
        )


def _waivers(span: Facts) -> Iterator[str]:
    if span.has("vulnerable"):
        yield span.say(
            "A vulnerable customer pays no surcharge and nothing for capacitive supply (Decree "
            "154/2024, § 24(13))."
        )
    if span.has(kind := EventKind.OVERRUN_WAIVED):
        yield span.say("The operator waived this month's overruns.", by=kind)
    if span.has(kind := EventKind.POWER_FACTOR_WAIVED):
        yield span.say("The operator waived the surcharge and capacitive supply.", by=kind)
    if span.has(kind := EventKind.CAPACITIVE_WAIVED):
        yield span.say("The operator waived capacitive supply.", by=kind)


def _levy_groups(span: Facts, billed: set[str]) -> Iterator[str]:
    if not span.levy_groups:
        return
    yield span.say("Levy groups: {levy_groups}. Of their prices for an item, the lowest applies.")
    groups = span.listed("levy_sources")
    for item in LEVY_ITEMS:
        if item in groups and item not in billed and span.billed_kwh:
            name = span.language.item(item)
            yield "  " + span.say(
                "{item}: nothing to pay in the group {group}.", item=name, group=groups[item]
            )
    if group := groups.get(Item.VAT):
        yield "  " + span.say("VAT is at the rate of the group {group}.", group=group)
