"""tariffs list, show, check and diff."""

from argparse import Namespace

from flows.basics.errors import SETTLED
from flows.basics.terminal import show
from flows.basics.text import counted
from flows.inputs.decisions import checked_decision, decision_named, read_decisions
from flows.reports import decisions
from tariffs.loading import shipped


def listing(arguments: Namespace) -> int:
    show(decisions.overview(read_decisions(arguments.data)))
    return SETTLED


def show_prices(arguments: Namespace) -> int:
    file = decision_named(arguments.operator, arguments.data)
    show(file.text.splitlines() if arguments.toml else decisions.in_full(file.decision))
    return SETTLED


def check(arguments: Namespace) -> int:
    decision = checked_decision(arguments.file, arguments.data).decision
    show([f"{arguments.file} is sound, with {counted(len(decision.rates), 'rate')}."])
    show([decisions.title(decision)])
    if decision.number in (it.decision.number for it in shipped()):
        show(["It replaces the shipped decision of that number."])
    return SETTLED


def diff(arguments: Namespace) -> int:
    old, new = (decision_named(it, arguments.data) for it in (arguments.old, arguments.new))
    show(decisions.compared(old.decision, new.decision))
    return SETTLED
