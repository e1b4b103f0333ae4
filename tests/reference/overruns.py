"""Fines for going over the RK, the MRK and the export MRK."""

from .prices import rounded


def bill_overruns(spans):
    """Bill the dearest of one customer's spans at a point; `max` keeps the earliest of equals."""
    fines = {span: _fines(span) for span in spans if _is_fined(span)}
    if fines:
        dearest = max(fines, key=lambda span: sum(fines[span].values()))
        dearest.lines.update(fines[dearest])


def excess(span, peak, limit):
    kw = max(0, peak - limit)
    return rounded(kw, 4) if span.row.operator == "plastika" else kw


def _is_fined(span):
    if not span.interval_metered or span.events_of("overrun_waived"):
        return False
    if "export_overrun" in span.rate:
        return True
    if span.row.operator in ("plastika", "park"):
        return span.has_fixed_fines()
    return span.row.operator in ("teplaren", "mondi") and span.mrk > 0


def _fines(span):
    decision = span.decision
    if "rk_overrun" in decision:
        rk_price, mrk_price = decision["rk_overrun"], decision["mrk_overrun"]
    else:
        rk_price = decision["rk_overrun_times"] * span.kw_price(span.rk_type)
        mrk_price = decision["mrk_overrun_times"] * span.kw_price("1m")
    export_price = span.rate.get("export_overrun", mrk_price)
    fines = {"export_overrun": rounded(_export_excess(span) * export_price)}
    if not span.rate.get("only_export_fined"):
        fines["rk_overrun"] = rounded(_rk_excess(span) * rk_price)
        fines["mrk_overrun"] = rounded(excess(span, span.peak, span.mrk) * mrk_price)
    return fines


def _rk_excess(span):
    if span.row.trial or span.row.producer_own_use or span.row.traction_group:
        return 0
    if span.rk == span.mrk and not span.rate.get("both_at_equal_rk"):
        return 0
    return excess(span, span.vt_peak if span.row.blocked_heating else span.peak, span.rk)


def _export_excess(span):
    limit = span.row.export_mrk_kw
    if span.row.operator == "mondi":
        return excess(span, span.export_peak, limit or 0)
    if span.row.operator in ("plastika", "park") and limit is not None:
        return excess(span, span.export_peak, limit)
    return 0
