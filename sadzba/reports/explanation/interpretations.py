"""Lists the interpretations that decided an amount where a price decision is unclear."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from sadzba.common.line_formula import WIDE
from sadzba.reports.explanation.ledger_row import (
    LedgerRow,
    compute_unrounded_amount,
    get_quantity_in_kilo,
)
from schemas.names import Item

_HALF_CENT = Decimal("0.005")


def list_for_span(span: LedgerRow, spans: list[LedgerRow]) -> list[str]:
    """Return a sentence on each interpretation that affected a span as a whole.

    `spans` are all the spans of its invoice.
    """
    return _add_prefix(_find_span_interpretations(span, spans), span)


def list_for_line(line: LedgerRow, span: LedgerRow, spans: list[LedgerRow]) -> list[str]:
    """Return a sentence on each interpretation that affected one line of a span.

    `spans` are all the spans of its invoice.
    """
    return _add_prefix(_find_line_interpretations(line, span, spans), span)


def _add_prefix(interpretations: Iterable[str], span: LedgerRow) -> list[str]:
    """Turn each phrase into a sentence that starts with "Our interpretation:"."""
    return [span.say("Our interpretation: {words}.", words=text) for text in interpretations]


def _find_span_interpretations(span: LedgerRow, spans: list[LedgerRow]) -> Iterator[str]:
    """Yield a phrase for each interpretation that affected a span's determinants."""
    say = span.say
    has_overrun = span.judged_peak_kw is not None and span.judged_peak_kw > span.judged_rk_kw
    if span.intervals_estimated:
        yield say("estimated intervals count as energy, but set no peak")
    is_billed_or_waived = span.overruns_billed or span.has_arrangement("overrun_waived")
    if has_overrun and len(spans) > 1 and not is_billed_or_waived:
        yield say(
            "only the customer's most expensive span of the month is fined, and it is another"
        )
    if span.rk_source == "moved":
        yield say("an RK that MRK leaves out of bounds moves to the nearer bound")
    if _is_in_band_by_rounding(span):
        yield say("tg φ is rounded to three decimals, which put it in this band")
    if span.tg_phi is None and span.tg_phi_kvarh:
        yield say("kvarh with no kWh fall in the top band")
    if span.transformer_kvarh and span.days < span.month_days:
        yield say("a part month adds its days' share of the transformer's kvarh")


def _find_line_interpretations(
    line: LedgerRow, span: LedgerRow, spans: list[LedgerRow]
) -> Iterator[str]:
    """Yield a phrase for each interpretation that affected a line's amount."""
    say = span.say
    if abs(line.amount - compute_unrounded_amount(line)) == _HALF_CENT:
        yield say("a half cent rounds away from zero")
    match line.item:
        case Item.CAPACITY | Item.EXPORT_CAPACITY:
            yield from _find_capacity_interpretations(line, span, spans)
        case Item.RESERVED_TRANSFORMER:
            yield say("the transformer's price is per month")
        case Item.LOSSES | Item.NUCLEAR_FUND | Item.EXCISE if span.transformer_loss_pct:
            yield say("this is charged on the transformer's losses too")
        case Item.RK_OVERRUN:
            yield from _find_rk_overrun_interpretations(line, span)
        case Item.MRK_OVERRUN if span.trial:
            yield say("a trial pays the ordinary MRK fine")
        case Item.MRK_OVERRUN if span.rk_kw == span.mrk_kw:
            yield say("with RK equal to MRK, only the MRK overrun is billed")
        case Item.POWER_FACTOR if (
            span.has_arrangement("pays_export") and span.base_capacity is not None
        ):
            yield say("export capacity is not in the base")
        case Item.POWER_FACTOR if span.base_distribution is None and span.base_capacity is None:
            yield say("the base has only the term that the decision prices")


def _find_capacity_interpretations(
    line: LedgerRow, span: LedgerRow, spans: list[LedgerRow]
) -> Iterator[str]:
    """Yield a phrase for each interpretation that affected a capacity line."""
    say = span.say
    if len(spans) > 1 and sum(other.days for other in spans) == span.month_days:
        yield say("spans that fill the month pay by its own days, so a change costs nothing extra")
    if line.denominator == 365:
        yield say("the share by the days of a year applies, in a leap year too")
    if span.group_payer is not None:
        yield say("a group's line goes to its lowest point id")
    if span.export_rk_kw and span.export_rk_kw == span.offtake_rk_kw:
        yield say("where the two RKs are equal, the offtake's is paid for")
    if line.item == Item.CAPACITY and span.trial and span.billed_rk_kw > span.mrk_kw:
        yield say("a trial's billed RK isn't capped at MRK")


def _find_rk_overrun_interpretations(line: LedgerRow, span: LedgerRow) -> Iterator[str]:
    """Yield a phrase for each interpretation that affected the fine for an RK overrun."""
    say = span.say
    if span.has_arrangement("traction_group"):
        yield say("a group's line goes to its lowest point id")
    elif (
        span.mrk_kw
        and min(span.judged_peak_kw, span.judged_rk_kw + get_quantity_in_kilo(line)) > span.mrk_kw
    ):
        yield say("a kW above MRK is fined as an RK overrun too")
    if span.rk_source == "none":
        yield say("with no RK agreed, the whole peak is an overrun")
    if span.has_arrangement("blocked_heating"):
        yield say("heating is blocked in VT, so RK is judged there")


def _is_in_band_by_rounding(span: LedgerRow) -> bool:
    """Return whether the unrounded tg φ is above the limit, but outside its band."""
    if span.tg_phi is None or span.band_from is None or span.agreed_cos_phi is not None:
        return False
    exact = WIDE.divide(span.tg_phi_kvarh, span.tg_phi_kwh)
    return bool(
        exact > span.tg_phi_limit and not span.band_from <= exact <= (span.band_to or exact)
    )
