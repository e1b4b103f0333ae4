"""explain."""

from argparse import Namespace

from flows.basics.errors import SETTLED
from flows.basics.terminal import show
from flows.cli.months import month_of
from flows.ledger.store import Ledger
from flows.reports.explanation.plain import explained
from flows.reports.explanation.statement import bill_of_point, statement_of
from flows.reports.wording.alerts import Standing
from flows.reports.wording.language import Language


def run(arguments: Namespace) -> int:
    point, language = arguments.point, Language.of(arguments.language)
    ledger = Ledger.existing(arguments.ledger)
    version = ledger.version(month_of(arguments.month), arguments.version)
    statement = statement_of(point, bill_of_point(version, point), language)
    show(explained(statement, Standing.of(version, ledger), language))
    return SETTLED
