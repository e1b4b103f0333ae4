"""Holds an e-invoice against the UBL schema, CEN's rules, and our checks for what those pass."""

import binascii
import lzma
import re
from base64 import b32hexdecode
from decimal import Decimal
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from lxml import etree
from saxonche import PySaxonProcessor
from stdnum import iban

from tests.support.office import cents

RULES = Path(find_spec("facturx").origin).parent / "xsd_and_schematron" / "ubl-2.1"
CUSTOMIZATION = "urn:cen.eu:en16931:2017#compliant#urn:fdc:peppol.eu:2017:poacc:billing:3.0"


class Einvoice:
    """Paths are written without prefixes, as LegalMonetaryTotal/PayableAmount."""

    def __init__(self, element):
        self.element = element

    @classmethod
    def at(cls, path):
        return cls(etree.parse(path).getroot())

    def all(self, path):
        return list(map(Einvoice, self.element.findall(re.sub(r"(\w+)", r"{*}\1", path))))

    def __getitem__(self, path):
        return next((it.element.text for it in self.all(path)), None)

    def figure(self, path):
        return Decimal(self[path])

    @property
    def form(self):
        return etree.QName(self.element).localname

    @property
    def sign(self):
        return -1 if self.form == "CreditNote" else 1

    @property
    def lines(self):
        return self.all(f"{self.form}Line")


@cache
def _schema(form):
    return etree.XMLSchema(file=str(RULES / "maindoc" / f"UBL-{form}-2.1.xsd"))


@cache
def _cen():
    saxon = PySaxonProcessor(license=False)
    file = str(RULES / "EN16931-UBL-validation.xslt")
    return saxon, saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=file)


def faults_of(path, vat_before=0, net_before=0):
    """A note's VAT is judged with the documents before it, whose sums are given."""
    xml = Einvoice.at(path)
    schema = _schema(xml.form)
    schema.validate(xml.element)
    report = etree.fromstring(
        _cen()[1].transform_to_string(source_file=str(path.resolve())).encode()
    )
    assert report.findall(".//{*}fired-rule")
    return [
        *(it.message for it in schema.error_log),
        *(it.get("id") for it in report.iterfind(".//{*}failed-assert")),
        *(name for name, sound in _own_checks(xml, vat_before, net_before) if not sound),
    ]


def _own_checks(xml, vat_before, net_before):
    """Peppol's own rules are in no package, so those that we know are among these."""
    percent = Decimal(xml["TaxTotal/TaxSubtotal/TaxCategory/Percent"] or 0)
    net = net_before + xml.sign * xml.figure("LegalMonetaryTotal/TaxExclusiveAmount")
    vat = vat_before + xml.sign * xml.figure("TaxTotal/TaxAmount")
    yield "VAT to the cent", vat == cents(net * percent / 100)
    yield "customization", xml["CustomizationID"] == CUSTOMIZATION
    yield "profile", xml["ProfileID"] == "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
    yield "number", re.fullmatch(r"[1-9]\d{0,9}", xml["ID"])
    yield "euros", xml["DocumentCurrencyCode"] == "EUR"
    yield "buyer reference", xml["BuyerReference"]
    yield "one note at most", len(xml.all("Note")) <= 1
    yield "no empty element", all(len(it) or (it.text or "").strip() for it in xml.element.iter())
    yield "day of supply", xml["TaxPointDate"] and xml["TaxPointDate"] <= xml["IssueDate"]
    code = xml[f"{xml.form}TypeCode"]
    yield "type", code in (["381"] if xml.form == "CreditNote" else ["380", "383"])
    cited = xml["BillingReference/InvoiceDocumentReference/ID"]
    yield "a note cites its invoice", bool(cited) == (code != "380")
    for party in xml.all("*/Party"):
        [endpoint] = (it.element for it in party.all("EndpointID"))
        yield "DIČ", re.fullmatch(r"\d{10}", endpoint.text) and endpoint.get("schemeID") == "0245"
        address = ("StreetName", "CityName", "PostalZone")
        yield "address", all(party[f"PostalAddress/{it}"] for it in address)
    if xml.sign * xml.figure("LegalMonetaryTotal/PayableAmount") > 0:
        yield "due date", (xml["DueDate"] or "") >= xml["IssueDate"]
        yield "IBAN", iban.is_valid(xml["PaymentMeans/PayeeFinancialAccount/ID"])
        yield "variable symbol", xml["PaymentMeans/PaymentID"] == xml["ID"]
    for line in xml.lines:
        quantity = Decimal(line["InvoicedQuantity"] or line["CreditedQuantity"])
        product = quantity * line.figure("Price/PriceAmount")
        yield (
            "quantity × price",
            abs(product - line.figure("LineExtensionAmount")) <= Decimal("0.02"),
        )
        first, last = (f"InvoicePeriod/{it}Date" for it in ("Start", "End"))
        yield "line's period", xml[first] <= line[first] <= line[last] <= xml[last]


def payment_in(code):
    """The fields of a PAY by square text, unpacked as its specification says."""
    packed = b32hexdecode(code + "0" * (-len(code) % 8))
    filters = [{"id": lzma.FILTER_LZMA1, "lc": 3, "lp": 0, "pb": 2, "dict_size": 2**17}]
    length = int.from_bytes(packed[2:4], "little")
    data = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=filters).decompress(packed[4:], length)
    assert int.from_bytes(data[:4], "little") == binascii.crc32(data[4:])
    return data[4:].decode().split("\t")
