"""Where a decision is silent or unclear, and our interpretation of it decided an amount."""

from collections.abc import Iterable, Iterator

from sadzba.common.line_formula import WIDE
from sadzba.reports.explanation.arithmetic import kilo, unrounded
from sadzba.reports.explanation.ledger_row import Facts
from schemas.names import Item


def of_span(span: Facts, spans: list[Facts]) -> list[str]:
    return _marked(_of_span(span, spans), span)


def of_line(line: Facts, span: Facts, spans: list[Facts]) -> list[str]:
    return _marked(_of_line(line, span, spans), span)


def _marked(interpretations: Iterable[str], span: Facts) -> list[str]:
    return [span.say("Our interpretation: {words}.", words=it) for it in interpretations]


def _of_span(span: Facts, spans: list[Facts]) -> Iterator[str]:
    say = span.say
    over = span.judged_peak_kw is not None and span.judged_peak_kw > span.judged_rk_kw
    if span.intervals_estimated:
        yield say("estimated intervals count as energy, but set no peak")
    if over and len(spans) > 1 and not (span.overruns_billed or span.has("overrun_waived")):
        yield say("only the customer's dearest span of the month is fined, and it is another")
    if span.rk_source == "moved":
        yield say("an RK that MRK leaves out of bounds moves to the nearer bound")
    if _between_bands(span):
        yield say("tg φ is rounded to three decimals, which put it in this band")
    if span.tg_phi is None and span.tg_phi_kvarh:
        yield say("kvarh with no kWh fall in the top band")
    if span.transformer_kvarh and span.days < span.month_days:
        yield say("a part month adds its days' share of the transformer's kvarh")


def _of_line(line: Facts, span: Facts, spans: list[Facts]) -> Iterator[str]:
    say = span.say
    if abs(line.amount - unrounded(line)) * 200 == 1:
        yield say("a half cent rounds away from zero")
    match line.item:
        case Item.CAPACITY | Item.EXPORT_CAPACITY:
            yield from _of_capacity(line, span, spans)
        case Item.RESERVED_TRANSFORMER:
            yield say("the transformer's price is per month")
        case Item.LOSSES | Item.NUCLEAR_FUND | Item.EXCISE if span.transformer_loss_pct:
            yield say("this is charged on the transformer's losses too")
        case Item.RK_OVERRUN:
            yield from _of_rk_overrun(line, span)
        case Item.MRK_OVERRUN if span.trial:
            yield say("a trial pays the ordinary MRK fine")
        case Item.MRK_OVERRUN if span.rk_kw == span.mrk_kw:
            yield say("with RK equal to MRK, only the MRK overrun is billed")
        case Item.POWER_FACTOR if span.has("pays_export") and span.base_capacity is not None:
            yield say("export capacity is not in the base")
        case Item.POWER_FACTOR if span.base_distribution is None and span.base_capacity is None:
            yield say("the base has only the term that the decision prices")


def _of_capacity(line: Facts, span: Facts, spans: list[Facts]) -> Iterator[str]:
    say = span.say
    if len(spans) > 1 and sum(it.days for it in spans) == span.month_days:
        yield say("spans that fill the month pay by its own days, so a change costs nothing extra")
    if line.denominator == 365:
        yield say("the share by the days of a year applies, in a leap year too")
    if span.group_payer is not None:
        yield say("a group's line goes to its lowest point id")
    if span.export_rk_kw and span.export_rk_kw == span.offtake_rk_kw:
        yield say("where the two RKs are equal, the offtake's is paid for")
    if line.item == Item.CAPACITY and span.trial and span.billed_rk_kw > span.mrk_kw:
        yield say("a trial's billed RK isn't capped at MRK")


def _of_rk_overrun(line: Facts, span: Facts) -> Iterator[str]:
    say = span.say
    if span.has("traction_group"):
        yield say("a group's line goes to its lowest point id")
    elif span.mrk_kw and min(span.judged_peak_kw, span.judged_rk_kw + kilo(line)) > span.mrk_kw:
        yield say("a kW above MRK is fined as an RK overrun too")
    if span.rk_source == "none":
        yield say("with no RK agreed, the whole peak is an overrun")
    if span.has("blocked_heating"):
        yield say("heating is blocked in VT, so RK is judged there")


def _between_bands(span: Facts) -> bool:
    if span.tg_phi is None or span.band_from is None or span.agreed_cos_phi is not None:
        return False
    exact = WIDE.divide(span.tg_phi_kvarh, span.tg_phi_kwh)
    return bool(
        exact > span.tg_phi_limit and not span.band_from <= exact <= (span.band_to or exact)
    )
