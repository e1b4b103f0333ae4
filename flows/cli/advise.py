"""The command `advise`."""

from argparse import Namespace

from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK
from sadzba.common.months import parse_month_range
from sadzba.common.output_guard import check_output
from sadzba.common.terminal import print_lines
from sadzba.inputs.folder import read_inputs
from sadzba.pipeline.advising import advise
from sadzba.reports.advice_summary import build_advised_contracts, summarise_advice
from sadzba.reports.exporting import check_suffix, write_table
from transforms.advice.steps import HELD_REASON


def run(arguments: Namespace) -> int:
    """Write the contracts with the cheapest lawful terms, and print what they would have saved."""
    output, months = arguments.output, parse_month_range(arguments.first, arguments.last)
    check_suffix(output, (".csv",))
    inputs = read_inputs(arguments.data)
    check_output(output, data=arguments.data)
    advice = advise(inputs, months, arguments.point, arguments.estimate_gaps)
    write_table(build_advised_contracts(advice, inputs.contracts), output, "contracts")
    print_lines([*summarise_advice(advice), "", f"Contracts with the advised terms: {output}"])
    return EXIT_ATTENTION if HELD_REASON in advice.points["reason"] else EXIT_OK
