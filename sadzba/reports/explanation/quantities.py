"""Explains where the measured quantities of a span, and the quantity of each line, come from."""

from collections.abc import Iterator
from decimal import Decimal

from sadzba.common.line_formula import WIDE, recover_cos_phi
from sadzba.reports.explanation import surcharge
from sadzba.reports.explanation.ledger_row import LedgerRow, format_truncated, get_quantity_in_kilo
from schemas.names import LEVY_ITEMS, OVERRUN_ITEMS, EventKind, Item


def explain_measurements(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on a span's energy and peak."""
    yield from _explain_energy(span)
    if span.peak_at:
        yield span.say(
            "Peak: 4 × {kwh} kWh = {peak_kw} kW, in the quarter-hour from {peak_at}.",
            kwh=span.peak_kw / 4,
        )


def explain_line_quantity(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on how a line's quantity and factor arise, if that needs saying."""
    if line.item == Item.CAPACITY:
        yield from _explain_capacity(line, span)
    elif line.item == Item.EXPORT_CAPACITY:
        yield from _explain_export_capacity(line, span)
    elif line.item == Item.RESERVED_TRANSFORMER:
        yield from _explain_reserved_transformer(line, span)
    elif line.item in OVERRUN_ITEMS:
        yield from _explain_overrun(line, span)
    elif line.item == Item.POWER_FACTOR:
        yield from surcharge.explain_base(span)
    elif line.item == Item.SUPPLY:
        yield span.say("The operator also sells the electricity, at the contract's price.")
        if span.shared_kwh:
            yield span.say(
                "{billed_kwh} kWh, less {shared_kwh} kWh of shared energy.", cite="shared_energy"
            )
    elif line.item in LEVY_ITEMS:
        yield from _explain_levy(line, span)


def _explain_energy(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on a span's measured and billed kWh, and their split into bands."""
    if span.metering == "register":
        yield span.say("Energy: {measured_kwh} kWh, from the readings that end in this span.")
    elif span.intervals_estimated:
        yield span.say(
            "Energy: {measured_kwh} kWh in {intervals_expected} quarter-hours, "
            "{intervals_estimated} of them estimated."
        )
    elif span.metering == "interval":
        yield span.say("Energy: {measured_kwh} kWh in {intervals_expected} quarter-hours.")
    if span.transformer_loss_pct:
        yield span.say(
            "Billed energy: {measured_kwh} kWh + {transformer_loss_pct} % for the transformer's "
            "losses = {billed_kwh} kWh.",
            cite="transformer_loss",
        )
    if span.nt_kwh is not None:
        yield span.say("Of it, {vt_kwh} kWh fall in VT and {nt_kwh} kWh in NT.")


def _explain_overrun(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on which peak exceeded which limit, and by how many kW."""
    load, limit = {
        Item.RK_OVERRUN: (span.judged_peak_kw, span.judged_rk_kw),
        Item.MRK_OVERRUN: (span.peak_kw, span.mrk_kw),
        Item.EXPORT_OVERRUN: (span.export_peak_kw, span.export_mrk_kw),
    }[line.item]
    figures = {"load": load, "limit": limit, "over": load - limit}
    if line.item == Item.EXPORT_OVERRUN:
        yield span.say(
            "The export peak of {load} kW − its MRK of {limit} kW = {over} kW.", **figures
        )
    elif line.item == Item.MRK_OVERRUN:
        yield span.say("The peak of {load} kW − MRK of {limit} kW = {over} kW.", **figures)
    elif span.has_arrangement("traction_group"):
        yield span.say("The group's peak of {load} kW − RK of {limit} kW = {over} kW.", **figures)
    elif span.has_arrangement("blocked_heating"):
        yield span.say(
            "The peak in VT of {load} kW − RK of {limit} kW = {over} kW.",
            cite="blocked_heating",
            **figures,
        )
    else:
        yield span.say("The peak of {load} kW − RK of {limit} kW = {over} kW.", **figures)
    if (
        line.item != Item.EXPORT_OVERRUN
        and span.amperes is not None
        and span.parse_pairs("clauses").get("conversion")
    ):
        yield span.say("A limit that is agreed in amperes is turned into kW.", cite="conversion")
    if get_quantity_in_kilo(line) != load - limit:
        yield span.say("Of those, {kw} kW are billed.", kw=get_quantity_in_kilo(line))
    if line.factor != 1:
        yield line.say("An overrun pays the price × {factor}.")


def _explain_levy(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on anything unusual in a levy's quantity or price."""
    if line.item == Item.SYSTEM_SERVICES and span.local_generation_kwh:
        yield span.say(
            "{billed_kwh} kWh, less {local_generation_kwh} kWh generated locally.",
            cite="local_generation",
        )
    if line.item in (Item.SYSTEM_SERVICES, Item.SYSTEM_OPERATION) and span.stored_kwh:
        yield span.say("{stored_kwh} kWh of stored energy are exempt.", cite="stored_energy")
    if group := span.parse_pairs("levy_sources").get(line.item):
        yield span.say("The price is that of the group {group}.", group=group)
    if span.metering == "register":
        yield span.say("The price is the mean of the daily prices over the reading.")


def _explain_capacity(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on what a capacity line is paid for: an RK, a breaker or watts."""
    if span.trial:
        yield from _explain_trial_rk(span)
    elif span.group_payer is not None:
        yield from _explain_group_rk(span)
    elif span.has_arrangement("peak_billed"):
        yield span.say("With the overrun waived, the peak of {peak_kw} kW is billed as {rk_type}.")
    elif span.billed_rk_kw is not None:
        yield from _explain_rk(span)
    elif span.amperes is not None:
        yield from _explain_breaker(line, span)
    elif line.unit != "month":
        yield span.say(
            "The installed {installed_w} W pay for each started {block}.", block=line.unit
        )
    yield from _explain_capacity_factor(line, span)
    yield from _explain_part_month(line, span)


def _explain_export_capacity(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on why export capacity is paid for instead of offtake capacity."""
    yield span.say(
        "The export RK of {export_rk_kw} kW is above the offtake RK of {offtake_rk_kw} kW, and is "
        "paid for in its place."
    )
    yield from _explain_part_month(line, span)


def _explain_reserved_transformer(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on how RK is turned into the apparent power of a transformer."""
    cos_phi = recover_cos_phi(line.values)
    yield line.say(
        "The price is on apparent power: RK of {quantity} {unit} / cos φ {cos_phi} = {power} "
        "{apparent}.",
        cos_phi=cos_phi,
        power=format_truncated(WIDE.divide(line.quantity, cos_phi), line.language),
        apparent=line.unit.replace("W", "VA"),
    )
    yield from _explain_part_month(line, span)


def _explain_rk(span: LedgerRow) -> Iterator[str]:
    """Yield the sentence that gives the RK, and whether it was agreed or rolled over."""
    if span.rk_source == "rolled_over":
        yield span.say("RK is {rk_kw} kW of type {rk_type}, rolled over from the terms before.")
    elif span.rk_source == "moved":
        yield span.say(
            "RK is {rk_kw} kW of type {rk_type}, rolled over and moved into the bounds that MRK "
            "sets.",
            cite="rk_minimum",
        )
    elif span.rk_type:
        yield span.say("RK is {rk_kw} kW of type {rk_type}, as agreed.")
    else:
        yield span.say("RK is {rk_kw} kW, as agreed.", cite="agreed_rk")


def _explain_breaker(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on which breaker is priced, and whether by band or per ampere."""
    if span.has_arrangement("breaker_assumed"):
        yield span.say(
            "With no breaker on record, {phases} × {amperes} A is priced.", cite="no_breaker"
        )
    elif span.has_arrangement("mrk_priced"):
        yield span.say(
            "With no breaker on record, MRK of {mrk_kw} kW is priced, as {phases} × {amperes} A.",
            cite="no_breaker",
        )
    elif span.rk_source == "agreed":
        yield span.say("The agreed RK is {phases} × {amperes} A.", cite="agreed_rk")
    else:
        yield span.say("The breaker is {phases} × {amperes} A.")
    if line.unit == "month":
        yield span.say("It pays the price of its band.")
    else:
        yield span.say("It pays a price per ampere.")


def _explain_trial_rk(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on which of three values sets the billed RK of a trial."""
    candidates = {
        span.say("the peak × {trial_peak_multiple}"): span.peak_kw * span.trial_peak_multiple,
        span.say("the RK billed in the month before"): span.previous_rk_kw,
        span.say("the minimum share of MRK"): span.trial_minimum_kw,
    }
    yield span.say("In trial operation the billed RK, priced as {rk_type}, is the highest of:")
    yield from _list_rk_candidates(candidates, span)


def _explain_group_rk(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on which of two values sets the RK of a traction group."""
    minimum_label = span.say(
        "{group_minimum_percent} % of the members' summed MRK of {group_mrk_kw} kW"
    )
    candidates = {
        span.say("the peak of the members' summed load"): span.group_peak_kw,
        minimum_label: span.group_mrk_kw * span.group_minimum_percent / 100,
    }
    yield span.say("The group's RK, priced as {rk_type}, is the higher of:", cite="traction_group")
    yield from _list_rk_candidates(candidates, span)


def _list_rk_candidates(candidates: dict[str, Decimal | None], span: LedgerRow) -> Iterator[str]:
    """Yield an indented line for each named value in kW, and mark the highest."""
    highest = max(kw or 0 for kw in candidates.values())
    for name, kw in candidates.items():
        if kw == highest:
            yield "  " + span.say("{name}: {kw} kW, which sets it", name=name, kw=kw)
        elif kw is not None:
            yield f"  {name}: {span.language.format_value(kw)} kW"


def _explain_capacity_factor(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on an additional feeder's percentage and on transformer losses."""
    # A version written before the column `feeder_percent` existed has it only in the factor.
    percent = span.feeder_percent
    if percent is None:
        percent = line.factor * 100 if span.has_arrangement("feeder_idle") else Decimal(100)
    arguments = {"percent": percent.normalize(WIDE), "cite": "additional_feeder"}
    if span.has_arrangement("feeder_idle") and span.has_arrangement(
        kind := EventKind.SWITCHED_BY_OPERATOR
    ):
        yield span.say("The operator switched the load to this feeder.", cite=kind)
    if span.has_arrangement("feeder_idle"):
        yield span.say(
            "An additional feeder that the customer didn't choose to draw on in the month pays "
            "{percent} %.",
            **arguments,
        )
    elif span.has_arrangement("backup_for"):
        yield span.say(
            "An additional feeder that the customer drew on in the month pays {percent} %.",
            **arguments,
        )
    if (loss_factor := line.factor * 100 / percent) != 1:
        yield span.say(
            "The transformer's losses raise it × {factor}.",
            cite="transformer_loss",
            factor=loss_factor,
        )


def _explain_part_month(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield the sentence on what share of a monthly price is paid, unless it is the whole."""
    if span.days == span.month_days:
        return
    if line.numerator == 12 * span.days:
        yield span.say(
            "A part month, {days} of {month_days} days, pays its days × 12 / the days of a year.",
            cite="part_month",
        )
    else:
        yield span.say(
            "A part month pays for {days} of the month's {month_days} days.", cite="part_month"
        )
