"""What the monthly charges are paid on, and a part month's share of them."""

from collections.abc import Iterator
from decimal import Decimal

from sadzba.common.line_formula import WIDE, recover_cos_phi
from sadzba.reports.explanation.arithmetic import shortened
from sadzba.reports.explanation.ledger_row import Facts
from schemas.names import EventKind


def reserved(line: Facts, span: Facts) -> Iterator[str]:
    if span.trial:
        yield from _trial(span)
    elif span.group_payer is not None:
        yield from _traction(span)
    elif span.has("peak_billed"):
        yield span.say("With the overrun waived, the peak of {peak_kw} kW is billed as {rk_type}.")
    elif span.billed_rk_kw is not None:
        yield from _rk(span)
    elif span.amperes is not None:
        yield from _breaker(line, span)
    elif line.unit != "month":
        yield span.say(
            "The installed {installed_w} W pay for each started {block}.", block=line.unit
        )
    yield from _factor(line, span)
    yield from _share(line, span)


def exported(line: Facts, span: Facts) -> Iterator[str]:
    yield span.say(
        "The export RK of {export_rk_kw} kW is above the offtake RK of {offtake_rk_kw} kW, and is "
        "paid for in its place."
    )
    yield from _share(line, span)


def transformer(line: Facts, span: Facts) -> Iterator[str]:
    cos_phi = recover_cos_phi(line.row)
    yield line.say(
        "The price is on apparent power: RK of {quantity} {unit} / cos φ {cos_phi} = {power} "
        "{apparent}.",
        cos_phi=cos_phi,
        power=shortened(WIDE.divide(line.quantity, cos_phi), line.language),
        apparent=line.unit.replace("W", "VA"),
    )
    yield from _share(line, span)


def _rk(span: Facts) -> Iterator[str]:
    if span.rk_source == "rolled_over":
        yield span.say("RK is {rk_kw} kW of type {rk_type}, rolled over from the terms before.")
    elif span.rk_source == "moved":
        yield span.say(
            "RK is {rk_kw} kW of type {rk_type}, rolled over and moved into the bounds that MRK "
            "sets.",
            by="rk_minimum",
        )
    elif span.rk_type:
        yield span.say("RK is {rk_kw} kW of type {rk_type}, as agreed.")
    else:
        yield span.say("RK is {rk_kw} kW, as agreed.", by="agreed_rk")


def _breaker(line: Facts, span: Facts) -> Iterator[str]:
    if span.has("breaker_assumed"):
        yield span.say("With no breaker on record, {phases} × {amperes} A is priced.", "no_breaker")
    elif span.has("mrk_priced"):
        yield span.say(
            "With no breaker on record, MRK of {mrk_kw} kW is priced, as {phases} × {amperes} A.",
            by="no_breaker",
        )
    elif span.rk_source == "agreed":
        yield span.say("The agreed RK is {phases} × {amperes} A.", by="agreed_rk")
    else:
        yield span.say("The breaker is {phases} × {amperes} A.")
    if line.unit == "month":
        yield span.say("It pays the price of its band.")
    else:
        yield span.say("It pays a price per ampere.")


def _trial(span: Facts) -> Iterator[str]:
    floors = {
        span.say("the peak × {trial_peak_multiple}"): span.peak_kw * span.trial_peak_multiple,
        span.say("the RK billed in the month before"): span.previous_rk_kw,
        span.say("the minimum share of MRK"): span.trial_minimum_kw,
    }
    yield span.say("In trial operation the billed RK, priced as {rk_type}, is the highest of:")
    yield from _highest_of(floors, span)


def _traction(span: Facts) -> Iterator[str]:
    least = span.say("{group_minimum_percent} % of the members' summed MRK of {group_mrk_kw} kW")
    floors = {
        span.say("the peak of the members' summed load"): span.group_peak_kw,
        least: span.group_mrk_kw * span.group_minimum_percent / 100,
    }
    yield span.say("The group's RK, priced as {rk_type}, is the higher of:", by="traction_group")
    yield from _highest_of(floors, span)


def _highest_of(floors: dict[str, Decimal | None], span: Facts) -> Iterator[str]:
    highest = max(kw or 0 for kw in floors.values())
    for name, kw in floors.items():
        if kw == highest:
            yield "  " + span.say("{name}: {kw} kW, which sets it", name=name, kw=kw)
        elif kw is not None:
            yield f"  {name}: {span.language.written(kw)} kW"


def _factor(line: Facts, span: Facts) -> Iterator[str]:
    # A version that is older than `feeder_percent` has the share in the factor alone.
    percent = span.feeder_percent
    if percent is None:
        percent = line.factor * 100 if span.has("feeder_idle") else Decimal(100)
    share = {"percent": percent.normalize(WIDE), "by": "additional_feeder"}
    if span.has("feeder_idle") and span.has(kind := EventKind.SWITCHED_BY_OPERATOR):
        yield span.say("The operator switched the load to this feeder.", by=kind)
    if span.has("feeder_idle"):
        yield span.say(
            "An additional feeder that the customer didn't choose to draw on in the month pays "
            "{percent} %.",
            **share,
        )
    elif span.has("backup_for"):
        yield span.say(
            "An additional feeder that the customer drew on in the month pays {percent} %.", **share
        )
    if (raised := line.factor * 100 / percent) != 1:
        yield span.say(
            "The transformer's losses raise it × {factor}.", "transformer_loss", factor=raised
        )


def _share(line: Facts, span: Facts) -> Iterator[str]:
    if span.days == span.month_days:
        return
    if line.numerator == 12 * span.days:
        yield span.say(
            "A part month, {days} of {month_days} days, pays its days × 12 / the days of a year.",
            "part_month",
        )
    else:
        yield span.say(
            "A part month pays for {days} of the month's {month_days} days.", "part_month"
        )
