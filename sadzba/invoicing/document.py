"""The model of a document, with everything that its PDF and XML are made from.

The invoice register stores it as JSON. So never rename a field, and give a new one a default.
A lost PDF is drawn again from it, so a stored document must keep its wording: see `wording`.
"""

from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel, ConfigDict

from schemas.documents import Kind

FIRST_WORDING, CURRENT_WORDING = 1, 2


class _FrozenModel(BaseModel):
    model_config = ConfigDict(frozen=True)


class Party(_FrozenModel):
    """The name, address and ids of a customer or a seller. An id that it lacks is empty."""

    name: str
    street: str
    city: str
    postcode: str
    country: str
    ico: str
    dic: str
    ic_dph: str


class Issuer(Party):
    """The seller, with the further details that a document must show."""

    iban: str
    register_entry: str
    """Its entry in the commercial register."""
    contact: str
    footer: str = ""
    """Free text for the end of a document. It may have several lines."""


class DocumentLine(_FrozenModel):
    """One charge on a document."""

    item: str
    label: str
    period_from: date
    period_to: date
    quantity: Decimal
    unit: str
    price: Decimal
    """Per unit, already multiplied by any factor and by a part month's share."""
    amount: Decimal
    arithmetic: str
    """The formula of the amount, as text."""
    basis: str
    """The price decision and clause, as text."""
    withdrawn: bool = False
    """Whether it reverses a line that was issued before, with quantity and amount negated."""

    @property
    def comparison_key(self) -> tuple[object, ...]:
        """The values that must be equal for a line to count as unchanged."""
        return self.item, self.period_from, self.period_to, self.quantity, self.price, self.amount

    def make_reversal(self) -> "DocumentLine":
        """Return the line that cancels this one."""
        negated = {"quantity": self.quantity.copy_negate(), "amount": -self.amount}
        return self.model_copy(update=negated | {"withdrawn": True})


class DocumentSpan(_FrozenModel):
    """The determinants of one span that are printed for the customer."""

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
    measured_kwh: Decimal | None = None
    transformer_loss_pct: Decimal | None = None


class DocumentReading(_FrozenModel):
    """One reading of a register meter. Its energy is as measured, without transformer losses."""

    read_from: date
    read_to: date
    vt_kwh: Decimal
    nt_kwh: Decimal | None
    meter: str | None
    vt_start: Decimal | None
    vt_end: Decimal | None
    nt_start: Decimal | None
    nt_end: Decimal | None
    ratio: Decimal | None

    def list_dials(self) -> list[tuple[str, Decimal | None, Decimal | None, Decimal]]:
        """Return each dial's band, start, end and kWh. A meter's only dial has no band."""
        if self.nt_kwh is None:
            return [("", self.vt_start, self.vt_end, self.vt_kwh)]
        return [
            ("VT", self.vt_start, self.vt_end, self.vt_kwh),
            ("NT", self.nt_start, self.nt_end, self.nt_kwh),
        ]


class SettledInvoice(_FrozenModel):
    """An invoice as one version of the ledger has it."""

    lines: tuple[DocumentLine, ...] = ()
    spans: tuple[DocumentSpan, ...] = ()
    vat: Decimal = Decimal("0.00")
    estimated: bool = False
    readings: tuple[DocumentReading, ...] = ()

    def sum_by_item(self) -> dict[str, Decimal]:
        """Return the amount of each item, over all spans."""
        amounts: dict[str, Decimal] = {}
        for line in self.lines:
            amounts[line.item] = amounts.get(line.item, 0) + line.amount
        return amounts

    @property
    def total(self) -> Decimal:
        """The amount with VAT."""
        return sum((line.amount for line in self.lines), self.vat)


class DocumentReference(_FrozenModel):
    """The number and date by which a note cites an invoice."""

    number: str
    issue_date: date


class Document(_FrozenModel):
    """A numbered invoice, credit note or debit note."""

    number: str
    issue_date: date
    due_date: date | None
    """None if the customer has nothing to pay."""
    original: DocumentReference | None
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
    lines: tuple[DocumentLine, ...]
    vat_percent: Decimal
    vat: Decimal
    billed: SettledInvoice
    """What the invoice and its notes, this one included, add up to. Empty after a full credit."""
    changes: tuple[str, ...] = ()
    """On a note, the sentences that say what has changed."""
    wording: int = FIRST_WORDING
    """The edition of the fixed texts and number formats that it was issued with."""

    @property
    def kind(self) -> Kind:
        """Whether this is an invoice, a credit note or a debit note."""
        if not self.original:
            return Kind.INVOICE
        return Kind.CREDIT_NOTE if self.total < 0 else Kind.DEBIT_NOTE

    @property
    def net(self) -> Decimal:
        """The amount without VAT, which is negative for a credit."""
        return sum((line.amount for line in self.lines), Decimal("0.00"))

    @property
    def total(self) -> Decimal:
        """The amount with VAT, which is negative for a credit."""
        return self.net + self.vat

    @property
    def corrects(self) -> str | None:
        """The number of the invoice that a note corrects."""
        return self.original.number if self.original else None

    @property
    def customer_name(self) -> str:
        """The customer's name, for the column of that name in the invoice register."""
        return self.customer.name
