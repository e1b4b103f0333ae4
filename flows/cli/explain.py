"""The command `explain`."""

from argparse import Namespace

from sadzba.common.errors import EXIT_OK
from sadzba.common.months import parse_month
from sadzba.common.terminal import print_lines
from sadzba.ledger.location import find_ledger
from sadzba.ledger.store import Ledger
from sadzba.reports.explanation.plain_text import format_statement
from sadzba.reports.explanation.statement import build_statement, read_point_bill
from sadzba.reports.wording.alerts import VersionStatus
from sadzba.reports.wording.language import Language


def run(arguments: Namespace) -> int:
    """Print how each line of a point's invoices was worked out."""
    point, language = arguments.point, Language.of(arguments.language)
    ledger = Ledger.existing(find_ledger(None, arguments.ledger))
    version = ledger.version(parse_month(arguments.month), arguments.version)
    statement = build_statement(point, read_point_bill(version, point), language)
    print_lines(format_statement(statement, VersionStatus.of(version, ledger), language))
    return EXIT_OK
