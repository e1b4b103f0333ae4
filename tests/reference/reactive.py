"""The power factor surcharge and capacitive energy."""

from .clock import days_of
from .prices import PRICES, band_of, rounded


def bill_reactive(spans):
    """Bill one customer's spans at a point, once their capacity and distribution are billed."""
    month_kwh = sum(span.kwh for span in spans)
    spans = [span for span in spans if _pays_for_reactive(span)]
    for span in spans:
        if not span.events_of("capacitive_waived"):
            price = span.decision["capacitive"] / span.decision["energy_per_kwh"]
            span.bill("capacitive", span.capacitive * price)

    assessed = [span for span in spans if _is_assessed(span) and span.inductive is not None]
    if assessed:
        percent = assessed[0].decision["surcharge_pct"][_table_row(assessed)]
        highest = max(filter(_is_assessed, spans), key=lambda span: span.peak)
        for span in assessed:
            if not _is_small_producer(span, month_kwh):
                span.bill("power_factor", _base(span, span is highest) * percent / 100)


def _is_small_producer(span, month_kwh):
    percent = span.decision.get("small_offtake_pct", 0)
    row = span.row
    generates = bool(row.export_mrk_kw) if row.producer is None else row.producer
    return generates and month_kwh * 100 < percent * span.rk * 720


def _pays_for_reactive(span):
    return (
        span.interval_metered
        and "capacitive" in span.decision
        and span.row.rate != "D2"
        and not span.row.vulnerable
        and not span.events_of("power_factor_waived")
        and not (span.row.trial and span.row.operator == "teplaren")
    )


def _is_assessed(span):
    if span.row.operator in ("plastika", "park"):
        return span.has_fixed_fines()
    if span.row.operator == "mondi":
        return (span.rk or span.mrk) > span.decision["assessed_above_kw"]
    return True


def _table_row(spans):
    table = PRICES["power_factor"]
    top = len(table["tg_phi_up_to"])
    if agreed := spans[0].events_of("agreed_cos_phi"):
        # Each row is one hundredth of cos phi below the row before.
        return min(max(int((table["first_cos_phi"] - agreed[0].value) * 100), 0), top)
    kvarh = sum(span.inductive + _transformer_kvarh(span) for span in spans)
    kwh = sum(span.kwh for span in spans)
    if kwh == 0:
        return top if kvarh else 0
    return band_of(rounded(kvarh / kwh, 3), table["tg_phi_up_to"])


def _transformer_kvarh(span):
    row = span.row
    if row.transformer_loss_pct is None or row.transformer_kva is None:
        return 0
    if row.transformer_compensated or row.operator_substation:
        return 0
    table = span.decision.get("transformer_kvarh", [])
    ratings = [cells for kva, *cells in table if kva <= row.transformer_kva]
    if not ratings:
        return 0
    for (steel, kv), cell in zip(PRICES["transformer"]["columns"], ratings[-1], strict=True):
        if steel == row.transformer_steel and kv >= row.transformer_kv:
            monthly = cell * span.decision["transformer_hours"]
            return rounded(monthly * len(span.days) / len(days_of(span.month)), 3)
    raise ValueError(f"no column for {row.transformer_kv} kV at {row.point_id}")


def _base(span, has_highest_peak):
    decision = span.decision
    distribution = sum(v for item, v in span.lines.items() if item.startswith("distribution"))
    if "distribution_pct" in span.rate:
        return span.lines.get("capacity", 0) + distribution * span.rate["distribution_pct"] / 100
    mwh = span.kwh / 1000
    if span.row.operator == "teplaren":
        return mwh * decision["surcharge_energy"]
    energy = mwh * (decision["surcharge_energy"] - decision["surcharge_transmission"])
    peak = span.peak * span.kw_price(span.rk_type) if has_highest_peak else 0
    return peak + distribution + energy
