"""explain."""

from argparse import Namespace

from flows.cli.months import month_of
from sadzba.common.errors import SETTLED
from sadzba.common.terminal import show
from sadzba.ledger.store import Ledger
from sadzba.reports.explanation.plain import explained
from sadzba.reports.explanation.statement import bill_of_point, statement_of
from sadzba.reports.wording.alerts import Standing
from sadzba.reports.wording.language import Language


def run(arguments: Namespace) -> int:
    point, language = arguments.point, Language.of(arguments.language)
    ledger = Ledger.existing(arguments.ledger)
    version = ledger.version(month_of(arguments.month), arguments.version)
    statement = statement_of(point, bill_of_point(version, point), language)
    show(explained(statement, Standing.of(version, ledger), language))
    return SETTLED
