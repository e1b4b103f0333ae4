"""The invoice register, as users read it."""

from enum import StrEnum

import polars as pl

from schemas.model import Measure, Money, Table, optional, required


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
