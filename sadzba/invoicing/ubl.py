"""Renders a document as an e-invoice: Peppol BIS Billing 3, in UBL 2.1.

The UBL schema fixes the order of the elements, so the order of the calls here matters.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree as xml

from sadzba.common.line_formula import WIDE
from sadzba.invoicing import phrases
from sadzba.invoicing.document import Document, DocumentLine, Issuer, Party
from sadzba.invoicing.party_details import HOME_COUNTRY, collapse_to_one_line
from schemas.documents import Kind

_UBL_NAMESPACE = "urn:oasis:names:specification:ubl:schema:xsd"
_CUSTOMIZATION = "urn:cen.eu:en16931:2017#compliant#urn:fdc:peppol.eu:2017:poacc:billing:3.0"
_PROFILE = "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
_TYPE_CODES = {Kind.INVOICE: "380", Kind.CREDIT_NOTE: "381", Kind.DEBIT_NOTE: "383"}
_DIC_SCHEME, _ICO_SCHEME, _CREDIT_TRANSFER = "0245", "0158", "30"
UNIT_CODES = {
    "kW": "KWT", "MW": "MAW", "kWh": "KWH", "MWh": "MWH", "kvarh": "K3", "Mvarh": "MAH",
    "A": "AMP", "kVA": "KVA", "MVA": "MVA", "W": "WTT", "month": "MON", "EUR": "M4",
}  # fmt: skip


@dataclass(frozen=True)
class _XmlBuilder:
    """Appends children to one element of a document's XML."""

    element: xml.Element
    document: Document

    def add_group(self, *names: str) -> "_XmlBuilder":
        """Append elements, each inside the one before, and return a builder for the innermost."""
        element = self.element
        for name in names:
            element = xml.SubElement(element, f"cac:{name}")
        return _XmlBuilder(element, self.document)

    def add_value(self, name: str, value: object, **attributes: str) -> "_XmlBuilder":
        """Append an element with a value, unless that is empty, and return this builder.

        Peppol allows no empty element, and no exponent in a number.
        """
        text = (
            f"{value:f}" if isinstance(value, Decimal) else collapse_to_one_line(str(value or ""))
        )
        if text:
            xml.SubElement(self.element, f"cbc:{name}", attributes).text = text
        return self

    def apply_sign(self, number: Decimal) -> Decimal:
        """Return a number negated on a credit note, where what is credited counts as positive."""
        is_credit_note = self.document.kind == Kind.CREDIT_NOTE
        return number.copy_negate() if is_credit_note and number else number

    def add_amount(self, name: str, amount: Decimal) -> "_XmlBuilder":
        """Append an amount of money with its currency, and return this builder."""
        return self.add_value(name, self.apply_sign(amount), currencyID=self.document.currency)

    def add_period(self, first: date, last: date) -> None:
        """Append an invoice period, which includes both days."""
        self.add_group("InvoicePeriod").add_value("StartDate", first).add_value("EndDate", last)


def render_xml(document: Document) -> bytes:
    """Return the content of a document's XML file."""
    root_name = "CreditNote" if document.kind == Kind.CREDIT_NOTE else "Invoice"
    namespaces = {
        "xmlns": f"{_UBL_NAMESPACE}:{root_name}-2",
        "xmlns:cac": f"{_UBL_NAMESPACE}:CommonAggregateComponents-2",
        "xmlns:cbc": f"{_UBL_NAMESPACE}:CommonBasicComponents-2",
    }
    root = _XmlBuilder(xml.Element(root_name, namespaces), document)
    _add_header(root, document)
    _add_party(root.add_group("AccountingSupplierParty", "Party"), document.seller)
    _add_party(root.add_group("AccountingCustomerParty", "Party"), document.customer)
    _add_payment(root, document)
    _add_totals(root, document)
    quantity_name = "CreditedQuantity" if document.kind == Kind.CREDIT_NOTE else "InvoicedQuantity"
    for number, line in enumerate(document.lines, start=1):
        _add_line(root.add_group(f"{root_name}Line").add_value("ID", number), line, quantity_name)
    xml.indent(root.element)
    text = xml.tostring(root.element, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def _add_header(root: _XmlBuilder, document: Document) -> None:
    """Add the number, dates, type and note, and the references to the point and the original."""
    # Peppol allows one note only.
    note = " ".join(
        [
            f"{phrases.format_subject(document)}.",
            *phrases.list_remarks(document),
            *phrases.describe_readings(document),
            document.seller.footer,
        ]
    )
    code = _TYPE_CODES[document.kind]
    root.add_value("CustomizationID", _CUSTOMIZATION).add_value("ProfileID", _PROFILE)
    root.add_value("ID", document.number).add_value("IssueDate", document.issue_date)
    if document.kind == Kind.CREDIT_NOTE:
        root.add_value("TaxPointDate", document.supply_date)
        root.add_value("CreditNoteTypeCode", code).add_value("Note", note)
    else:
        root.add_value("DueDate", document.due_date).add_value("InvoiceTypeCode", code)
        root.add_value("Note", note).add_value("TaxPointDate", document.supply_date)
    root.add_value("DocumentCurrencyCode", document.currency)
    root.add_value("BuyerReference", document.customer_id)
    root.add_period(document.period_from, document.period_to)
    if original := document.original:
        reference = root.add_group("BillingReference", "InvoiceDocumentReference")
        reference.add_value("ID", original.number).add_value("IssueDate", original.issue_date)
    point = root.add_group("AdditionalDocumentReference")
    point.add_value("ID", document.point_id, schemeID="AVE").add_value("DocumentTypeCode", "130")


def _add_party(node: _XmlBuilder, party: Party) -> None:
    """Add the e-invoice address, postal address, name and ids of a seller or a customer."""
    node.add_value("EndpointID", party.dic, schemeID=_DIC_SCHEME)
    address = node.add_group("PostalAddress").add_value("StreetName", party.street)
    address.add_value("CityName", party.city).add_value("PostalZone", party.postcode)
    address.add_group("Country").add_value("IdentificationCode", party.country)
    # A supply outside VAT may name no VAT number, not even the customer's (BR-O-02).
    if party.ic_dph and node.document.seller.ic_dph:
        scheme = node.add_group("PartyTaxScheme").add_value("CompanyID", party.ic_dph)
        scheme.add_group("TaxScheme").add_value("ID", "VAT")
    entity = node.add_group("PartyLegalEntity").add_value("RegistrationName", party.name)
    ico_attributes = {"schemeID": _ICO_SCHEME} if party.country == HOME_COUNTRY else {}
    entity.add_value("CompanyID", party.ico, **ico_attributes)
    if isinstance(party, Issuer):
        entity.add_value("CompanyLegalForm", party.register_entry)


def _add_payment(root: _XmlBuilder, document: Document) -> None:
    """Add the payment terms and, if there is something to pay, the bank account."""
    if document.due_date:
        means = root.add_group("PaymentMeans").add_value("PaymentMeansCode", _CREDIT_TRANSFER)
        account = means.add_value("PaymentID", document.number).add_group("PayeeFinancialAccount")
        account.add_value("ID", document.seller.iban).add_value("Name", document.seller.name)
    root.add_group("PaymentTerms").add_value("Note", phrases.format_payment_terms(document))


def _add_totals(root: _XmlBuilder, document: Document) -> None:
    """Add the VAT and the totals."""
    tax = root.add_group("TaxTotal").add_amount("TaxAmount", document.vat).add_group("TaxSubtotal")
    tax.add_amount("TaxableAmount", document.net).add_amount("TaxAmount", document.vat)
    _add_tax_category(tax.add_group("TaxCategory"), exemption_reason=phrases.NO_VAT_PAYER)
    totals = root.add_group("LegalMonetaryTotal")
    totals.add_amount("LineExtensionAmount", document.net)
    totals.add_amount("TaxExclusiveAmount", document.net)
    totals.add_amount("TaxInclusiveAmount", document.total)
    totals.add_amount("PayableAmount", document.total)


def _add_tax_category(node: _XmlBuilder, exemption_reason: str = "") -> None:
    """Add the VAT category: standard (S), zero-rated (Z), or outside VAT (O)."""
    if node.document.seller.ic_dph:
        percent = node.document.vat_percent.normalize(WIDE)
        node.add_value("ID", "S" if percent else "Z").add_value("Percent", percent)
    else:
        node.add_value("ID", "O").add_value("TaxExemptionReason", exemption_reason)
    node.add_group("TaxScheme").add_value("ID", "VAT")


def _add_line(node: _XmlBuilder, line: DocumentLine, quantity_name: str) -> None:
    """Add one charge's formula, quantity, amount, period, item and price."""
    node.add_value("Note", "; ".join(filter(None, [line.arithmetic, line.basis])))
    node.add_value(quantity_name, node.apply_sign(line.quantity), unitCode=UNIT_CODES[line.unit])
    node.add_amount("LineExtensionAmount", line.amount)
    node.add_period(line.period_from, line.period_to)
    item = node.add_group("Item").add_value("Name", phrases.format_line_label(line))
    item.add_group("SellersItemIdentification").add_value("ID", line.item)
    _add_tax_category(item.add_group("ClassifiedTaxCategory"))
    node.add_group("Price").add_value("PriceAmount", line.price, currencyID=node.document.currency)
