"""Explains the power-factor surcharge: tg φ, its band, and the base that it is charged on."""

from collections.abc import Iterator

import polars as pl

from sadzba.common.line_formula import WIDE
from sadzba.reports.explanation.ledger_row import LedgerRow, format_rounding
from schemas.dtypes import EXACT
from schemas.names import EventKind
from transforms.charges.power_factor import BASE_TERMS


def with_base_terms(determinants: pl.DataFrame) -> pl.DataFrame:
    """Add a column `term_NAME` to the spans for each term of the surcharge's base."""
    figures = determinants.select(pl.col("^base_.*$", "billed_kwh").cast(EXACT))
    return determinants.hstack(
        figures.select(term.alias(f"term_{name}") for name, term in BASE_TERMS.items())
    )


def explain_tg_phi(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences from a span's kvarh to its surcharge band, if it was assessed."""
    if span.tg_phi_kvarh is not None:
        yield from _explain_inductive_energy(span)
        yield from _explain_ratio(span)
        yield from _explain_band(span)


def explain_base(span: LedgerRow) -> Iterator[str]:
    """Yield a line for each term of the surcharge's base. The span needs `with_base_terms`."""
    mwh = span.billed_kwh.scaleb(-3)
    labels = {
        "capacity": span.say("the capacity line"),
        "distribution": span.say(
            "{base_distribution_percent} % of distribution, {base_distribution}"
        ),
        "peak": span.say("the peak, {base_peak_kw} kW × {base_peak_price} per kW"),
        "energy": span.say("energy, {mwh} MWh × {base_energy_price} per MWh", mwh=mwh),
        "deduction": span.say("less {mwh} MWh × {base_energy_deduction} per MWh", mwh=mwh),
    }
    yield span.say("The base is the sum of:")
    for name, label in labels.items():
        if (term := span.values[f"term_{name}"]) is not None:
            yield f"  {label}: {span.language.format_value(term)}"


def _explain_inductive_energy(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on the kvarh, with an outage's relief and the transformer's part."""
    outage = EventKind.COMPENSATOR_OUTAGE
    if span.relieved_kvarh:
        yield span.say(
            "Inductive energy: {metered} kvarh − {relieved_kvarh} kvarh for a compensator's outage "
            "= {inductive_kvarh} kvarh.",
            cite=outage,
            metered=span.inductive_kvarh + span.relieved_kvarh,
        )
    elif span.has_arrangement(outage):
        yield span.say(
            "Inductive energy: {inductive_kvarh} kvarh, after the relief for a compensator's "
            "outage.",
            cite=outage,
        )
    else:
        yield span.say("Inductive energy: {inductive_kvarh} kvarh.")
    if span.transformer_kvarh:
        yield span.say("The transformer adds {transformer_kvarh} kvarh.", cite="transformer_kvarh")
        yield from _explain_transformer_table(span)


def _explain_transformer_table(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on which cell of the decision's table gave the transformer's kvarh."""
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


def _explain_ratio(span: LedgerRow) -> Iterator[str]:
    """Yield the division that gives tg φ."""
    if span.tg_phi is None:
        yield span.say("tg φ can't be formed from {tg_phi_kvarh} kvarh and no kWh.")
        return
    exact = WIDE.divide(span.tg_phi_kvarh, span.tg_phi_kwh)
    kvarh, kwh = map(span.language.format_value, (span.tg_phi_kvarh, span.tg_phi_kwh))
    ratio = format_rounding(exact, span.tg_phi, span.language, places=3)
    yield f"tg φ = {kvarh} kvarh / {kwh} kWh = {ratio}."
    if span.tg_phi_kwh != span.billed_kwh:
        yield span.say("Those are the sums over the customer's spans of the month.")


def _explain_band(span: LedgerRow) -> Iterator[str]:
    """Yield the sentences on which band applies, and on its surcharge."""
    if span.agreed_cos_phi is not None:
        yield span.say(
            "The agreed cos φ of {agreed_cos_phi} chooses the band instead.", cite="agreed_cos_phi"
        )
    if not span.surcharge_percent:
        yield span.say("Up to tg φ {tg_phi_limit} there is no surcharge.")
    elif span.band_to is None:
        yield span.say(
            "The top band, from tg φ {band_from}, has a surcharge of {surcharge_percent} %.",
            cite="tg_phi",
        )
    else:
        yield span.say(
            "The band from {band_from} to {band_to} is cos φ {cos_phi}, with a surcharge of "
            "{surcharge_percent} %.",
            cite="tg_phi",
        )
