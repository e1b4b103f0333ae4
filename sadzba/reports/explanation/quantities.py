"""Where a span's quantities, and each line's, come from."""

from collections.abc import Iterator

from sadzba.reports.explanation import capacity, surcharge
from sadzba.reports.explanation.arithmetic import kilo
from sadzba.reports.explanation.ledger_row import Facts
from schemas.names import LEVY_ITEMS, OVERRUN_ITEMS, Item


def measured(span: Facts) -> Iterator[str]:
    yield from _energy(span)
    if span.peak_at:
        yield span.say(
            "Peak: 4 × {kwh} kWh = {peak_kw} kW, in the quarter-hour from {peak_at}.",
            kwh=span.peak_kw / 4,
        )


def origin(line: Facts, span: Facts) -> Iterator[str]:
    if line.item == Item.CAPACITY:
        yield from capacity.reserved(line, span)
    elif line.item == Item.EXPORT_CAPACITY:
        yield from capacity.exported(line, span)
    elif line.item == Item.RESERVED_TRANSFORMER:
        yield from capacity.transformer(line, span)
    elif line.item in OVERRUN_ITEMS:
        yield from _overrun(line, span)
    elif line.item == Item.POWER_FACTOR:
        yield from surcharge.base(span)
    elif line.item == Item.SUPPLY:
        yield span.say("The operator also sells the electricity, at the contract's price.")
    elif line.item in LEVY_ITEMS:
        yield from _levy(line, span)


def _energy(span: Facts) -> Iterator[str]:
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
            by="transformer_loss",
        )
    if span.nt_kwh is not None:
        yield span.say("Of it, {vt_kwh} kWh fall in VT and {nt_kwh} kWh in NT.")


def _overrun(line: Facts, span: Facts) -> Iterator[str]:
    load, limit = {
        Item.RK_OVERRUN: (span.judged_peak_kw, span.judged_rk_kw),
        Item.MRK_OVERRUN: (span.peak_kw, span.mrk_kw),
        Item.EXPORT_OVERRUN: (span.export_peak_kw, span.export_mrk_kw),
    }[line.item]
    kw = {"load": load, "limit": limit, "over": load - limit}
    if line.item == Item.EXPORT_OVERRUN:
        yield span.say("The export peak of {load} kW − its MRK of {limit} kW = {over} kW.", **kw)
    elif line.item == Item.MRK_OVERRUN:
        yield span.say("The peak of {load} kW − MRK of {limit} kW = {over} kW.", **kw)
    elif span.has("traction_group"):
        yield span.say("The group's peak of {load} kW − RK of {limit} kW = {over} kW.", **kw)
    elif span.has("blocked_heating"):
        yield span.say(
            "The peak in VT of {load} kW − RK of {limit} kW = {over} kW.", "blocked_heating", **kw
        )
    else:
        yield span.say("The peak of {load} kW − RK of {limit} kW = {over} kW.", **kw)
    if (
        line.item != Item.EXPORT_OVERRUN
        and span.amperes is not None
        and span.listed("clauses").get("conversion")
    ):
        yield span.say("A limit that is agreed in amperes is turned into kW.", by="conversion")
    if kilo(line) != load - limit:
        yield span.say("Of those, {kw} kW are billed.", kw=kilo(line))
    if line.factor != 1:
        yield line.say("An overrun pays the price × {factor}.")


def _levy(line: Facts, span: Facts) -> Iterator[str]:
    if line.item == Item.SYSTEM_SERVICES and span.local_generation_kwh:
        yield span.say(
            "{billed_kwh} kWh, less {local_generation_kwh} kWh generated locally.",
            by="local_generation",
        )
    if group := span.listed("levy_sources").get(line.item):
        yield span.say("The price is that of the group {group}.", group=group)
    if span.metering == "register":
        yield span.say("The price is the mean of the daily prices over the reading.")
