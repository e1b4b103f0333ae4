"""tariffs list, show, check and diff."""

from argparse import Namespace

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.terminal import print_lines
from sadzba.common.text import format_count
from sadzba.inputs.decision_files import shipped
from sadzba.inputs.decisions import checked_decision, decision_named, read_decisions
from sadzba.inputs.settings import settings_of
from sadzba.reports import decisions
from schemas.findings import Warned
from transforms.anomalies.price_ranges import decision_doubts, ranges_of


def listing(arguments: Namespace) -> int:
    print_lines(decisions.overview(read_decisions(arguments.data)))
    return EXIT_OK


def show_prices(arguments: Namespace) -> int:
    file = decision_named(arguments.operator, arguments.data)
    print_lines(file.text.splitlines() if arguments.toml else decisions.in_full(file.decision))
    return EXIT_OK


def check(arguments: Namespace) -> int:
    decision = checked_decision(arguments.file, arguments.data).decision
    settings = settings_of(arguments.data)
    ranges = ranges_of((it.decision for it in shipped()), settings)
    doubts = decision_doubts(decision, ranges, settings)
    rates, odd = (
        format_count(len(decision.rates), "rate"),
        format_count(len(doubts), "doubtful price"),
    )
    verdict = f"has {rates} and {odd}" if doubts else f"is sound, with {rates}"
    print_lines([f"{arguments.file} {verdict}."])
    print_lines([decisions.title(decision)])
    if decision.number in (it.decision.number for it in shipped()):
        print_lines(["It replaces the shipped decision of that number."])
    print_lines([f"{Warned.DOUBTFUL_PRICE}: {it}" for it in doubts])
    return EXIT_ATTENTION if doubts and settings.hold_doubtful else EXIT_OK


def diff(arguments: Namespace) -> int:
    old, new = (decision_named(it, arguments.data) for it in (arguments.old, arguments.new))
    print_lines(decisions.compared(old.decision, new.decision))
    return EXIT_OK
