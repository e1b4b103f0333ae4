"""How tg φ was formed, which band it hit, and what the surcharge's base is made of."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.line_formula import WIDE
from sadzba.reports.explanation.arithmetic import result
from sadzba.reports.explanation.ledger_row import Facts
from schemas.dtypes import EXACT
from schemas.names import EventKind
from transforms.charges.power_factor import BASE_TERMS


def with_base_terms(determinants: pl.DataFrame) -> pl.DataFrame:
    figures = determinants.select(pl.col("^base_.*$", "billed_kwh").cast(EXACT))
    return determinants.hstack(
        figures.select(it.alias(f"term_{name}") for name, it in BASE_TERMS.items())
    )


def tg_phi(span: Facts) -> Iterator[str]:
    if span.tg_phi_kvarh is not None:
        yield from _inductive(span)
        yield from _ratio(span)
        yield from _band(span)


def base(span: Facts) -> Iterator[str]:
    mwh = span.billed_kwh.scaleb(-3)
    terms = {
        "capacity": span.say("the capacity line"),
        "distribution": span.say(
            "{base_distribution_percent} % of distribution, {base_distribution}"
        ),
        "peak": span.say("the peak, {base_peak_kw} kW × {base_peak_price} per kW"),
        "energy": span.say("energy, {mwh} MWh × {base_energy_price} per MWh", mwh=mwh),
        "deduction": span.say("less {mwh} MWh × {base_energy_deduction} per MWh", mwh=mwh),
    }
    yield span.say("The base is the sum of:")
    for name, words in terms.items():
        if (term := span.row[f"term_{name}"]) is not None:
            yield f"  {words}: {span.language.written(term)}"


def _inductive(span: Facts) -> Iterator[str]:
    outage = EventKind.COMPENSATOR_OUTAGE
    if span.relieved_kvarh:
        yield span.say(
            "Inductive energy: {metered} kvarh − {relieved_kvarh} kvarh for a compensator's outage "
            "= {inductive_kvarh} kvarh.",
            by=outage,
            metered=span.inductive_kvarh + span.relieved_kvarh,
        )
    elif span.has(outage):
        yield span.say(
            "Inductive energy: {inductive_kvarh} kvarh, after the relief for a compensator's "
            "outage.",
            by=outage,
        )
    else:
        yield span.say("Inductive energy: {inductive_kvarh} kvarh.")
    if span.transformer_kvarh:
        yield span.say("The transformer adds {transformer_kvarh} kvarh.", by="transformer_kvarh")
        yield from _transformers_row(span)


def _transformers_row(span: Facts) -> Iterator[str]:
    if span.transformer_month_kvarh is None:
        return
    steel = span.say("old steel") if span.transformer_steel == "old" else span.say("new steel")
    yield "  " + span.say(
        "The table's row of {transformer_row_kva} kVA, in {steel} up to {transformer_column_kv} "
        "kV, gives {transformer_month_kvarh} kvarh a month.",
        steel=steel,
    )
    if span.days < span.month_days:
        yield "  " + span.say("A part month adds {days} / {month_days} of that.")


def _ratio(span: Facts) -> Iterator[str]:
    if span.tg_phi is None:
        yield span.say("tg φ can't be formed from {tg_phi_kvarh} kvarh and no kWh.")
        return
    exact, written = WIDE.divide(span.tg_phi_kvarh, span.tg_phi_kwh), span.language.written
    ratio = result(exact, span.tg_phi, span.language, places=3)
    yield f"tg φ = {written(span.tg_phi_kvarh)} kvarh / {written(span.tg_phi_kwh)} kWh = {ratio}."
    if span.tg_phi_kwh != span.billed_kwh:
        yield span.say("Those are the sums over the customer's spans of the month.")


def _band(span: Facts) -> Iterator[str]:
    if span.agreed_cos_phi is not None:
        yield span.say(
            "The agreed cos φ of {agreed_cos_phi} chooses the band instead.", by="agreed_cos_phi"
        )
    if not span.surcharge_percent:
        yield span.say("Up to tg φ {tg_phi_limit} there is no surcharge.")
    elif span.band_to is None:
        yield span.say(
            "The top band, from tg φ {band_from}, has a surcharge of {surcharge_percent} %.",
            by="tg_phi",
        )
    else:
        yield span.say(
            "The band from {band_from} to {band_to} is cos φ {cos_phi}, with a surcharge of "
            "{surcharge_percent} %.",
            by="tg_phi",
        )
