"""Fines for going over the RK, the MRK and the export MRK."""

from collections import Counter

from .meter import peak_of
from .prices import rounded


def bill_overruns(spans, all_spans):
    """Bill the dearest of one customer's spans at a point; `max` keeps the earliest of equals."""
    fines = {span: _fines(span, all_spans) for span in spans if _is_fined(span)}
    if fines:
        dearest = max(fines, key=lambda span: sum(fines[span].values()))
        dearest.lines.update(fines[dearest])


def excess(span, peak, limit):
    kw = max(0, peak - limit)
    return rounded(kw, 4) if span.row.operator == "plastika" else kw


def _is_fined(span):
    if not span.interval_metered or span.events_of("overrun_waived"):
        return False
    if span.row.operator == "plastika":
        return span.is_large_plastika_point()
    return span.row.operator in ("teplaren", "mondi")


def _fines(span, all_spans):
    decision = span.decision
    if span.row.operator == "plastika":
        rk_price, mrk_price = decision["rk_overrun"], decision["mrk_overrun"]
    else:
        rk_price = decision["rk_overrun_times"] * span.kw_price(span.rk_type)
        mrk_price = decision["mrk_overrun_times"] * span.kw_price("1m")
    return {
        "rk_overrun": rounded(_rk_excess(span, all_spans) * rk_price),
        "mrk_overrun": rounded(excess(span, span.peak, span.mrk) * mrk_price),
        "export_overrun": rounded(_export_excess(span) * mrk_price),
    }


def _rk_excess(span, all_spans):
    if span.row.trial or span.row.producer_own_use:
        return 0
    if span.row.traction_group:
        return _group_excess(span, all_spans)
    if span.rk == span.mrk:
        return 0
    return excess(span, span.vt_peak if span.row.blocked_heating else span.peak, span.rk)


def _group_excess(span, all_spans):
    members = [
        other
        for other in all_spans
        if other.row.traction_group == span.row.traction_group and other.days == span.days
    ]
    rk = sum(member.rk for member in members)
    mrk = sum(member.mrk for member in members)
    if rk == mrk or span.row.point_id != min(member.row.point_id for member in members):
        return 0
    summed = Counter()
    for member in members:
        summed.update(member.loads)
    return excess(span, peak_of(summed.values()), rk)


def _export_excess(span):
    limit = span.row.export_mrk_kw
    if span.row.operator == "mondi":
        return excess(span, span.export_peak, limit or 0)
    if span.row.operator == "plastika" and limit is not None:
        return excess(span, span.export_peak, limit)
    return 0
