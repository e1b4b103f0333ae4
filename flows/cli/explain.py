"""explain."""

from argparse import Namespace

from flows.basics.errors import SETTLED
from flows.basics.terminal import show
from flows.cli.months import month_of
from flows.ledger.store import Ledger
from flows.reports.explanation.plain import explained
from flows.reports.explanation.statement import statement_of


def run(arguments: Namespace) -> int:
    version = Ledger.existing(arguments.ledger).version(
        month_of(arguments.month), arguments.version
    )
    show(explained(statement_of(version, arguments.point)))
    return SETTLED
