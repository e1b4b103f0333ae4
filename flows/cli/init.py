"""init."""

from argparse import Namespace
from datetime import UTC, datetime
from shlex import quote

from sadzba.common.errors import EXIT_OK
from sadzba.common.terminal import print_lines
from sadzba.common.text import align_columns
from sadzba.inputs.init.folder import scaffold
from transforms.common.month import Month


def run(arguments: Namespace) -> int:
    month, data = Month.containing(datetime.now(UTC)) - 1, quote(str(arguments.data))
    kept = scaffold(arguments.data, arguments.operator, month.year)
    written = [[blank.name, blank.task] for blank, rival in kept.items() if not rival]
    rivals = [str(it.relative_to(arguments.data)) for it in kept.values() if it]
    if rivals:
        print_lines([f"Left as they are: {', '.join(rivals)}.", ""])
    if written:
        print_lines(
            [f"Wrote these in {arguments.data}. Fill them in:", "", *align_columns(written), ""]
        )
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
