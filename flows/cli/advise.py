"""advise."""

from argparse import Namespace

from flows.cli.months import months_from
from sadzba.common.errors import ATTENTION, SETTLED
from sadzba.common.output_guard import check_output
from sadzba.common.terminal import show
from sadzba.inputs.folder import read_inputs
from sadzba.pipeline.advising import advise
from sadzba.reports.advice import advice_summary, contracts_table
from sadzba.reports.export import check_ending, write_table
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
