"""The command `init`."""

from argparse import Namespace
from datetime import UTC, datetime

from sadzba.common.errors import EXIT_OK
from sadzba.common.output_guard import check_output
from sadzba.common.shell import format_command
from sadzba.common.terminal import print_lines
from sadzba.common.text import align_columns
from sadzba.inputs.init.templates import write_templates
from sadzba.ledger.location import choose_ledger
from transforms.common.month import Month


def run(arguments: Namespace) -> int:
    """Write a DATA folder's templates, and print what to do with each."""
    month, data = Month.containing(datetime.now(UTC)) - 1, format_command([arguments.data])
    check_output(arguments.data, "DATA")
    ledger = choose_ledger(arguments.data)
    written, kept = write_templates(arguments.data, arguments.operator, month.year, ledger)
    if kept:
        names = ", ".join(str(path.relative_to(arguments.data)) for path in kept)
        print_lines([f"Left as they are: {names}.", ""])
    if written:
        tasks = align_columns([[template.name, template.task] for template in written])
        print_lines([f"Wrote these in {arguments.data}. Fill them in:", "", *tasks, ""])
    print_lines(
        [
            "Next, bring in your meters' exports, settle a month, and issue its invoices:",
            "",
            f"  sadzba import EXPORT --into {data}",
            f"  sadzba settle {data} --month {month} --direct",
            f"  sadzba issue {data} --month {month} --output invoices",
        ]
    )
    return EXIT_OK
