"""How tg φ was formed, which band it hit, and what the surcharge's base is made of."""

from collections.abc import Iterator

import polars as pl

from flows.reports.explanation.arithmetic import WIDE, result
from flows.reports.explanation.facts import Facts
from schemas.dtypes import EXACT
from schemas.names import EventKind
from transforms.charges.power_factor import BASE_TERMS

_TERMS = {
    "capacity": "the capacity line",
    "distribution": "{base_distribution_percent} % of distribution, {base_distribution}",
    "peak": "the peak, {base_peak_kw} kW × {base_peak_price} per kW",
    "energy": "energy, {mwh} MWh × {base_energy_price} per MWh",
    "deduction": "less {mwh} MWh × {base_energy_deduction} per MWh",
}


def with_base_terms(determinants: pl.DataFrame) -> pl.DataFrame:
    terms = determinants.with_columns(pl.col(pl.Decimal).cast(EXACT)).select(
        it.alias(f"term_{name}") for name, it in BASE_TERMS.items()
    )
    return determinants.hstack(terms)


def tg_phi(span: Facts) -> Iterator[str]:
    if span.tg_phi_kvarh is None:
        return
    relieved = ", after a compensator's outage is taken off" * span.has(
        EventKind.COMPENSATOR_OUTAGE
    )
    added = " + {transformer_kvarh} kvarh for the transformer" * bool(span.transformer_kvarh)
    yield span.say(f"Inductive energy: {{inductive_kvarh}} kvarh{relieved}{added}.")
    if span.tg_phi is None:
        yield span.say("tg φ can't be formed from {tg_phi_kvarh} kvarh and no kWh.")
    else:
        shared = ", over the customer's spans" * (span.tg_phi_kwh != span.billed_kwh)
        exact = WIDE.divide(span.tg_phi_kvarh, span.tg_phi_kwh)
        yield span.say(
            f"tg φ = {{tg_phi_kvarh}} kvarh / {{tg_phi_kwh}} kWh = {{ratio}}{shared}.",
            ratio=result(exact, round(span.tg_phi, 3)),
        )
    if span.agreed_cos_phi is not None:
        yield span.say("The agreed cos φ of {agreed_cos_phi} chooses the band instead.")
    if not span.surcharge_percent:
        yield span.say("Up to tg φ {tg_phi_limit} there is no surcharge.")
    elif span.band_to is None:
        yield span.say(
            "The top band, from tg φ {band_from}, has a surcharge of {surcharge_percent} %."
        )
    else:
        yield span.say(
            "The band from {band_from} to {band_to} is cos φ {cos_phi}, with a surcharge of "
            "{surcharge_percent} %."
        )


def base(span: Facts) -> Iterator[str]:
    yield "The base is the sum of:"
    for name, words in _TERMS.items():
        if (term := getattr(span, f"term_{name}")) is not None:
            yield span.say(f"  {words}: {{term}}", term=term, mwh=span.billed_kwh.scaleb(-3))
