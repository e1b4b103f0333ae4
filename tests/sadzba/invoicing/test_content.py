"""What a document prints, what the accountant exports, and the days that can't be billed twice."""

import io
import shutil
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

import sadzba
from sadzba.common.line_formula import format_short_formula
from sadzba.common.locales import SLOVAK
from sadzba.invoicing.document import Document
from sadzba.invoicing.ubl import render_xml
from schemas.documents import DocumentLines, Documents, Totals
from tests.sadzba.invoicing.desk import FIRM, HOUSEHOLD, Desk, check_documents
from tests.support.office import ROOT

OLD_REGISTER = ROOT / "tests" / "fixtures" / "register-format-1"
CONTRACT = {
    "customer_id": "A", "operator": "north", "rate": "C1", "valid_from": "2026-10-01",
    "metering": "register", "breaker_a": "3x32",
}  # fmt: skip
MORE_RATES = """
[rates.AMP]
voltage = "NN"
part_month = { clause = "I" }
per_ampere = { price = 0.25, clause = "II" }
distribution = { price = 0.05, unit = "kWh", clause = "III" }
losses = { price = 0.01, unit = "kWh", clause = "IV" }
"""
QUALITY = "Vyhodnotenie štandardov kvality je na www.example.com."


def reading(point, first, last, **columns):
    days = {"period_from": f"2026-{first}", "period_to": f"2026-{last}"}
    return {"point_id": point} | days | columns


@pytest.fixture(scope="module")
def park(tmp_path_factory):
    """Two invoices, and then a credit note for the first."""
    desk = Desk(tmp_path_factory.mktemp("park"))
    decision = desk.file("tariffs/north.toml")
    decision.write_text(decision.read_text("utf-8") + MORE_RATES, "utf-8")
    desk.sellers(north={"footer": "\n".join([QUALITY, *["Dlhý text. " * 40] * 20, "Koniec."])})
    desk.customers(A=FIRM, B=FIRM | {"name": "Firma 漢", "dic": "2020000048"})
    late = {"point_id": "Q", "customer_id": "B", "rate": "AMP", "valid_from": "2026-10-17"}
    desk.contracts(CONTRACT | {"point_id": "P"}, CONTRACT | late)
    dials = reading("P", "10-01", "10-31", meter="E-77", vt_start=1200, ratio=20)
    desk.runs = []
    for end in (1230, 1220):
        desk.table("readings", dials | {"vt_end": end}, reading("Q", "10-17", "10-31", vt_kwh=100))
        assert desk.settle("2026-10").status == 0
        desk.runs.append(desk.issue())
    check_documents(desk)
    return desk


def test_an_invoice_shows_its_meter_dials_and_days(park):
    text, note = park.text(2026000001), park.xml(2026000001)["Note"]
    assert "E-77 1. – 31. 10. 2026 – 1 200 1 230 20 600 kWh" in text
    assert "E-77 za 1. – 31. 10. 2026: stav z 1 200 na 1 230, násobiteľ 20, spotreba 600" in note
    assert "Pevná mesačná platba" in text and "predchádzajúceho odpočtu" not in text


def test_a_long_footer_is_printed_whole(park):
    for text in (park.text(2026000001), park.xml(2026000001)["Note"]):
        assert QUALITY in text and "Koniec." in text and text.count("Dlhý") == 800
    assert "footer" not in park.runs[0].err


def test_amperes_and_a_part_month_are_written_as_a_customer_knows_them(park):
    text = park.text(2026000002)
    assert "3 × 32 A × 0,25 EUR/A × 15 dní / 31 dní 11,61" in text
    assert "Rezervovaná kapacita" in text


def test_a_credit_note_says_what_changed_and_what_becomes_of_the_money(park):
    text = park.text(2026000003)
    assert "č. 2026000001 zo dňa 5. 11. 2026" in text and "vrátime alebo ju započítame" in text
    assert "Zmena údajov: spotreba z 600 kWh na 400 kWh." in text
    assert "DPH: Distribúcia elektriny z 30,00 EUR na 20,00 EUR; Straty pri distribúcii z 6" in text


def test_a_missing_letter_and_a_contradicting_dic_draw_warnings(park):
    warnings = park.runs[0].err
    assert "lacks '漢' (U+6F22), so it isn't printed: B." in warnings
    assert "DIČ 2020000048 contradicts the IČ DPH SK2020000026" in warnings
    assert warnings.count("lacks") == warnings.count("contradicts") == 1


def test_a_footer_is_asked_for_and_its_placeholder_is_never_printed(desk):
    desk.bill({"P": 100})
    desk.sellers(north={"footer": "Vyhodnotenie je na YOUR-WEB-PAGE."})
    assert "its footer still has YOUR-WEB-PAGE" in desk.issue().err and not desk.files()
    desk.sellers(north={})
    desk.customers(A=FIRM | {"ic_dph": "SK7020000119"})
    result = desk.issue()
    assert result.status == 0 and "§ 7(11)): north" in result.err
    assert "contradicts" not in result.err


@pytest.mark.parametrize(
    ("quantity", "price", "share", "amount", "expected"),
    [
        ("49.67047488", "3.27", (1, 1), "162.42", "49,67 MWh × 3,27 EUR/MWh"),
        ("49.67047488", "135.5", (1, 1), "6730.35", "49,6705 MWh × 135,5 EUR/MWh"),
        ("0.00041234", "1.32", (1, 1), "0.00", "0,000412 MWh × 1,32 EUR/MWh"),
        ("1", "365", (36, 365), "36.00", "1 MWh × 365 EUR/MWh × 12 × 3 dni / 365 dní"),
    ],
)
def test_a_quantity_has_the_decimals_that_its_amount_needs(
    quantity, price, share, amount, expected
):
    line = {
        "item": "supply", "unit": "MWh", "currency": "EUR", "factor": 1, "amount": Decimal(amount),
        "quantity": Decimal(quantity), "unit_price": Decimal(price), "numerator": share[0],
        "denominator": Decimal(share[1]), "period_from": date(2026, 1, 1),
        "period_to": date(2026, 1, 3),
    }  # fmt: skip
    assert format_short_formula(line, SLOVAK) == expected


def test_documents_of_an_earlier_release_keep_their_wording(park):
    rows = pl.read_parquet(OLD_REGISTER / "*.parquet")
    for content, xml in rows.select("content", "xml").rows():
        assert not xml or render_xml(Document.model_validate_json(content)).decode() == xml
    stored = Document.model_validate_json(park.register()["content"][-1])
    note = Document.model_validate_json(stored.model_dump_json(exclude={"wording", "changes"}))
    text = render_xml(note).decode()
    assert "2026000001 z 5." in text and "Ide o sumu vo váš prospech." in text


def test_the_accountants_tables_add_up(park):
    def export(table):
        text = park.run("export", table, "--ledger", park.ledger).out
        return pl.read_csv(io.StringIO(text), infer_schema=False)

    assert export("documents").select("ico", "dic", "ic_dph").row(1) == (
        "87654334", "2020000048", "SK2020000026",
    )  # fmt: skip
    assert export("document_lines").filter(number="2026000003")["amount"].to_list() == [
        "-30.00", "20.00", "-6.00", "4.00",
    ]  # fmt: skip
    # P's VAT is 23 % of 34.00, and Q's of 17.61.
    assert export("totals").select("item", "unit_price", "mwh", "amount").rows() == [
        ("capacity", "0.25", None, "11.61"),
        ("capacity", "10", None, "10.00"),
        ("distribution", "0.05", "0.5", "25.00"),
        ("losses", "0.01", "0.5", "5.00"),
        ("vat", "0.23", None, "11.87"),
    ]
    Totals.validate(sadzba.read_ledger("totals", park.ledger).collect())


def test_an_earlier_releases_register_gives_lines_and_tax_ids(desk):
    desk.bill({"P": 100})
    assert sadzba.read_ledger("document_lines", desk.ledger).collect().is_empty()
    shutil.copytree(OLD_REGISTER, desk.ledger / "documents")
    documents = Documents.validate(sadzba.read_ledger("documents", desk.ledger).collect())
    lines = DocumentLines.validate(sadzba.read_ledger("document_lines", desk.ledger).collect())
    sums = lines.group_by("number", maintain_order=True).agg(pl.col("amount").sum())
    assert sums.rows() == documents.select("number", "net").rows()
    stored = map(Document.model_validate_json, desk.register()["content"])
    assert documents["dic"].to_list() == [document.customer.dic or None for document in stored]


def test_reports_show_the_energy_and_a_customers_own_documents(park, tmp_path):
    def report(*flags):
        page = tmp_path / "page.html"
        where = ("--month", "2026-10", "--ledger", park.ledger, "--output", page)
        park.run("report", park.data, *where, "--language", "en", *flags)
        return page.read_text("utf-8")

    assert "0.500 MWh" in report()
    page = report("--point", "P", "--customer", "A")
    assert "Invoice no. 2026000001" in page and "Credit note no. 2026000003" in page
    assert "2026000002" not in page
    assert "Energy billed: 0.500 MWh." in park.settle("2026-10").out


def test_no_day_is_invoiced_in_two_months(desk):
    """P's October falls, so it needs a note first. Q's October changes its days alone."""
    desk.customers(A=HOUSEHOLD)
    desk.contracts(*(CONTRACT | {"point_id": point, "reading_months": 2} for point in "PQ"))
    desk.table("readings", *(reading(point, "10-01", "10-31", vt_kwh=900) for point in "PQ"))
    desk.settle("2026-10")
    assert desk.issue().status == 0
    desk.table(
        "readings",
        reading("P", "10-01", "11-30", vt_kwh=1750),
        reading("Q", "10-01", "10-25", vt_kwh=900),
        reading("Q", "10-26", "11-30", vt_kwh=850),
    )
    desk.settle("2026-10")
    desk.settle("2026-11")
    november = {"month": "2026-11", "day": "2026-12-04"}
    result = desk.issue(**november)
    assert result.status == 3 and "1 left out" in result.out
    assert "2026-10-01 to 2026-10-31, but 2026-10 has already invoiced" in result.out
    assert desk.documents("Q", "net") == [("64.00",), ("61.00",)]
    assert desk.issue(day="2026-12-04").status == desk.issue(**november).status == 0
    assert desk.documents("P", "net") == [("64.00",), ("-54.00",), ("115.00",)]
