"""`report --all`, and what no reader of `explain` or a report may miss."""

import html
import re
import shutil

import pytest

from sadzba.reports.html import mailing
from tests.support.office import NN, VN, Office, load
from transforms.common.month import Month

pytestmark = pytest.mark.slow

FLAT = NN | {"rate": "C9B", "breaker_a": None}
ADDRESS = {"street": "Krátka 2", "city": "Nitra", "postcode": "94901"}


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """February has a point that changed hands, a spike, a carried-over invoice and a held point."""
    office = Office(tmp_path_factory.mktemp("mailing"))
    office.contracts(
        VN | {"customer_id": "Leaver", "valid_to": "2018-02-14"},
        VN | {"customer_id": "Comer", "valid_from": "2018-02-15"},
        VN | {"point_id": "spiky", "customer_id": "Bravo"},
        VN | {"point_id": "broken", "customer_id": "Bravo"},
        VN | {"point_id": "silent", "customer_id": "Delta"},
        FLAT | {"point_id": "../../sign", "customer_id": "CON"},
    )
    office.table(
        "customers",
        {"customer_id": "Comer", "name": "Príchod & <syn>, s.r.o."} | ADDRESS,
        {"customer_id": "Bravo", "name": "Bez adresy, a.s."},
    )
    steady = [load(it, 100, at={f"{it}-05": 111}) for it in ("2018-01", "2018-02")]
    spiky = load("2018-02", 100, "spiky", at={"2018-02-07 10:00": 1200})
    office.profiles(*steady, spiky)
    office.profiles(load("2018-02", 100, "broken"), name="broken.parquet")
    office.backfill("2018-01", "2018-02")
    office.profiles(load("2018-02", 100, "broken").head(9), name="broken.parquet")
    office.settle("2018-02")
    return office


def report(office, output, *flags):
    return office.run("report", office.data, "--month", "2018-02", "--output", output, *flags)


def text_of(path):
    body = re.sub(r"(?s)<style>.*</style>|<[^>]+>", " ", path.read_text("utf-8"))
    return " ".join(html.unescape(body).split())


@pytest.fixture(scope="module")
def mailed(settled):
    folder = settled.folder / "out"
    result = report(settled, folder, "--all", "--language", "sk")
    return result, {it.name.removeprefix("2018-02_"): text_of(it) for it in folder.iterdir()}


def test_each_invoice_gets_a_file_and_the_clerk_hears_of_holds_and_doubts(mailed):
    result, pages = mailed
    assert sorted(re.sub(r"_[0-9a-f]{10}", "_HASH", it) for it in pages) == [
        "Bravo_broken.html", "Bravo_spiky.html", "CON_-sign_HASH.html", "Comer_P.html",
        "Leaver_P.html",
    ]  # fmt: skip
    assert result.status == 3
    assert "Held, with no new invoice: broken, silent" in result.err
    assert re.search("Doubtful: .*spiky", result.err)


def test_no_page_tells_of_another_customer(mailed):
    for name, text in mailed[1].items():
        shown = {it for it in ("Leaver", "Comer", "Bravo", "Delta", "CON") if it in text}
        assert shown == {name.split("_")[0]}
    assert ["444 kW" in mailed[1][f"{it}_P.html"] for it in ("Leaver", "Comer")] == [True, False]
    assert "1/2018" not in mailed[1]["Comer_P.html"]


def test_a_slovak_page_has_the_parties_names_and_slovak_figures(mailed):
    text = mailed[1]["Comer_P.html"]
    assert "Odberateľ Príchod & <syn>, s.r.o. Comer Prevádzkovateľ Mondi SCP, a.s." in text
    # 0.5 MW × 4,901.50 × 14 / 28.
    assert "0,5 MW × 4 901,5 EUR/MW × 14 / 28 1 225,38" in text
    assert "15. 2. 2018 – 28. 2. 2018" in text
    assert "Bez adresy, a.s." in mailed[1]["Bravo_spiky.html"]


def test_a_customers_page_opens_with_its_doubt_or_its_hold(mailed):
    assert "február 2018 Treba overiť" in mailed[1]["Bravo_spiky.html"]
    assert "Za niektoré štvrťhodiny chýbajú" in mailed[1]["Bravo_broken.html"]
    assert "Spolu prenesené" in mailed[1]["Bravo_broken.html"]


def test_explain_begins_and_ends_with_a_doubt(settled):
    lines = settled.run("explain", "spiky", "--month", "2018-02").out.splitlines()
    assert lines[2] == lines[-1] == "! Doubtful: the data or prices of this point may be wrong."
    assert lines[3].startswith("  warning (doubtful_")


def test_the_months_page_has_each_customers_total_and_the_month_before(settled, tmp_path):
    report(settled, tmp_path / "month.html")
    text, invoices = text_of(tmp_path / "month.html"), settled.read("invoices")
    february = invoices.filter(month="2018-02")
    bravo = february.filter(customer_id="Bravo")["total"].sum()
    assert f"Bez adresy, a.s. Bravo doubtful carried over 2 {bravo:,} {bravo:,} EUR" in text
    now, then = february["total"].sum(), invoices.filter(month="2018-01")["total"].sum()
    assert (
        f"{now:,} EUR, against {then:,} EUR in 2018-01 (+{(now / then - 1) * 100:,.1f} %)" in text
    )
    assert "Difference spiky 0.00" in text
    assert "Held points, which have no new invoice: 2. Doubtful points, billed" in text


def test_a_page_that_fails_stops_no_other_and_a_leftover_is_named(settled, tmp_path):
    (tmp_path / "2018-02_Bravo_broken.html").mkdir()
    (tmp_path / "2018-02_Gone_P.html").touch()
    result = report(settled, tmp_path, "--all", "--customer", "Bravo")
    assert "No report could be made for: 'broken' of 'Bravo'" in result.err
    assert "Don't send: 2018-02_Gone_P.html" in result.err
    assert [it.name for it in tmp_path.glob("*_spiky.html")] == ["2018-02_Bravo_spiky.html"]
    assert not list(tmp_path.glob("*Comer*"))


def test_a_stale_month_says_so_and_broken_customers_leave_the_ids(settled, tmp_path):
    office = Office(shutil.copytree(settled.folder, tmp_path / "copy"))
    assert "stale" not in office.run("explain", "P", "--month", "2018-02").out
    office.table("events", {"point_id": "P", "month": "2018-02", "kind": "overrun_waived"})
    office.table("customers", {"who": "Comer"})
    result = report(office, tmp_path / "P.html", "--point", "P", "--customer", "Comer")
    assert (result.status, "ids are shown instead" in result.err) == (0, True)
    assert "This month is stale" in text_of(tmp_path / "P.html")
    assert "events" not in text_of(tmp_path / "P.html")
    # The copy's manifest still names the folder that it was settled from.
    office.settle("2018-02")
    office.file("events.csv").unlink()
    text = office.run("explain", "P", "--month", "2018-02", "--version", "1").out
    assert "has replaced this one" in text
    assert "! This month is stale: its inputs have changed since it was settled.\n  Why: ev" in text


@pytest.mark.parametrize(
    ("output", "flags", "words"),
    [
        ("all.html", ["--all"], "Give a folder"),
        ("all", ["--all", "--customer", "Nobody"], "'Nobody' has no invoice"),
        ("one.html", ["--customer", "Comer"], "Give --point"),
    ],
)
def test_a_slip_in_the_flags_is_refused(settled, tmp_path, output, flags, words):
    result = report(settled, tmp_path / output, *flags)
    assert (result.status, words in result.err, list(tmp_path.iterdir())) == (2, True, [])


def test_file_names_are_plain_short_and_distinct_on_any_disk():
    ids = ["a", "A", "a/b", "a-b", "a_b", "á", "..", "工場", "厂", "x" * 300, "x" * 301, "a\n"]
    accounts = [(point, customer) for point in ids for customer in ids]
    names = mailing.make_file_names(Month(2018, 2), accounts).values()
    assert len({it.lower() for it in names}) == len(accounts)
    assert all(re.fullmatch(r"2018-02_[A-Za-z0-9_-]{1,140}\.html", it) for it in names)
