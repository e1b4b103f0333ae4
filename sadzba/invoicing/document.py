"""A document, with all that its files are made from.

The register keeps it as JSON, so a field is never renamed, and a new one needs a default.
"""

from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel, ConfigDict

from schemas.documents import Kind


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Party(_Record):
    name: str
    street: str
    city: str
    postcode: str
    country: str
    ico: str
    dic: str
    ic_dph: str


class Issuer(Party):
    iban: str
    register_entry: str
    contact: str


class Line(_Record):
    item: str
    label: str
    period_from: date
    period_to: date
    quantity: Decimal
    unit: str
    price: Decimal
    """Per unit, with any factor and share folded in."""
    amount: Decimal
    arithmetic: str
    basis: str
    """The decision and clause."""
    withdrawn: bool = False
    """It takes back a line that was issued before. Its quantity and amount are negated."""

    @property
    def figures(self) -> tuple[object, ...]:
        return self.item, self.period_from, self.period_to, self.quantity, self.price, self.amount

    def taken_back(self) -> "Line":
        negated = {"quantity": self.quantity.copy_negate(), "amount": -self.amount}
        return self.model_copy(update=negated | {"withdrawn": True})


class Span(_Record):
    """Those of a span's determinants that a customer looks for."""

    period_from: date
    period_to: date
    rate: str
    metering: str
    billed_kwh: Decimal | None
    peak_kw: Decimal | None
    peak_at: datetime | None
    rk_kw: Decimal | None
    billed_rk_kw: Decimal | None
    rk_type: str | None
    mrk_kw: Decimal | None
    amperes: Decimal | None
    phases: int | None
    tg_phi: Decimal | None
    cos_phi: Decimal | None


class Billed(_Record):
    """An invoice as one version of the ledger has it."""

    lines: tuple[Line, ...] = ()
    spans: tuple[Span, ...] = ()
    vat: Decimal = Decimal("0.00")
    estimated: bool = False

    @property
    def total(self) -> Decimal:
        return sum((it.amount for it in self.lines), self.vat)


class Reference(_Record):
    number: str
    issue_date: date


class Document(_Record):
    number: str
    issue_date: date
    due_date: date | None
    original: Reference | None
    """The invoice that a note corrects."""
    month: str
    version: int
    invoice_id: str
    operator: str
    customer_id: str
    point_id: str
    seller: Issuer
    customer: Party
    period_from: date
    period_to: date
    supply_date: date
    currency: str
    lines: tuple[Line, ...]
    vat_percent: Decimal
    vat: Decimal
    billed: Billed
    """What the invoice and its notes add up to, with this one. Empty once it is credited whole."""

    @property
    def kind(self) -> Kind:
        if not self.original:
            return Kind.INVOICE
        return Kind.CREDIT_NOTE if self.total < 0 else Kind.DEBIT_NOTE

    @property
    def net(self) -> Decimal:
        return sum((it.amount for it in self.lines), Decimal("0.00"))

    @property
    def total(self) -> Decimal:
        return self.net + self.vat

    @property
    def corrects(self) -> str | None:
        return self.original.number if self.original else None

    @property
    def customer_name(self) -> str:
        return self.customer.name
