"""Measured spans become invoice lines and invoices."""

from sadzba.common.text import format_count
from sadzba.pipeline.run import Run
from sadzba.pipeline.stage import stage
from transforms import settlement
from transforms.invoices.bill import Bill
from transforms.settlement import Draft


def _size(bill: Bill) -> str:
    lines = format_count(len(bill.invoice_lines), "line")
    return f"{lines} on {format_count(len(bill.invoices), 'invoice')}"


@stage(_size)
def price(run: Run, draft: Draft) -> Bill:
    return settlement.billed(draft, run.ledger.determinants)
