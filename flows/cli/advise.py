"""advise."""

from argparse import Namespace

from flows.advising import advise
from flows.basics.errors import ATTENTION, SETTLED
from flows.basics.places import check_output
from flows.basics.terminal import show
from flows.cli.months import months_from
from flows.inputs.folder import read_inputs
from flows.reports.advice import advice_summary, contracts_table
from flows.reports.export import check_ending, write_table
from transforms.advice.steps import HELD


def run(arguments: Namespace) -> int:
    output, months = arguments.output, months_from(arguments.first, arguments.last)
    check_ending(output, (".csv",))
    inputs = read_inputs(arguments.data)
    check_output(output, only_of=arguments.data)
    advice = advise(inputs, months, arguments.point, arguments.estimate_gaps)
    write_table(contracts_table(advice, inputs.contracts), output, "contracts")
    show([*advice_summary(advice), "", f"Contracts with the advised terms: {output}"])
    return ATTENTION if HELD in advice.points["reason"] else SETTLED
