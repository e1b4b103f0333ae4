"""The XML and the PDF, over every kind of line that the shipped decisions have."""

import json
import re
import shutil
import subprocess
from decimal import Decimal

import polars as pl
import pytest
from pypdf import PdfReader

from sadzba.invoicing.ubl import UNIT_CODES
from schemas.names import ITEM_LABELS
from tests.sadzba.invoicing.desk import FIRM, Desk, check_documents
from tests.support.einvoices import faults_of, payment_in
from tests.support.office import ROOT

HOSTILE = 'Žltý <b>kôň</b> & "syn" (\\) ]]> ' + "Ľubovoľne dlhý názov " * 8 + "X" * 70


@pytest.fixture(scope="module")
def foundry(tmp_path_factory):
    """The sample's first invoice of October."""
    desk = Desk(tmp_path_factory.mktemp("sample"))
    record = shutil.ignore_patterns("last_numbers.json")
    desk.data = shutil.copytree(ROOT / "sample_data", desk.folder / "sample", ignore=record)
    desk.settle("2012-10")
    assert desk.issue(month="2012-10", day="2012-11-08").status == 0
    return desk


def test_the_samples_documents_are_valid(foundry):
    check_documents(foundry)


def test_a_pdf_with_a_peak_is_drawn_again_to_the_byte(foundry):
    files = foundry.files()
    (foundry.output / "2012000001.pdf").unlink()
    assert foundry.issue(month="2012-10").status == 0
    assert foundry.files() == files


def test_the_xml_has_what_the_act_asks_for(foundry):
    xml, seller = foundry.xml(2012000001), "AccountingSupplierParty/Party"
    expected = {
        "IssueDate": "2012-11-08",
        "TaxPointDate": "2012-10-31",
        "DueDate": "2012-11-22",
        "AdditionalDocumentReference/ID": "foundry",
        f"{seller}/EndpointID": "2020000015",
        f"{seller}/PartyTaxScheme/CompanyID": "SK2020000015",
        f"{seller}/PartyLegalEntity/CompanyID": "87654326",
        f"{seller}/PartyLegalEntity/CompanyLegalForm": "OR OS Nitra, oddiel Sro, vložka 1/N",
        "AccountingCustomerParty/Party/EndpointID": "2020000026",
        "InvoiceLine/InvoicedQuantity": "760",
        "InvoiceLine/Price/PriceAmount": "5.3421",
        "InvoiceLine/LineExtensionAmount": "4060.00",
    }
    assert {path: xml[path] for path in expected} == expected


def slovak(figure):
    return f"{figure:,}".replace(",", " ").replace(".", ",")


def test_the_pdf_is_in_slovak_and_shows_its_arithmetic(foundry):
    span, total = foundry.span("foundry"), foundry.read("invoices").filter(point_id="foundry")
    text = foundry.text(2012000001)
    for said in (
        "Faktúra č. 2012000001",
        "Dátum dodania 31. 10. 2012",
        "Dátum splatnosti 22. 11. 2012",
        "760 kW × 5,3421 EUR/kW 4 060,00",
        "SK31 1200 0000 1987 4263 7541",
        f"Suma na úhradu {slovak(total['total'].item())} EUR",
        f"{slovak(span['peak_kw'].normalize())} kW 23. 10. 2012",
        slovak(round(span["tg_phi"], 3)),
    ):
        assert said in text


@pytest.mark.skipif(not all(map(shutil.which, ["pdftoppm", "zbarimg"])), reason="needs both")
def test_the_printed_code_orders_the_payment(foundry, tmp_path):
    pdf, page = foundry.output / "2012000001.pdf", tmp_path / "page"
    subprocess.run(["pdftoppm", "-r", "150", "-gray", "-singlefile", pdf, page], check=True)
    code = subprocess.check_output(["zbarimg", "-q", "--raw", "--nodbus", f"{page}.pgm"], text=True)
    fields = payment_in(code.strip())
    total = foundry.read("invoices").filter(point_id="foundry")["total"].item()
    assert fields[3:7] == [str(total), "EUR", "20121122", "2012000001"]
    assert (fields[12], fields[16]) == ("SK3112000000198742637541", "Vzorova distribucia, s.r.o.")


@pytest.mark.parametrize(
    ("pattern", "wrong", "fault"),
    [
        (r"(PayableAmount[^>]*>)\d", r"\g<1>9", "BR-CO-16"),
        (r"<cbc:IssueDate>", "<cbc:Colour>red</cbc:Colour><cbc:IssueDate>", "is not expected"),
        (r"(<cbc:TaxAmount[^>]*>\d+\.)\d\d", r"\g<1>99", "VAT to the cent"),
        (r">2020000026<", ">202000002<", "DIČ"),
        (r"SK3112", "SK3212", "IBAN"),
        (r"<cbc:StreetName>.*", "", "address"),
        (r"<cbc:DueDate>.*", "", "due date"),
        (r">380<", ">383<", "a note cites its invoice"),
        (r">5\.3421<", ">5.34<", "quantity × price"),
    ],
)
def test_the_checks_catch_a_spoilt_file(foundry, tmp_path, pattern, wrong, fault):
    text = (foundry.output / "2012000001.xml").read_text("utf-8")
    (tmp_path / "spoilt.xml").write_text(re.sub(pattern, wrong, text), "utf-8")
    assert fault in " ".join(faults_of(tmp_path / "spoilt.xml"))


@pytest.mark.slow
@pytest.mark.parametrize(("operator", "month"), [("mondi", "2020-02"), ("plastika", "2012-09")])
def test_every_kind_of_line_in_the_rule_cases_makes_a_valid_document(desk, operator, month):
    shutil.rmtree(desk.data)
    shutil.copytree(ROOT / "tests" / "cases" / f"rules-{operator}" / "data", desk.data)
    desk.sellers(**{operator: {}})
    customers = pl.read_csv(desk.file("contracts.csv"), infer_schema=False)["customer_id"]
    desk.customers(**dict.fromkeys(customers, FIRM))
    desk.settle(month)
    desk.issue(month=month)
    doubts = desk.read("findings").filter(pl.col("code").str.starts_with("doubtful_"))
    check_documents(desk, left_out=set(doubts["point_id"]))
    assert len(desk.register()) > 10


def test_every_unit_that_a_decision_may_state_has_a_code():
    terms = (ROOT / "tariffs" / "terms.py").read_text("utf-8")
    units = {
        it for listed in re.findall(r"unit: Literal(\[.*?\])", terms) for it in json.loads(listed)
    }
    assert {"kWh", "MVA"} < units <= set(UNIT_CODES)


def test_long_names_and_many_lines_stay_whole_on_the_page(desk):
    days = [f"2026-10-{day:02}" for day in range(1, 32)]
    contract = {
        "point_id": "P\x07<&>", "customer_id": "A", "operator": "north", "rate": "C1",
        "metering": "register",
    }  # fmt: skip
    desk.contracts(
        *(
            contract | {"valid_from": it, "valid_to": it, "breaker_a": 30 + at}
            for at, it in enumerate(days)
        )
    )
    reading = {"point_id": contract["point_id"], "vt_kwh": 100}
    desk.table("readings", *(reading | {"period_from": it, "period_to": it} for it in days))
    desk.customers(A=FIRM | {"name": HOSTILE, "street": "Dlhá\n1"})
    desk.sellers(north={"name": HOSTILE})
    desk.settle("2026-10")
    assert desk.issue().status == 0
    check_documents(desk)
    xml, text = desk.xml(2026000001), desk.text(2026000001)
    assert xml["AccountingCustomerParty/Party/PartyLegalEntity/RegistrationName"] == HOSTILE
    assert text.replace(" ", "").count(HOSTILE.replace(" ", "")) == 3
    assert text.count(ITEM_LABELS["losses"][0]) == 31
    # Each day pays 10.00 / 31, 5.00 and 1.00.
    assert f"Základ dane {slovak(31 * Decimal('6.32'))} EUR" in text
    pages = PdfReader(desk.output / "2026000001.pdf").pages
    assert f"Strana {len(pages)} z {len(pages)}" in text and len(pages) > 2
    heights = []
    for page in pages:
        page.extract_text(visitor_text=lambda it, _, at, *__: it.strip() and heights.append(at[5]))
    assert min(heights) > 25
