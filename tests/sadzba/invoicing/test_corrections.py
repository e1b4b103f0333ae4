"""One month that is settled and issued three times, with a point for each thing that can happen."""

import random

import pytest

from sadzba.invoicing.due import count_unissued_invoices
from sadzba.ledger.store import Ledger
from tests.sadzba.invoicing.desk import FIRM, Desk, check_documents
from transforms.common.month import Month

pytestmark = pytest.mark.slow
INVOICE = ("invoice", "16.00", "3.68")
CREDITED = ("credit_note", "-16.00", "-3.68")
REDUCED = {"levy_groups": "reduced"}
FIRST = dict.fromkeys(
    ["same", "up", "down", "returns", "customer", "seller", "rate", "zeroed", "swap", "held",
     "there-and-back"],
    100,
) | {
    "cent": 101, "free": (100, {"rate": "FREE"}), "moved": (100, {"customer_id": "M"}),
    "sold": (100, {"customer_id": "S"}), "gone": (100, {"customer_id": "G"}),
}  # fmt: skip
SECOND = {key: it for key, it in FIRST.items() if key not in ("returns", "gone")} | {
    "up": 200, "down": 50, "cent": 102, "customer": (100, {"customer_id": "B"}),
    "seller": (100, {"operator": "south"}), "rate": (100, REDUCED), "held": (100, {"rate": "X"}),
    "zeroed": (100, {"rate": "FREE"}), "swap": (50, {"supply_per_mwh": 60}),
    "moved": (200, {"customer_id": "M"}), "sold": (200, {"customer_id": "S"}),
}  # fmt: skip
THIRD = SECOND | {"up": 150, "returns": 100, "held": 200}


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("story"))
    desk.vat(23, {"group": "reduced", "value": 19})
    desk.customers(A=FIRM, B=FIRM, G=FIRM | {"name": "Zaniknutá"}, M=FIRM, S=FIRM)
    desk.bill(FIRST)
    assert desk.issue().status == 0
    desk.first_files = desk.files()
    desk.customers(
        A=FIRM, B=FIRM, M=FIRM | {"street": "Nová 9"}, S=FIRM | {"ico": "87654342", "name": "Iná"}
    )
    desk.bill(FIRST | {"up": 900, "there-and-back": 900})
    desk.bill(SECOND)
    desk.second = desk.issue(day="2026-11-20")
    check_documents(desk, left_out=["held"])
    desk.bill(THIRD)
    assert desk.issue(day="2026-12-01").status == 0
    return desk


@pytest.mark.parametrize(
    ("point", "documents"),
    {
        "same": [INVOICE],
        "there-and-back": [INVOICE],
        "up": [INVOICE, ("debit_note", "6.00", "1.38"), ("credit_note", "-3.00", "-0.69")],
        "down": [INVOICE, ("credit_note", "-3.00", "-0.69")],
        # 23 % of 16.12 is 3.71, though 23 % of the 0.06 alone is 0.01.
        "cent": [("invoice", "16.06", "3.69"), ("debit_note", "0.06", "0.02")],
        "gone": [INVOICE, CREDITED],
        "zeroed": [INVOICE, CREDITED],
        "returns": [INVOICE, CREDITED, INVOICE],
        "customer": [INVOICE, CREDITED, INVOICE],
        "seller": [INVOICE, CREDITED, INVOICE],
        "rate": [INVOICE, CREDITED, ("invoice", "16.00", "3.04")],
        "swap": [INVOICE, ("debit_note", "0.00", "0.00")],
        "held": [INVOICE, ("debit_note", "6.00", "1.38")],
        "free": [],
    }.items(),
)
def test_a_point_gets_the_documents_that_its_changes_call_for(story, point, documents):
    assert story.documents(point) == documents


def test_all_documents_are_valid_and_add_up_to_the_ledger(story):
    check_documents(story)


def test_every_note_cites_the_original_and_not_the_note_before(story):
    (first, _), *notes = story.documents("up", "number", "corrects")
    assert [cited for _, cited in notes] == [first, first]
    cited = story.xml(notes[1][0]).all("BillingReference/InvoiceDocumentReference")[0]
    assert (cited["ID"], cited["IssueDate"]) == (first, "2026-11-05")
    assert f"Oprava faktúry č. {first} zo dňa 5. 11. 2026" in story.text(notes[1][0])
    assert "z 27,06 EUR na 23,37 EUR" in story.text(notes[1][0])


def test_a_note_has_only_the_lines_that_changed(story):
    [_, (number,)] = story.documents("down", "number")
    lines = [(it["Item/Name"], it["LineExtensionAmount"]) for it in story.xml(number).lines]
    assert lines == [
        ("Storno: Distribúcia elektriny", "5.00"),
        ("Distribúcia elektriny", "-2.50"),
        ("Storno: Straty pri distribúcii", "1.00"),
        ("Straty pri distribúcii", "-0.50"),
    ]


def test_the_credit_goes_to_the_old_party_and_the_invoice_to_the_new(story):
    assert story.documents("customer", "customer_id") == [("A",), ("A",), ("B",)]
    assert story.documents("seller", "operator") == [("north",), ("north",), ("south",)]
    assert story.documents("gone", "customer_name") == [("Zaniknutá",)] * 2


def test_a_note_has_todays_address_but_never_goes_to_another_firm(story):
    street = "AccountingCustomerParty/Party/PostalAddress/StreetName"
    numbers = story.documents("moved", "number")
    assert [story.xml(it)[street] for [it] in numbers] == ["Dlhá 1", "Nová 9"]
    assert story.documents("sold", "customer_name") == [(FIRM["name"],)] * 2
    assert f"IČO has changed or tax id is gone: {FIRM['name']}" in story.second.err


def test_a_held_point_is_named_and_its_carried_invoice_is_left_alone(story):
    assert story.second.status == 3
    assert "Held (unknown_rate)" in story.second.out
    assert story.documents("held", "version") == [(1,), (4,)]


def test_each_seller_has_its_own_numbers_without_a_gap(story):
    numbers = story.register().group_by("operator").agg("number")
    numbers = {operator: list(map(int, its)) for operator, its in numbers.rows()}
    assert numbers["north"] == list(range(2026000001, 2026000001 + len(numbers["north"])))
    assert numbers["south"] == [2026900001]


def test_lost_files_come_back_as_they_were_though_the_parties_have_changed(story):
    files = story.files()
    for path in story.output.iterdir():
        path.unlink()
    result = story.issue(day="2026-12-02")
    assert (result.status, story.files()) == (0, files)
    assert "nothing new to issue" in result.out
    assert story.first_files.items() <= files.items()


def test_documents_add_up_to_the_ledger_whatever_happens_between_runs(desk, monkeypatch):
    monkeypatch.setattr("sadzba.invoicing.drafting.BATCH", 5)
    desk.vat(23, {"group": "reduced", "value": 19})
    chance, ledger = random.Random(2026), Ledger(desk.ledger)
    terms = [
        {}, {}, {}, {}, REDUCED, {"customer_id": "B"}, {"operator": "south"}, {"rate": "FREE"},
        {"supply_per_mwh": 99.999},
    ]  # fmt: skip
    for _ in range(4):
        points = chance.sample(range(12), 10)
        desk.bill({f"P{it}": (chance.randrange(999), chance.choice(terms)) for it in points})
        version = ledger.version(Month(2026, 10))
        assert count_unissued_invoices(ledger, version) > 0
        assert (desk.issue().status, count_unissued_invoices(ledger, version)) == (0, 0)
    check_documents(desk)
    assert desk.register()["kind"].n_unique() == 3


def test_a_month_that_loses_all_its_contracts_is_credited_whole(desk):
    desk.bill({"P": 100})
    desk.issue()
    desk.bill({"P": (100, {"valid_from": "2026-11-01"})})
    assert (desk.issue().status, desk.documents("P")) == (0, [INVOICE, CREDITED])
