"""What gets no document, what is refused whole, and what is only warned about."""

import pytest

from sadzba.invoicing.party_details import LeftOutError, build_seller
from schemas.parties import Seller
from tests.sadzba.invoicing.desk import FIRM, HOUSEHOLD, SELLER, Desk, check_documents
from tests.support.office import TRIAL, X2, load

pytestmark = pytest.mark.slow

FAULTY = {
    "no-street": (FIRM | {"street": ""}, "column street: found an empty cell"),
    "postcode": (FIRM | {"postcode": "Nitra"}, "postcode 'Nitra' must have 5 digits"),
    "short-dic": (FIRM | {"dic": "202000002"}, "dic '202000002' must have 10 digits"),
    "vat-as-dic": (FIRM | {"dic": "SK2020000026"}, "dic 'SK2020000026' must have 10 digits"),
    "no-dic": (FIRM | {"dic": ""}, "an ic_dph but no dic"),
    "ic-dph": (FIRM | {"ic_dph": "SK2020000027"}, "ic_dph 'SK2020000027' is mistyped"),
    "no-prefix": (FIRM | {"ic_dph": "2020000026"}, "ic_dph '2020000026' is mistyped"),
    "suriname": (FIRM | {"country": "SR"}, "country 'SR' must be a code"),
}
SOUND = {
    "firm": FIRM,
    "home": HOUSEHOLD,
    "no-vat": FIRM | {"ic_dph": ""},
    "ico-only": HOUSEHOLD | {"ico": FIRM["ico"]},
    "odd-ico": FIRM | {"ico": "87654335"},
    "spreadsheet": FIRM | {"postcode": "4001", "ico": "123455.0", "ic_dph": "sk 2020 000 026"},
    "abroad": HOUSEHOLD | {"country": "cz", "postcode": "602 00"},
}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("mixed"))
    rows = {key: row for key, (row, _) in FAULTY.items()} | SOUND
    twice = [FIRM | {"customer_id": "twice", "city": it} for it in ("Nitra", "Žilina")]
    copy = FIRM | {"customer_id": "firm"}
    desk.table("customers", *(it | {"customer_id": key} for key, it in rows.items()), *twice, copy)
    for operator, currency in {"crowns": "SKK", "untaxed": "EUR", "nameless": "EUR"}.items():
        desk.decision(operator, currency)
    desk.vat(23, {"operator": "crowns"}, {"operator": "nameless"})
    desk.sellers(north={}, south={"ic_dph": ""}, crowns={}, untaxed={})
    others = ("crowns", "untaxed", "nameless", "south")
    desk.bill(
        {key: (100, {"customer_id": key}) for key in (*rows, "twice", "unlisted")}
        | {key: (100, {"customer_id": "firm", "operator": key}) for key in others}
    )
    desk.result = desk.issue(day="2026-11-16")
    return desk


@pytest.mark.parametrize(
    ("point", "reason"),
    [
        *((key, reason) for key, (_, reason) in FAULTY.items()),
        ("twice", "they give one customer different details"),
        ("unlisted", "no row in the table customers"),
        ("crowns", "It is in SKK"),
        ("untaxed", "no VAT rate"),
        ("nameless", "no [sellers.nameless]"),
        ("south", "only a VAT payer may charge VAT"),
    ],
)
def test_a_point_that_is_left_out_is_named_under_its_reason(mixed, point, reason):
    [said] = (it for it in mixed.result.out.split("\n\n") if f"\n  {point} (" in it)
    assert reason in said
    assert mixed.documents(point) == []


def test_the_rest_go_on_and_no_number_is_spent_on_those_left_out(mixed):
    assert mixed.result.status == 3
    assert sorted(mixed.register()["point_id"]) == sorted(SOUND)
    assert list(mixed.register()["number"]) == [str(2026000001 + it) for it in range(len(SOUND))]
    check_documents(mixed, left_out=set(mixed.read("invoices")["point_id"]) - set(SOUND))


def test_a_customer_with_no_dic_gets_the_pdf_alone(mixed):
    rows = mixed.register().select("point_id", "number").rows()
    alone = {point for point, number in rows if f"{number}.xml" not in mixed.files()}
    assert alone == {"home", "ico-only", "abroad"}


def test_the_zeros_that_a_spreadsheet_dropped_are_put_back(mixed):
    [(number,)] = mixed.documents("spreadsheet", "number")
    [party] = mixed.xml(number).all("AccountingCustomerParty/Party")
    paths = ("PostalAddress/PostalZone", "PartyLegalEntity/CompanyID", "PartyTaxScheme/CompanyID")
    assert [party[it] for it in paths] == ["04001", "00123455", "SK2020000026"]


@pytest.mark.parametrize(
    "warning",
    ["7 invoices dated more than 15 days", "mistyped: odd-ico.", "invoice: ico-only.", ": abroad."],
)
def test_oddities_draw_a_warning(mixed, warning):
    assert warning in mixed.result.err


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"iban": "SK3112000000198742637542"}, "iban 'SK3112000000198742637542' is mistyped"),
        ({"street": " ", "register": "", "dic": ""}, "it lacks street, dic, register"),
        ({"ico": "8765432X"}, "must have 8 digits"),
    ],
)
def test_a_seller_with_a_fault_is_told_the_key(change, said):
    with pytest.raises(LeftOutError, match=said):
        build_seller("north", Seller.model_validate(SELLER | change), "Park")


def test_with_no_seller_and_no_customers_both_are_asked_for_at_once(desk):
    for name in ("settings.toml", "customers.csv"):
        desk.file(name).unlink()
    desk.bill({"P": 100})
    result = desk.issue()
    assert result.status == 2
    assert "no [sellers.north]" in result.err and "Add customers.csv" in result.err
    desk.sellers(north={})
    desk.customers(A=FIRM)
    result = desk.issue(day="2026-11-15")
    assert (result.status, desk.documents("P", "kind")) == (0, [("invoice",)])
    assert "late" not in result.err


def test_a_rate_of_zero_is_outside_vat_unless_the_seller_pays_vat(desk):
    desk.vat(0)
    desk.sellers(north={"ic_dph": ""}, south={})
    desk.bill({"N": 100, "S": (100, {"operator": "south"})})
    assert desk.issue().status == 0
    check_documents(desk)
    category = "TaxTotal/TaxSubtotal/TaxCategory/ID"
    assert [desk.xml(it)[category] for it in (2026000001, 2026900001)] == ["O", "Z"]
    assert "nie je platiteľom DPH" in desk.text(2026000001)
    assert "Základ dane" not in desk.text(2026000001)


def test_a_stale_month_is_refused_but_its_lost_files_are_written_again(desk):
    desk.bill({"P": 100, "Q": (100, {"customer_id": "later"})})
    assert desk.issue().status == 3
    files = desk.files()
    (desk.output / "2026000001.pdf").unlink()
    desk.customers(A=FIRM, later=FIRM)
    desk.vat(19)
    result = desk.issue()
    assert (result.status, desk.files(), len(desk.register())) == (2, files, 1)
    assert "stale" in result.err and "levies" in result.err


def test_a_doubtful_point_is_left_out_though_it_was_billed(desk):
    contract = {"customer_id": "A", "operator": "north", "rate": "C1", "breaker_a": 63}
    desk.contracts(contract | {"point_id": "P", "valid_from": "2026-01-01"})
    desk.profiles(load("2026-10"))
    lapsed = {"item": "excise", "valid_to": "2026-09-30", "value": 1}
    desk.vat(23, lapsed)
    assert desk.settle("2026-10").status == 0
    result = desk.issue()
    assert (result.status, desk.files()) == (3, {})
    assert "Doubtful (doubtful_" in result.out and "P (A)" in result.out


def test_a_mistyped_customer_id_credits_nothing(desk):
    desk.bill({"P": 100})
    desk.issue()
    desk.bill({"P": (100, {"customer_id": "a"})})
    result = desk.issue()
    assert (result.status, len(desk.register())) == (3, 1)
    assert "its credit waits" in result.out


def test_a_slip_of_the_year_is_refused_before_a_number_is_spent(desk):
    desk.bill({"P": 100})
    result = desk.issue(day="2126-11-05")
    assert (result.status, len(desk.register())) == (2, 0)
    assert "Check the year" in result.err


def test_what_deserves_a_last_look_is_said(desk):
    desk.vat(0)
    desk.bill({"24ZSS0000000001A": 100})
    result = desk.issue("--dry-run")
    assert "this ledger's first documents" in result.out
    for words in ("charges 0 % VAT", "the warning bad_eic: 24ZSS", "a levy is missing"):
        assert words in result.err


def test_a_trial_whose_floor_comes_from_a_stale_month_waits(desk):
    desk.sellers(plastika={})
    desk.vat(20, {"operator": "plastika", "valid_from": "2012-01-01"})
    desk.contracts(TRIAL, X2 | {"point_id": "Q"})
    for month in ("2012-02", "2012-03"):
        desk.profiles(load(month, 50), load(month, 100, point="Q"), name=f"{month}.parquet")
    desk.backfill("2012-02", "2012-03")
    desk.profiles(load("2012-02", 60, revision=1))
    result = desk.issue(month="2012-03", day="2012-04-05")
    assert (result.status, desk.register()["point_id"].to_list()) == (3, ["Q"])
    assert "floor comes from 2012-02, which is stale" in result.out
