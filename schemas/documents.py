"""The invoice register and the tables for an accountant, as users read them."""

from enum import StrEnum

import polars as pl

from schemas.model import Measure, Money, Quantity, Table, optional, required


class Kind(StrEnum):
    """The kind of a document. A credit note lowers an invoice, and a debit note raises it."""

    INVOICE = "invoice"
    CREDIT_NOTE = "credit_note"
    DEBIT_NOTE = "debit_note"


class Documents(Table):
    """One row per issued document, in the order of issue. A credit is negative."""

    number: str = required("Also the variable symbol, and the files' name.", unique=True)
    kind: str = required("invoice, credit_note or debit_note.", isin=list(map(str, Kind)))
    issue_date: pl.Date = required("The day of issue.")
    supply_date: pl.Date = required("The day of supply: the period's last.")
    due_date: pl.Date = optional("Empty where there is nothing to pay.")
    month: str = required("As 2018-01.")
    invoice_id: str = required("The ledger's invoice.")
    version: pl.Int32 = required("The month's version that it was issued from.")
    corrects: str = optional("On a note: the original invoice's number.")
    operator: str = required("The seller.")
    customer_id: str = required("Who is billed.")
    customer_name: str = required("As the document has it.")
    point_id: str = required("The offtake point.")
    currency: str = required("The amounts' currency.")
    net: Money = required("The sum of the document's lines.")
    vat_percent: Measure = required("The VAT rate.")
    vat: Money = required("On a note, the invoice's new VAT less the VAT issued before.")
    total: Money = required("`net` + `vat`.")
    ico: str = optional("The buyer's IČO, as the document has it.")
    dic: str = optional("The buyer's DIČ.")
    ic_dph: str = optional("The buyer's IČ DPH.")


class DocumentLines(Table):
    """One row per line of an issued document. A document's lines add up to its `net`."""

    number: str = required("The document.")
    kind: str = required("invoice, credit_note or debit_note.", isin=list(map(str, Kind)))
    issue_date: pl.Date = required("The day of issue.")
    month: str = required("The month billed, as 2018-01.")
    operator: str = required("The seller.")
    customer_id: str = required("Who is billed.")
    point_id: str = required("The offtake point.")
    item: str = required("What is charged.")
    label: str = required("Its Slovak name on the document.")
    period_from: pl.Date = required("The first day charged.")
    period_to: pl.Date = required("The last day charged.")
    quantity: Quantity = required("How much, unrounded, in `unit`.")
    unit: str = required("The quantity's unit; a currency for a surcharge's base.")
    price: Quantity = required("Per `unit`, with any factor and part month's share included.")
    amount: Money = required("Without VAT. A credit is negative.")
    currency: str = required("The amount's currency.")
    withdrawn: bool = required("It takes back a line of an earlier document.")


class Totals(Table):
    """One row per month, operator, item and unit price. They add up to the invoices' `total`."""

    month: str = required("As 2018-01.")
    operator: str = required("The seller.")
    item: str = required("An invoice item, or vat.")
    unit_price: Quantity = required("Per `unit`; for a surcharge or VAT, its percentage / 100.")
    unit: str = required("The price's unit; a currency for a surcharge or VAT.")
    quantity: Quantity = required("The sum in `unit`, before any factor or part month's share.")
    mwh: Quantity = optional("The same in MWh, for an item that is priced by energy.")
    amount: Money = required("The sum of the invoices' rounded amounts.")
    currency: str = required("The amount's currency.")
