"""The terms of Decree 154/2024 where they meet register meters, mid-month changes and slips.

All points are settled together, under the invented decision of tests/reference/park.toml.
"""

import re
import shutil
from decimal import Decimal

import polars as pl
import pytest

from tests.support.office import NN, ROOT, X2, Office, cents, load, sadzba

PARK = ROOT / "tests/reference/park.toml"
MONTH, TODAY = "2026-11", {"operator": "park", "valid_from": "2026-01-01"}
PLANT, SHOP = X2 | TODAY, NN | TODAY | {"rate": "C2-X3"}
REGISTER = SHOP | {"metering": "register"}
MEMBER = PLANT | {"rk_kw": None, "rk_type": None, "traction_group": "tram"}
# 2,880 quarter-hours of 1 kWh.
MWH = Decimal("2.88")


def halves(first, second):
    return [first | {"valid_to": "2026-11-15"}, second | {"valid_from": "2026-11-16"}]


POINTS = {
    "as typed": [SHOP | {"levy_groups": " Big + HOUSEHOLD+"}],
    "misspelt": [SHOP | {"levy_groups": "big, household"}],
    "dearer group": [SHOP | {"levy_groups": "dear"}],
    "lapsed group": [SHOP | {"levy_groups": "spring"}],
    "joins a group": halves(SHOP, SHOP | {"levy_groups": "big", "supply_per_mwh": 100}),
    "changes VAT": halves(SHOP, SHOP | {"levy_groups": "bundled"}),
    "register": [REGISTER | {"levy_groups": "big+autumn", "supply_per_mwh": 130}],
    "register joins": halves(REGISTER, REGISTER | {"levy_groups": "big"}),
    "register producer": [REGISTER | {"export_mrk_kw": 300}],
    "turns vulnerable": halves(SHOP, SHOP | {"vulnerable": True}),
    "turns producer": halves(PLANT, PLANT | {"export_mrk_kw": 3000}),
    "no offtake RK": [PLANT | {"rk_kw": None, "export_mrk_kw": 3000}],
    "exempt, no RK": [
        PLANT | {"rk_kw": None, "export_mrk_kw": 3000, "export_capacity_exempt": True}
    ],
    # 5 % × 80 kW × 720 h = 2,880 kWh.
    "at 5 %": halves(*[PLANT | {"mrk_kw": 100, "rk_kw": 80, "export_mrk_kw": 1}] * 2),
    "under 5 %": halves(*[PLANT | {"mrk_kw": 100, "rk_kw": 81, "export_mrk_kw": 1}] * 2),
    "tram 1": [MEMBER | {"mrk_kw": 100}],
    "tram 2": [MEMBER | {"mrk_kw": 60}],
}
LEVIES = [
    ("system_services", None, "2026-01-01", None, 10),
    ("system_services", "big", "2026-01-01", None, 6),
    ("system_services", "dear", "2026-01-01", None, 12),
    ("system_services", "spring", "2026-01-01", "2026-03-31", 1),
    ("system_services", "autumn", "2026-11-01", None, 3),
    ("excise", None, "2026-01-01", None, "1.32"),
    ("excise", "Household", "2026-01-01", None, 0),
    ("vat", None, "2026-01-01", None, 23),
    ("vat", "bundled", "2026-01-01", None, 19),
]


def write_levies(office, rows):
    names = ("item", "group", "valid_from", "valid_to", "value")
    office.table(
        "levies", *({"operator": "park"} | dict(zip(names, it, strict=True)) for it in rows)
    )


@pytest.fixture(scope="module")
def park(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("park"))
    shutil.copy(PARK, office.file("tariffs/park.toml"))
    office.contracts(*(row | {"point_id": it} for it, rows in POINTS.items() for row in rows))
    write_levies(office, LEVIES)
    read = {"period_from": "2026-10-22", "period_to": "2026-11-30", "vt_kwh": 2000}
    registers = [it for it in POINTS if it.startswith("register")]
    office.table("readings", *(read | {"point_id": it} for it in registers))
    peaks = {"tram 1": {"2026-11-02 08:00": 20}, "tram 2": {"2026-11-02 08:00": 16}}
    reactive = {"inductive_kvarh": 1.0, "capacitive_kvarh": 1.0}
    office.profiles(
        *(load(MONTH, 1, it, peaks.get(it), **reactive) for it in POINTS if it not in registers)
    )
    assert office.settle(MONTH).status == 3
    return office


@pytest.mark.parametrize(
    ("point", "item", "amount"),
    [
        ("as typed", "system_services", MWH * 6),
        ("as typed", "excise", None),
        ("dearer group", "system_services", MWH * 12),
        ("lapsed group", "system_services", MWH * 10),
        ("joins a group", "system_services", MWH / 2 * (10 + 6)),
        ("joins a group", "supply", MWH / 2 * 100),
        ("register", "system_services", Decimal(2) * (10 * 6 + 30 * 3) / 40),
        ("register", "supply", Decimal(260)),
        ("register joins", "system_services", Decimal(2 * 6)),
        ("register producer", "export_capacity", 60 * Decimal("1.05")),
        ("register producer", "capacity", None),
        ("turns vulnerable", "capacitive", 1440 * Decimal("0.0166")),
        ("turns producer", "capacity", 500 * Decimal("5.10") / 2),
        ("turns producer", "export_capacity", 600 * Decimal("5.35") / 2),
        ("no offtake RK", "export_capacity", 600 * Decimal("5.35")),
        ("no offtake RK", "rk_overrun", 4 * Decimal("33.1939")),
        # Each half: 95.99 % of (204.00 + 250 % of 14.18).
        ("at 5 %", "power_factor", 2 * cents(Decimal("239.45") * Decimal("0.9599"))),
        ("under 5 %", "power_factor", None),
        ("under 5 %", "capacitive", 2 * cents(1440 * Decimal("0.0166"))),
        ("tram 1", "capacity", 4 * (20 + 16) * Decimal("5.10")),
        ("tram 1", "rk_overrun", None),
        ("tram 2", "capacity", None),
        ("tram 2", "mrk_overrun", 4 * Decimal("99.5818")),
    ],
)
def test_a_line(park, point, item, amount):
    assert park.items(point)
    assert park.items(point).get(item) == (amount and cents(amount))


@pytest.mark.parametrize(
    ("point", "code", "words"),
    [
        (
            "misspelt",
            "unknown_levy_group",
            "no group 'big, household' for park (it has autumn, big",
        ),
        ("changes VAT", "mixed_invoice", "VAT is 19 %"),
        ("exempt, no RK", "missing_term", "`rk_kw` above 0"),
        ("no offtake RK", "no_rk_agreed", "whole peak"),
        ("register joins", "reading_crosses_terms", "changes after 2026-11-15"),
    ],
)
def test_a_finding(park, point, code, words):
    assert words in park.findings(point)[code]


def test_the_ledger_keeps_why(park):
    assert park.span("as typed")["levy_sources"] == "system_services: big; excise: household"
    assert park.span("register")["levy_sources"] == "system_services: autumn+big"
    assert "traction_group: V.2" in park.span("tram 2")["clauses"]
    later = park.read("determinants").filter(point_id="turns producer").row(1, named=True)
    assert (later["export_rk_kw"], later["offtake_rk_kw"]) == (600, 500)
    assert {"part_month: I", "export_capacity: V.3"} <= set(later["clauses"].split("; "))


def test_check_knows_the_new_items(park, tmp_path):
    ours = park.read("invoice_lines").filter(point_id="register")
    theirs = ours.select(
        "month", "point_id", "item", pl.col("amount") + (pl.col("item") == "supply").cast(int)
    )
    theirs.write_csv(tmp_path / "lines.csv")
    assert re.search(r"supply +.*261\.00", park.run("check", tmp_path / "lines.csv").out)


def test_two_rows_of_one_group_may_not_overlap(office):
    office.contracts(NN)
    write_levies(office, [*LEVIES, ("excise", "household", "2026-06-01", None, 1)])
    result = office.settle()
    assert result.status == 2
    assert "excise for group household of park" in result.err


def test_show_and_diff_give_the_new_keys_and_what_holds_without_them(office):
    shown = sadzba("tariffs", "show", PARK).out
    assert re.search(r"X2 +export_capacity +5.35 +EUR/kW +V.3", shown)
    assert re.search(r"X2 +power_factor.producer_from_percent +5 +VI", shown)
    older = office.file("older.toml")
    text = PARK.read_text("utf-8")
    older.write_text(re.sub(r"(used_percent = 15|mrk_percent = 50), ", "", text), "utf-8")
    compared = sadzba("tariffs", "diff", older, PARK).out
    assert re.search(r"X2 +additional_feeder.used_percent +100 +15", compared)
    assert re.search(r"X2 +traction_group.mrk_percent +20 +50", compared)
