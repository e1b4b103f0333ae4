"""Where a decision is silent or unclear, and our reading of it decided an amount."""

from flows.reports.explanation.arithmetic import WIDE, unrounded
from flows.reports.explanation.facts import Facts
from flows.reports.explanation.quantities import kilo
from schemas.names import Item


def span_readings(span: Facts, spans: list[Facts]) -> list[str]:
    over = span.judged_peak_kw is not None and span.judged_peak_kw > span.judged_rk_kw
    fined_elsewhere = len(spans) > 1 and not (span.overruns_billed or span.has("overrun_waived"))
    return _those_that_apply(
        {
            "estimated intervals count as energy, but set no peak": span.intervals_estimated,
            "only the customer's dearest span of the month is fined, and it is another": (
                over and fined_elsewhere
            ),
            "an RK that MRK leaves out of bounds moves to the nearer bound": span.rk_source
            == "moved",
            "tg φ is rounded to three decimals, which put it in this band": _between_bands(span),
            "kvarh with no kWh fall in the top band": span.tg_phi is None and span.tg_phi_kvarh,
            "a part month adds its days' share of the transformer's kvarh": (
                span.transformer_kvarh and not _fill_the_month([span])
            ),
        }
    )


def line_readings(line: Facts, span: Facts, spans: list[Facts]) -> list[str]:
    readings = {"a half cent rounds away from zero": abs(line.amount - unrounded(line)) * 200 == 1}
    match line.item:
        case Item.CAPACITY:
            readings |= {
                "spans that fill the month pay by its own days, so a change costs nothing extra": (
                    len(spans) > 1 and _fill_the_month(spans)
                ),
                "the share by the days of a year applies, in a leap year too": line.denominator
                == 365,
                "a trial's billed RK isn't capped at MRK": span.trial
                and span.billed_rk_kw > span.mrk_kw,
            }
        case Item.RESERVED_TRANSFORMER:
            readings["the transformer's price is per month"] = True
        case Item.LOSSES | Item.NUCLEAR_FUND | Item.EXCISE:
            readings["this is charged on the transformer's losses too"] = span.transformer_loss_pct
        case Item.RK_OVERRUN:
            above_mrk = span.judged_peak_kw > span.mrk_kw and not span.has("traction_group")
            twice = span.judged_rk_kw + kilo(line) > span.mrk_kw
            readings |= {
                "a kW above MRK is fined as an RK overrun too": above_mrk and twice,
                "with no RK agreed, the whole peak is an overrun": span.rk_source == "none",
                "heating is blocked in VT, so RK is judged there": span.has("blocked_heating"),
                "a group's overrun goes to its lowest point id": span.has("traction_group"),
            }
        case Item.MRK_OVERRUN:
            readings |= {
                "with RK equal to MRK, only the MRK overrun is billed": span.rk_kw == span.mrk_kw,
                "a trial pays the ordinary MRK fine": span.trial,
            }
        case Item.POWER_FACTOR:
            alone = span.base_distribution is None and span.base_capacity is None
            readings["the base has only the term that the decision prices"] = alone
    return _those_that_apply(readings)


def _between_bands(span: Facts) -> bool:
    if span.tg_phi is None or span.band_from is None or span.agreed_cos_phi is not None:
        return False
    exact = WIDE.divide(span.tg_phi_kvarh, span.tg_phi_kwh)
    return bool(
        exact > span.tg_phi_limit and not span.band_from <= exact <= (span.band_to or exact)
    )


def _fill_the_month(spans: list[Facts]) -> bool:
    first = spans[0].period_from.replace(day=1)
    following = first.replace(year=first.year + first.month // 12, month=first.month % 12 + 1)
    days = sum((it.period_to - it.period_from).days + 1 for it in spans)
    return bool(days == (following - first).days)


def _those_that_apply(readings: dict[str, object] | dict[str, bool]) -> list[str]:
    return [f"Our reading: {words}." for words, applies in readings.items() if applies]
