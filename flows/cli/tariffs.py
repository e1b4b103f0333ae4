"""tariffs list, show, check and diff."""

from argparse import Namespace

from sadzba.common.errors import ATTENTION, SETTLED
from sadzba.common.terminal import show
from sadzba.common.text import counted
from sadzba.inputs.decision_files import shipped
from sadzba.inputs.decisions import checked_decision, decision_named, read_decisions
from sadzba.inputs.settings import settings_of
from sadzba.reports import decisions
from schemas.findings import Warned
from transforms.anomalies.price_ranges import decision_doubts, ranges_of


def listing(arguments: Namespace) -> int:
    show(decisions.overview(read_decisions(arguments.data)))
    return SETTLED


def show_prices(arguments: Namespace) -> int:
    file = decision_named(arguments.operator, arguments.data)
    show(file.text.splitlines() if arguments.toml else decisions.in_full(file.decision))
    return SETTLED


def check(arguments: Namespace) -> int:
    decision = checked_decision(arguments.file, arguments.data).decision
    settings = settings_of(arguments.data)
    ranges = ranges_of((it.decision for it in shipped()), settings)
    doubts = decision_doubts(decision, ranges, settings)
    rates, odd = counted(len(decision.rates), "rate"), counted(len(doubts), "doubtful price")
    verdict = f"has {rates} and {odd}" if doubts else f"is sound, with {rates}"
    show([f"{arguments.file} {verdict}."])
    show([decisions.title(decision)])
    if decision.number in (it.decision.number for it in shipped()):
        show(["It replaces the shipped decision of that number."])
    show([f"{Warned.DOUBTFUL_PRICE}: {it}" for it in doubts])
    return ATTENTION if doubts and settings.hold_doubtful else SETTLED


def diff(arguments: Namespace) -> int:
    old, new = (decision_named(it, arguments.data) for it in (arguments.old, arguments.new))
    show(decisions.compared(old.decision, new.decision))
    return SETTLED
