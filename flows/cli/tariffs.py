"""The commands `tariffs list`, `show`, `check` and `diff`."""

from argparse import Namespace

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.terminal import print_lines
from sadzba.common.text import format_count
from sadzba.inputs.decisions import (
    check_decision_file,
    find_decision,
    read_decisions,
    read_shipped_decisions,
    tabulate_shipped_prices,
)
from sadzba.inputs.settings import read_settings
from sadzba.reports import decision_text
from schemas.findings import Warned
from transforms.anomalies.price_doubts import describe_doubtful_prices
from transforms.anomalies.price_ranges import compute_price_ranges


def list_decisions(arguments: Namespace) -> int:
    """Print every decision, with its dates and its rates."""
    print_lines(decision_text.format_decision_list(read_decisions(arguments.data)))
    return EXIT_OK


def show_prices(arguments: Namespace) -> int:
    """Print one decision's prices, or its file."""
    file = find_decision(arguments.operator, arguments.data)
    print_lines(
        file.text.splitlines() if arguments.toml else decision_text.format_decision(file.decision)
    )
    return EXIT_OK


def check(arguments: Namespace) -> int:
    """Validate a decision's file, and print any doubtful prices."""
    decision = check_decision_file(arguments.file, arguments.data).decision
    settings = read_settings(arguments.data)
    ranges = compute_price_ranges(tabulate_shipped_prices(), settings)
    files = read_decisions(arguments.data)
    doubts = describe_doubtful_prices(decision, (file.decision for file in files), ranges, settings)
    rates = format_count(len(decision.rates), "rate")
    odd = format_count(len(doubts), "doubtful price")
    verdict = f"has {rates} and {odd}" if doubts else f"is sound, with {rates}"
    print_lines([f"{arguments.file} {verdict}."])
    print_lines([decision_text.format_decision_title(decision)])
    if decision.number in (other.decision.number for other in read_shipped_decisions()):
        print_lines(["It replaces the shipped decision of that number."])
    print_lines([f"{Warned.DOUBTFUL_PRICE}: {doubt}" for doubt in doubts])
    return EXIT_ATTENTION if doubts and settings.hold_doubtful else EXIT_OK


def diff(arguments: Namespace) -> int:
    """Print the prices and terms that differ between two decisions."""
    old, new = (find_decision(name, arguments.data) for name in (arguments.old, arguments.new))
    print_lines(decision_text.format_decision_comparison(old.decision, new.decision))
    return EXIT_OK
