"""A document as Peppol BIS Billing 3, in UBL 2.1. The schema fixes the elements' order."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree as xml

from sadzba.common.line_formula import WIDE
from sadzba.invoicing import phrases
from sadzba.invoicing.document import Document, Issuer, Line, Party
from sadzba.invoicing.party_details import HOME, one_line
from schemas.documents import Kind

_UBL = "urn:oasis:names:specification:ubl:schema:xsd"
_CUSTOMIZATION = "urn:cen.eu:en16931:2017#compliant#urn:fdc:peppol.eu:2017:poacc:billing:3.0"
_PROFILE = "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
_TYPE_CODES = {Kind.INVOICE: "380", Kind.CREDIT_NOTE: "381", Kind.DEBIT_NOTE: "383"}
_DIC_SCHEME, _ICO_SCHEME, _CREDIT_TRANSFER = "0245", "0158", "30"
UNIT_CODES = {
    "kW": "KWT", "MW": "MAW", "kWh": "KWH", "MWh": "MWH", "kvarh": "K3", "Mvarh": "MAH",
    "A": "AMP", "kVA": "KVA", "MVA": "MVA", "W": "WTT", "month": "MON", "EUR": "M4",
}  # fmt: skip


@dataclass(frozen=True)
class _Node:
    element: xml.Element
    document: Document

    def group(self, *names: str) -> "_Node":
        """Each inside the one before."""
        element = self.element
        for name in names:
            element = xml.SubElement(element, f"cac:{name}")
        return _Node(element, self.document)

    def value(self, name: str, value: object, **attributes: str) -> "_Node":
        """Peppol allows no empty element, and no exponent."""
        text = f"{value:f}" if isinstance(value, Decimal) else one_line(str(value or ""))
        if text:
            xml.SubElement(self.element, f"cbc:{name}", attributes).text = text
        return self

    def signed(self, figure: Decimal) -> Decimal:
        """On a credit note, what is credited is positive."""
        credit = self.document.kind == Kind.CREDIT_NOTE
        return figure.copy_negate() if credit and figure else figure

    def amount(self, name: str, amount: Decimal) -> "_Node":
        return self.value(name, self.signed(amount), currencyID=self.document.currency)

    def period(self, first: date, last: date) -> None:
        self.group("InvoicePeriod").value("StartDate", first).value("EndDate", last)


def xml_of(document: Document) -> bytes:
    form = "CreditNote" if document.kind == Kind.CREDIT_NOTE else "Invoice"
    namespaces = {
        "xmlns": f"{_UBL}:{form}-2",
        "xmlns:cac": f"{_UBL}:CommonAggregateComponents-2",
        "xmlns:cbc": f"{_UBL}:CommonBasicComponents-2",
    }
    root = _Node(xml.Element(form, namespaces), document)
    _heading(root, document)
    _party(root.group("AccountingSupplierParty", "Party"), document.seller)
    _party(root.group("AccountingCustomerParty", "Party"), document.customer)
    _payment(root, document)
    _totals(root, document)
    quantity = "CreditedQuantity" if document.kind == Kind.CREDIT_NOTE else "InvoicedQuantity"
    for number, line in enumerate(document.lines, start=1):
        _line(root.group(f"{form}Line").value("ID", number), line, quantity)
    xml.indent(root.element)
    text = xml.tostring(root.element, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def _heading(root: _Node, document: Document) -> None:
    note = " ".join([f"{phrases.subject(document)}.", *phrases.remarks(document)])
    code = _TYPE_CODES[document.kind]
    root.value("CustomizationID", _CUSTOMIZATION).value("ProfileID", _PROFILE)
    root.value("ID", document.number).value("IssueDate", document.issue_date)
    if document.kind == Kind.CREDIT_NOTE:
        root.value("TaxPointDate", document.supply_date)
        root.value("CreditNoteTypeCode", code).value("Note", note)
    else:
        root.value("DueDate", document.due_date).value("InvoiceTypeCode", code)
        root.value("Note", note).value("TaxPointDate", document.supply_date)
    root.value("DocumentCurrencyCode", document.currency)
    root.value("BuyerReference", document.customer_id)
    root.period(document.period_from, document.period_to)
    if original := document.original:
        reference = root.group("BillingReference", "InvoiceDocumentReference")
        reference.value("ID", original.number).value("IssueDate", original.issue_date)
    point = root.group("AdditionalDocumentReference")
    point.value("ID", document.point_id, schemeID="AVE").value("DocumentTypeCode", "130")


def _party(node: _Node, party: Party) -> None:
    node.value("EndpointID", party.dic, schemeID=_DIC_SCHEME)
    address = node.group("PostalAddress").value("StreetName", party.street)
    address.value("CityName", party.city).value("PostalZone", party.postcode)
    address.group("Country").value("IdentificationCode", party.country)
    # A supply outside VAT may name no VAT number, not even the customer's (BR-O-02).
    if party.ic_dph and node.document.seller.ic_dph:
        scheme = node.group("PartyTaxScheme").value("CompanyID", party.ic_dph)
        scheme.group("TaxScheme").value("ID", "VAT")
    entity = node.group("PartyLegalEntity").value("RegistrationName", party.name)
    entity.value(
        "CompanyID", party.ico, **({"schemeID": _ICO_SCHEME} if party.country == HOME else {})
    )
    if isinstance(party, Issuer):
        entity.value("CompanyLegalForm", party.register_entry)


def _payment(root: _Node, document: Document) -> None:
    if document.due_date:
        means = root.group("PaymentMeans").value("PaymentMeansCode", _CREDIT_TRANSFER)
        account = means.value("PaymentID", document.number).group("PayeeFinancialAccount")
        account.value("ID", document.seller.iban).value("Name", document.seller.name)
    root.group("PaymentTerms").value("Note", phrases.payment_terms(document))


def _totals(root: _Node, document: Document) -> None:
    tax = root.group("TaxTotal").amount("TaxAmount", document.vat).group("TaxSubtotal")
    tax.amount("TaxableAmount", document.net).amount("TaxAmount", document.vat)
    _category(tax.group("TaxCategory"), reason=phrases.NO_VAT_PAYER)
    totals = root.group("LegalMonetaryTotal")
    totals.amount("LineExtensionAmount", document.net).amount("TaxExclusiveAmount", document.net)
    totals.amount("TaxInclusiveAmount", document.total).amount("PayableAmount", document.total)


def _category(node: _Node, reason: str = "") -> None:
    """Standard, zero-rated, or outside VAT."""
    if node.document.seller.ic_dph:
        percent = node.document.vat_percent.normalize(WIDE)
        node.value("ID", "S" if percent else "Z").value("Percent", percent)
    else:
        node.value("ID", "O").value("TaxExemptionReason", reason)
    node.group("TaxScheme").value("ID", "VAT")


def _line(node: _Node, line: Line, quantity: str) -> None:
    node.value("Note", "; ".join(filter(None, [line.arithmetic, line.basis])))
    node.value(quantity, node.signed(line.quantity), unitCode=UNIT_CODES[line.unit])
    node.amount("LineExtensionAmount", line.amount).period(line.period_from, line.period_to)
    item = node.group("Item").value("Name", phrases.label(line))
    item.group("SellersItemIdentification").value("ID", line.item)
    _category(item.group("ClassifiedTaxCategory"))
    node.group("Price").value("PriceAmount", line.price, currencyID=node.document.currency)
