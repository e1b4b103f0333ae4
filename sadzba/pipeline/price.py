"""Measured spans become invoice lines and invoices."""

from sadzba.common.text import counted
from sadzba.pipeline.run import Run
from sadzba.pipeline.stage import stage
from transforms import settlement
from transforms.invoices.bill import Bill
from transforms.settlement import Draft


def _size(bill: Bill) -> str:
    return f"{counted(len(bill.invoice_lines), 'line')} on {counted(len(bill.invoices), 'invoice')}"


@stage(_size)
def price(run: Run, draft: Draft) -> Bill:
    return settlement.billed(draft, run.ledger.determinants)
