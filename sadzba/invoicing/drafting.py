"""Drafts the documents that bring what was issued to what the ledger has."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from sadzba.inputs.customers import Parties
from sadzba.invoicing.billed import billed_in
from sadzba.invoicing.document import Billed, Document, Issuer, Party, Reference
from sadzba.invoicing.due import TERMS
from sadzba.invoicing.numbering import Numbers
from sadzba.invoicing.party_details import LeftOut, customer_of, customer_rows, seller_of
from sadzba.ledger.register import Register
from sadzba.ledger.store import Version
from schemas.parties import Seller

BATCH = 100
"""Invoices that are in memory at once, and are registered together."""
CURRENCY = "EUR"
_NOTHING = Billed()
Row = Mapping[str, Any]
P = TypeVar("P", bound=Party)


class NoSeller(LeftOut):
    """The fault is the seller's, and so hits all its invoices."""


@dataclass(frozen=True)
class Desk:
    """All that a run's documents are drafted from."""

    version: Version
    register: Register
    due: pl.DataFrame
    parties: Parties
    decision_names: Mapping[str, str]
    day: date
    today: date


class Drafting:
    """One walk through the invoices that are due. Two walks give the same documents."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._numbers = Numbers(desk.register, desk.parties.sellers, desk.day, desk.today)
        self._sellers: dict[str, Issuer] = {}
        self.left_out: dict[str, list[str]] = defaultdict(list)
        """Points, by the reason."""
        self.seller_faults: set[str] = set()
        self.as_before: set[str] = set()
        """The parties whose notes don't have their present details."""

    def batches(self) -> Iterator[list[Document]]:
        desk = self._desk
        due = desk.due.filter(~pl.col("held")).join(
            customer_rows(desk.parties.customers),
            on="customer_id",
            how="left",
            maintain_order="left",
        )
        unknown = pl.col("net").is_not_null() & pl.col("source").is_null()
        due = due.with_columns(passes_to_unknown=unknown.any().over("point_id"))
        for invoices in due.iter_slices(BATCH):
            billed, standing = billed_in(desk.version, invoices), self._standing(invoices)
            batch = []
            for row in invoices.iter_rows(named=True):
                key = row["invoice_id"]
                try:
                    batch += self._documents(row, billed.get(key, _NOTHING), standing.get(key))
                except LeftOut as reason:
                    self.left_out[str(reason)].append(f"{row['point_id']} ({row['customer_id']})")
                    if isinstance(reason, NoSeller):
                        self.seller_faults.add(str(reason))
            if batch:
                yield batch

    def _standing(self, invoices: pl.DataFrame) -> dict[str, Document]:
        """Each invoice's last document, unless that credited it whole."""
        register, last = self._desk.register, invoices.drop_nulls("number")
        rows = register.scan([Path(it) for it in last["batch"].unique()]).filter(
            pl.col("number").is_in(last["number"].implode())
        )
        documents = map(
            Document.model_validate_json, register.collect(rows.select("content"))["content"]
        )
        return {it.invoice_id: it for it in documents if it.billed.lines}

    def _documents(self, row: Row, billed: Billed, last: Document | None) -> list[Document]:
        """All that can leave an invoice out comes before the first number is taken."""
        if billed.lines and row["currency"] != CURRENCY:
            raise LeftOut(f"It is in {row['currency']}, and documents are issued in euros only.")
        if row["doubt"]:
            raise LeftOut(
                f"Doubtful ({row['doubt']}). `sadzba explain` gives the cause. Correct or confirm "
                "it, and settle again."
            )
        if row["stale_floor"]:
            raise LeftOut(
                f"Its trial's floor comes from {row['stale_floor']}, which is stale. Run backfill "
                "--stale first."
            )
        if not billed.lines:
            if row["passes_to_unknown"]:
                raise LeftOut(
                    "Its point has passed to a customer who is not in the table customers, so its "
                    "credit waits. Add that customer, or correct a mistyped customer_id."
                )
            return [self._credited_whole(row, last)] if last else []
        if row["vat_percent"] is None:
            raise LeftOut("It has no VAT rate. Add a row for vat to levies, and settle again.")
        seller, customer = self._seller(row["operator"]), customer_of(row)
        if row["vat_percent"] and not seller.ic_dph:
            raise NoSeller(
                f"settings.toml, [sellers.{row['operator']}]: it has no ic_dph, and only a VAT "
                "payer may charge VAT. Add it; or set vat to 0 in levies, and settle again."
            )
        if last and all(getattr(last, it) == row[it] for it in TERMS):
            parties = self._as_now(last.seller, seller), self._as_now(last.customer, customer)
            return [self._document(row, billed, last, *parties)]
        credit = [self._credited_whole(row, last)] if last else []
        return [*credit, self._document(row, billed, None, seller, customer)]

    def _credited_whole(self, row: Row, last: Document) -> Document:
        """A party that has left the DATA folder along with its invoice stands as it was."""
        seller, customer = last.seller, last.customer
        if last.operator in self._desk.parties.sellers:
            seller = self._as_now(seller, self._seller(last.operator))
        if row["source"]:
            customer = self._as_now(customer, customer_of(row))
        return self._document(row, _NOTHING, last, seller, customer)

    def _document(
        self, row: Row, billed: Billed, last: Document | None, seller: Issuer, customer: Party
    ) -> Document:
        desk, before = self._desk, last.billed if last else _NOTHING
        terms = {it: getattr(last, it) if last else row[it] for it in TERMS}
        kept = {it.figures for it in before.lines} & {it.figures for it in billed.lines}
        lines = [it.taken_back() for it in before.lines if it.figures not in kept]
        lines += [it for it in billed.lines if it.figures not in kept]
        items = list(dict.fromkeys(it.item for it in (*billed.lines, *before.lines)))
        original = None
        if last:
            self._numbers.check_not_before(last.issue_date, f"{last.number}, which it corrects")
            original = last.original or Reference(number=last.number, issue_date=last.issue_date)
            lines.sort(key=lambda it: items.index(it.item))
        due_days = desk.parties.sellers.get(terms["operator"], Seller()).due_days
        spans = (*before.spans, *billed.spans)
        return Document(
            number=self._numbers.next(terms["operator"]),
            issue_date=desk.day,
            due_date=desk.day + timedelta(due_days) if billed.total > before.total else None,
            original=original,
            month=str(desk.version.month),
            version=desk.version.number,
            invoice_id=row["invoice_id"],
            customer_id=row["customer_id"],
            point_id=row["point_id"],
            seller=seller,
            customer=customer,
            period_from=min(it.period_from for it in spans),
            period_to=max(it.period_to for it in spans),
            supply_date=max(it.period_to for it in billed.spans or before.spans),
            lines=tuple(lines),
            vat=billed.vat - before.vat,
            billed=billed,
            **terms,
        )

    def _seller(self, operator: str) -> Issuer:
        if operator not in self._sellers:
            given, name = self._desk.parties.sellers, self._desk.decision_names.get(operator)
            try:
                self._sellers[operator] = seller_of(operator, given.get(operator), name)
            except LeftOut as reason:
                raise NoSeller(str(reason)) from None
        return self._sellers[operator]

    def _as_now(self, then: P, now: P) -> P:
        """A note has today's address, but passes between the same two persons as its invoice."""
        another = then.ico and now.ico != then.ico
        if another or (then.dic and not now.dic) or (then.ic_dph and not now.ic_dph):
            self.as_before.add(then.name)
            return then
        return now
