"""The monthly charges: capacity or export capacity, and the reserved transformer."""

from collections import Counter
from fractions import Fraction
from math import ceil

from .clock import days_of, month_before
from .meter import measure, peak_of
from .overruns import excess
from .prices import PRICES, band_of, kw_per_ampere
from .spans import account, meoptis_band, minimum_rk, spans_in


def set_group_rk(members):
    """A traction group's RK is its lowest point's to pay."""
    summed = Counter()
    for member in members:
        summed.update(member.loads)
    least = sum(member.mrk for member in members) * members[0].decision["traction_floor_pct"] / 100
    payer = min(members, key=lambda member: member.row.point_id)
    payer.group_rk = max(peak_of(summed.values()), least)


def bill_capacity(spans, data):
    """Bill one customer's spans at a point."""
    month_days = len(days_of(spans[0].month))
    whole_month = sum(len(span.days) for span in spans) == month_days
    for span in spans:
        if span.row.producer_own_use:
            continue
        if whole_month or "year_days" not in span.rate:
            share = Fraction(len(span.days), month_days)
        else:
            share = len(span.days) * 12 / span.rate["year_days"]
        if _export_rk(span) > span.rk:
            span.bill("export_capacity", _export_rk(span) * span.rate["export_kw"] * share)
        elif span.high_voltage:
            span.bill("capacity", _high_voltage_charge(span, data) * _paid(span, spans) * share)
        else:
            span.bill("capacity", _nn_charge(span) * share)
        if span.row.operator_substation:
            mva = Fraction(span.rk, 1000) / PRICES["conversion"]["cos_phi"]
            price = span.decision["reserved_transformer_mva"]
            span.bill("reserved_transformer", mva * price * share)


def _export_rk(span):
    if "export_kw" not in span.rate or span.row.export_capacity_exempt:
        return 0
    return (span.row.export_mrk_kw or 0) * span.decision["export_rk_pct"] / 100


def _paid(span, spans):
    """The part of the charge that is paid: all, but at an additional feeder."""
    if not span.row.backup_for:
        return 1
    idle = not any(other.kwh for other in spans) or span.events_of("switched_by_operator")
    return span.decision["idle_feeder_pct" if idle else "used_feeder_pct"] / 100


def _high_voltage_charge(span, data):
    row = span.row
    plastika = row.operator == "plastika"
    if row.traction_group:
        charge = span.group_rk * span.rk_price("12m")
    elif row.trial:
        charge = _trial_rk(span, data) * span.rk_price("1m" if plastika else "12m")
    elif plastika and span.events_of("overrun_waived") and excess(span, span.peak, span.rk):
        charge = span.peak * span.rk_price("1m")
    else:
        charge = span.rk * span.rk_price(span.rk_type)
    if plastika and row.transformer_loss_pct:
        charge *= 1 + row.transformer_loss_pct / 100
    return charge


def _trial_rk(span, data):
    previous = _previous_billed_rk(span, data)
    if span.row.operator == "plastika":
        return max(span.peak, previous, minimum_rk("plastika", span.mrk, seasonal=False))
    return max(span.peak * span.decision["trial_peak_times"], previous)


def _previous_billed_rk(span, data):
    rows = [row for row in data.contracts if account(row) == account(span.row)]
    before = spans_in(rows, month_before(span.month))
    if not before:
        return 0
    if not before[-1].row.trial:
        return before[-1].rk
    measure(before[-1], data)
    return _trial_rk(before[-1], data)


def _nn_charge(span):
    row, rate = span.row, span.rate
    if "flat" in rate:
        return rate["flat"]
    if "per_started_10_w" in rate:
        return ceil(row.installed_w / 10) * rate["per_started_10_w"]
    if "per_phase_ampere" in rate:
        return rate["per_phase_ampere"] * (row.rk_a or row.breaker_a) * (row.phases or 3)
    if row.operator == "meoptis":
        return rate["bands"][meoptis_band(row)]
    if row.operator == "mondi" and row.rk_kw:
        return rate["per_kw"] * row.rk_kw
    if row.rk_kw:
        return _breaker_charge(span, row.rk_kw / kw_per_ampere(row.phases), row.phases)
    if row.breaker_a:
        return _breaker_charge(span, row.breaker_a, row.phases)
    least = _breaker_charge(span, span.decision["default_breaker_a"], 3)
    if not row.mrk_kw:
        return least
    return max(least, _breaker_charge(span, row.mrk_kw / kw_per_ampere(row.phases), row.phases))


def _breaker_charge(span, amperes, phases):
    rate, amperes = span.rate, ceil(amperes)
    three_phase_price, one_phase_price = rate["per_ampere"]
    if phases == 1:
        small = amperes <= span.decision["one_phase_band_a"]
        return rate["bands"][0] if small else amperes * one_phase_price
    if amperes > rate["amperes"][-1]:
        return amperes * three_phase_price
    return rate["bands"][band_of(amperes, rate["amperes"])]
