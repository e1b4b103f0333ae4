"""Drafts the documents that make the issued amounts equal to those in the ledger."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from sadzba.inputs.customers import Parties
from sadzba.invoicing.changes import describe_changes
from sadzba.invoicing.document import (
    CURRENT_WORDING,
    Document,
    DocumentReference,
    Issuer,
    Party,
    SettledInvoice,
)
from sadzba.invoicing.due import FIXED_TERMS
from sadzba.invoicing.numbering import NumberAllocator
from sadzba.invoicing.party_details import (
    LeftOutError,
    build_customer,
    build_seller,
    deduplicate_customers,
)
from sadzba.invoicing.settled import read_settled_invoices
from sadzba.ledger.register import Register
from sadzba.ledger.store import Version
from schemas.parties import Seller

BATCH = 100
"""The number of invoices that are in memory at once, and are registered together."""
CURRENCY = "EUR"
_EMPTY_INVOICE = SettledInvoice()
DueRow = Mapping[str, Any]
"""One due invoice, joined with its customer's row. `source` is null if the customer has none."""
PartyT = TypeVar("PartyT", bound=Party)


class SellerError(LeftOutError):
    """The seller's details are at fault, which affects all its invoices."""


@dataclass(frozen=True)
class IssueContext:
    """Everything that a run's documents are drafted from."""

    version: Version
    register: Register
    due: pl.DataFrame
    """One row per invoice that needs a document."""
    parties: Parties
    decision_names: Mapping[str, str]
    """Each operator's name as its price decision gives it."""
    issue_date: date
    today: date


class DocumentDrafter:
    """Drafts the documents of the due invoices, once. A new drafter gives the same documents."""

    def __init__(self, context: IssueContext) -> None:
        self._context = context
        self._numbers = NumberAllocator(
            context.register, context.parties.sellers, context.issue_date, context.today
        )
        self._sellers: dict[str, Issuer] = {}
        self.left_out: dict[str, list[str]] = defaultdict(list)
        """For each reason, the points that get no document."""
        self.seller_faults: set[str] = set()
        """Those of the reasons that are a seller's fault."""
        self.parties_with_old_details: set[str] = set()
        """The parties whose notes keep the details of the invoice, not the current ones."""

    def draft_batches(self) -> Iterator[list[Document]]:
        """Yield the documents in batches, and record in `left_out` the invoices that get none."""
        context = self._context
        due = context.due.filter(~pl.col("held")).join(
            deduplicate_customers(context.parties.customers),
            on="customer_id",
            how="left",
            maintain_order="left",
        )
        bills_unknown_customer = pl.col("net").is_not_null() & pl.col("source").is_null()
        due = due.with_columns(passes_to_unknown=bills_unknown_customer.any().over("point_id"))
        for invoices in due.iter_slices(BATCH):
            settled = read_settled_invoices(context.version, invoices)
            last_documents = self._read_last_documents(invoices)
            batch = []
            for row in invoices.iter_rows(named=True):
                billed = settled.get(row["invoice_id"], _EMPTY_INVOICE)
                last = last_documents.get(row["invoice_id"])
                try:
                    batch += self._draft_for_invoice(row, billed, last)
                except LeftOutError as reason:
                    self.left_out[str(reason)].append(f"{row['point_id']} ({row['customer_id']})")
                    if isinstance(reason, SellerError):
                        self.seller_faults.add(str(reason))
            if batch:
                yield batch

    def _read_last_documents(self, invoices: pl.DataFrame) -> dict[str, Document]:
        """Return the last document of each `invoice_id`, unless that credited it in full."""
        register, issued = self._context.register, invoices.drop_nulls("number")
        rows = register.scan([Path(batch) for batch in issued["batch"].unique()]).filter(
            pl.col("number").is_in(issued["number"].implode())
        )
        contents = register.collect(rows.select("content"))["content"]
        documents = map(Document.model_validate_json, contents)
        return {document.invoice_id: document for document in documents if document.billed.lines}

    def _draft_for_invoice(
        self, row: DueRow, billed: SettledInvoice, last: Document | None
    ) -> list[Document]:
        """Return the documents that take one invoice from its `last` document to `billed`.

        That is an invoice, a note, a full credit, or a full credit and then a new invoice. Every
        check that raises LeftOutError comes before the first number is taken, so none is skipped.
        """
        if billed.lines and row["currency"] != CURRENCY:
            raise LeftOutError(
                f"It is in {row['currency']}, and documents are issued in euros only."
            )
        if row["doubt"]:
            raise LeftOutError(
                f"Doubtful ({row['doubt']}). `sadzba explain` gives the cause. Correct or confirm "
                "it, and settle again."
            )
        if row["stale_floor"]:
            raise LeftOutError(
                f"Its trial's floor comes from {row['stale_floor']}, which is stale. Run backfill "
                "--stale first."
            )
        if not billed.lines:
            if row["passes_to_unknown"]:
                raise LeftOutError(
                    "Its point has passed to a customer who is not in the table customers, so its "
                    "credit waits. Add that customer, or correct a mistyped customer_id."
                )
            return [self._draft_full_credit(row, last)] if last else []
        if row["vat_percent"] is None:
            raise LeftOutError("It has no VAT rate. Add a row for vat to levies, and settle again.")
        seller, customer = self._get_seller(row["operator"]), build_customer(row)
        if row["vat_percent"] and not seller.ic_dph:
            raise SellerError(
                f"settings.toml, [sellers.{row['operator']}]: it has no ic_dph, and only a VAT "
                "payer may charge VAT. Add it; or set vat to 0 in levies, and settle again."
            )
        is_note = last and all(getattr(last, term) == row[term] for term in FIXED_TERMS)
        if row["overlap"] and not (last and is_note and _only_lowers(last.billed, billed)):
            raise LeftOutError(row["overlap"])
        if last and is_note:
            seller = self._choose_note_details(last.seller, seller)
            customer = self._choose_note_details(last.customer, customer)
            return [self._draft_document(row, billed, last, seller, customer)]
        credits = [self._draft_full_credit(row, last)] if last else []
        return [*credits, self._draft_document(row, billed, None, seller, customer)]

    def _draft_full_credit(self, row: DueRow, last: Document) -> Document:
        """Return the note that cancels an invoice and all its earlier notes.

        A party that is no longer in the DATA folder keeps the details of the last document.
        """
        seller, customer = last.seller, last.customer
        if last.operator in self._context.parties.sellers:
            seller = self._choose_note_details(seller, self._get_seller(last.operator))
        if row["source"]:
            customer = self._choose_note_details(customer, build_customer(row))
        return self._draft_document(row, _EMPTY_INVOICE, last, seller, customer)

    def _draft_document(
        self,
        row: DueRow,
        billed: SettledInvoice,
        last: Document | None,
        seller: Issuer,
        customer: Party,
    ) -> Document:
        """Take the next number, and return an invoice or, if there is a `last` document, a note.

        A note reverses each line that has changed or gone, and charges each new or changed line.
        """
        context = self._context
        before = last.billed if last else _EMPTY_INVOICE
        terms = {term: getattr(last, term) if last else row[term] for term in FIXED_TERMS}
        old_keys = {line.comparison_key for line in before.lines}
        new_keys = {line.comparison_key for line in billed.lines}
        lines = [
            line.make_reversal() for line in before.lines if line.comparison_key not in new_keys
        ]
        lines += [line for line in billed.lines if line.comparison_key not in old_keys]
        original = None
        if last:
            self._numbers.check_not_before(last.issue_date, f"{last.number}, which it corrects")
            original = last.original or DocumentReference(
                number=last.number, issue_date=last.issue_date
            )
            # Put each reversal next to the line that replaces it.
            item_order = list(dict.fromkeys(line.item for line in (*billed.lines, *before.lines)))
            lines.sort(key=lambda line: item_order.index(line.item))
        due_date = None
        if billed.total > before.total:
            due_days = context.parties.sellers.get(terms["operator"], Seller()).due_days
            due_date = context.issue_date + timedelta(due_days)
        spans = (*before.spans, *billed.spans)
        return Document(
            number=self._numbers.take_next(terms["operator"]),
            issue_date=context.issue_date,
            due_date=due_date,
            original=original,
            month=str(context.version.month),
            version=context.version.number,
            invoice_id=row["invoice_id"],
            customer_id=row["customer_id"],
            point_id=row["point_id"],
            seller=seller,
            customer=customer,
            period_from=min(span.period_from for span in spans),
            period_to=max(span.period_to for span in spans),
            supply_date=max(span.period_to for span in billed.spans or before.spans),
            lines=tuple(lines),
            vat=billed.vat - before.vat,
            billed=billed,
            changes=describe_changes(before, billed, terms["currency"]),
            wording=CURRENT_WORDING,
            **terms,
        )

    def _get_seller(self, operator: str) -> Issuer:
        """Return an operator's checked details, or raise SellerError."""
        if operator not in self._sellers:
            settings = self._context.parties.sellers.get(operator)
            decision_name = self._context.decision_names.get(operator)
            try:
                self._sellers[operator] = build_seller(operator, settings, decision_name)
            except LeftOutError as reason:
                raise SellerError(str(reason)) from None
        return self._sellers[operator]

    def _choose_note_details(self, old: PartyT, current: PartyT) -> PartyT:
        """Return a party's current details, or the old ones if it may be another legal person.

        A note shows today's address, but must be between the same two persons as its invoice.
        """
        has_other_ico = old.ico and current.ico != old.ico
        has_lost_tax_id = (old.dic and not current.dic) or (old.ic_dph and not current.ic_dph)
        if has_other_ico or has_lost_tax_id:
            self.parties_with_old_details.add(old.name)
            return old
        return current


def _only_lowers(before: SettledInvoice, after: SettledInvoice) -> bool:
    """Return whether no item's amount rises, so that the note is a pure credit."""
    old, new = before.sum_by_item(), after.sum_by_item()
    return all(new.get(item, 0) <= old.get(item, 0) for item in old | new)
