"""Where a span's quantities, and each line's, come from."""

from collections.abc import Iterator
from decimal import Decimal

from flows.reports.explanation.facts import Facts
from schemas.names import LEVY_ITEMS, EventKind, Item

_RK_SOURCES = {
    "agreed": "as agreed",
    "rolled_over": "rolled over from the customer's row before",
    "moved": "rolled over, and moved into the bounds that MRK sets",
}
_EFFECTS = {
    EventKind.OVERRUN_WAIVED: "The operator waived this month's overruns.",
    EventKind.POWER_FACTOR_WAIVED: "The operator waived the surcharge and capacitive supply.",
    EventKind.CAPACITIVE_WAIVED: "The operator waived capacitive supply.",
    "producer_own_use": "A producer's own use pays no capacity, RK overrun or system charges.",
}


def measured(span: Facts) -> Iterator[str]:
    if span.metering == "register":
        yield span.say("Energy: {measured_kwh} kWh, from the readings that end in this span.")
    elif span.metering == "interval":
        estimated = ", {intervals_estimated} of them estimated" * (span.intervals_estimated > 0)
        yield span.say(
            f"Energy: {{measured_kwh}} kWh in {{intervals_expected}} quarter-hours{estimated}."
        )
    if span.transformer_loss_pct:
        yield span.say(
            "Billed energy: {measured_kwh} kWh + {transformer_loss_pct} % for the transformer's "
            "losses = {billed_kwh} kWh."
        )
    if span.nt_kwh is not None:
        yield span.say("Of it, {vt_kwh} kWh fall in VT and {nt_kwh} kWh in NT.")
    if span.peak_at:
        yield span.say(
            "Peak: 4 × {kwh} kWh = {peak_kw} kW, in the quarter-hour from {peak_at}.",
            kwh=span.peak_kw / 4,
        )
    yield from (effect for name, effect in _EFFECTS.items() if span.has(name))


def origin(line: Facts, span: Facts) -> Iterator[str]:
    match line.item:
        case Item.CAPACITY:
            yield from _capacity(line, span)
            yield from _share(line)
        case Item.RESERVED_TRANSFORMER:
            yield "RK as apparent power: it is divided by the decision's cos φ."
            yield from _share(line)
        case Item.RK_OVERRUN | Item.MRK_OVERRUN | Item.EXPORT_OVERRUN:
            yield _overrun(line, span)
        case Item.SYSTEM_SERVICES if span.local_generation_kwh:
            yield span.say("{billed_kwh} kWh, less {local_generation_kwh} kWh generated locally.")
    if line.item in LEVY_ITEMS and span.metering == "register":
        yield "The price is the mean of the daily prices over the reading."


def kilo(line: Facts) -> Decimal:
    return Decimal(line.quantity * (1000 if line.unit.startswith("M") else 1))


def _capacity(line: Facts, span: Facts) -> Iterator[str]:
    if span.trial:
        yield from _trial(span)
    elif span.has("peak_billed"):
        yield span.say("With the overrun waived, the peak of {peak_kw} kW is billed as {rk_type}.")
    elif span.billed_rk_kw is not None:
        kind = " of type {rk_type}" * bool(span.rk_type)
        yield span.say(f"RK is {{rk_kw}} kW{kind}, {_RK_SOURCES[span.rk_source]}.")
    elif span.amperes is not None:
        source = "the agreed RK" if span.rk_source == "agreed" else "the breaker"
        source = "the breaker assumed" if span.has("breaker_assumed") else source
        band = "the price of its band" if line.unit == "month" else "a price per ampere"
        yield span.say(f"{{phases}} × {{amperes}} A, {source}, pays {band}.")
    elif line.unit != "month":
        yield span.say(
            "The installed {installed_w} W pay for each started {block}.", block=line.unit
        )
    if span.has("feeder_idle"):
        yield line.say("An additional feeder that the customer didn't draw on pays × {factor}.")
    elif line.factor != 1:
        yield line.say("The transformer's losses raise it × {factor}.")


def _trial(span: Facts) -> Iterator[str]:
    floors = {
        "the peak × {trial_peak_multiple}": span.peak_kw * span.trial_peak_multiple,
        "the RK billed in the month before": span.previous_rk_kw,
        "the minimum share of MRK": span.trial_minimum_kw,
    }
    yield span.say("In trial operation the billed RK, priced as {rk_type}, is the highest of:")
    highest = max(kw or 0 for kw in floors.values())
    for name, kw in floors.items():
        if kw is not None:
            yield span.say(f"  {name}: {{kw}} kW{', which sets it' * (kw == highest)}", kw=kw)


def _share(line: Facts) -> Iterator[str]:
    days = (line.period_to - line.period_from).days + 1
    if line.numerator == 12 * days:
        yield f"A part month pays {days} days × 12 / the days of a year."
    elif line.numerator != 1 or days == 1:
        yield f"A part month pays {days} days / the days of the month."


def _overrun(line: Facts, span: Facts) -> str:
    grouped = span.has("traction_group")
    peak = (
        "The group's peak"
        if grouped
        else "The peak in VT"
        if span.has("blocked_heating")
        else "The peak"
    )
    words, load, limit, name = {
        Item.RK_OVERRUN: (peak, span.judged_peak_kw, span.judged_rk_kw, "RK"),
        Item.MRK_OVERRUN: ("The peak", span.peak_kw, span.mrk_kw, "MRK"),
        Item.EXPORT_OVERRUN: (
            "The export peak",
            span.export_peak_kw,
            span.export_mrk_kw,
            "its MRK",
        ),
    }[line.item]
    billed = ", of which {billed} kW are billed" * (kilo(line) != load - limit)
    return span.say(
        f"{words} of {{load}} kW − {name} of {{limit}} kW = {{over}} kW{billed}.",
        load=load, limit=limit, over=load - limit, billed=kilo(line),
    )  # fmt: skip
