"""`sadzba explain` and `sadzba check`."""

import re
import shutil
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.support.office import NN, ROOT, TRIAL, VN, Office, expected_in, load

CASES = sorted((ROOT / "tests" / "cases").glob("rules-*"))
WORKED = re.compile(r"^    ([\d,.]+ .*×.*) = (?:.*rounded to )?([\d,.]+) [A-Z]{3}$", re.MULTILINE)


@pytest.fixture(scope="module", params=CASES, ids=lambda it: it.name)
def case(request, tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("case"), request.param / "data")
    office.expected = request.param / "expected.csv"
    for month in sorted({key[0] for key in expected_in(office.expected)}):
        office.settle(month)
    return office


def calculator(formula):
    """Keys in the numbers, the signs and the percent key."""
    value = Fraction(1)
    for sign, number, percent in re.findall(r"(^|× |/ )([\d,.]+)( %)?", formula):
        figure = Fraction(number.replace(",", "")) / (100 if percent else 1)
        value = value / figure if sign == "/ " else value * figure
    return Decimal(int(value * 100 + Fraction(1, 2))) / 100


def test_a_clerk_with_a_calculator_reaches_every_cent(case):
    lines = case.read("invoice_lines")
    for (month, point), own in lines.group_by("month", "point_id"):
        text = case.run("explain", point, "--month", month).out
        assert sorted(calculator(formula) for formula, _ in WORKED.findall(text)) == sorted(
            own["amount"]
        )
        assert all(f"by {it}" in text for it in own.filter(own["clause"] != "levies")["decision"])


def test_check_passes_a_case_and_catches_one_cent(case):
    assert case.run("check", case.expected).status == 0
    *rows, last = case.expected.read_text().splitlines()
    *key, amount = last.split(",")
    changed = case.folder / "changed.csv"
    changed.write_text("\n".join([*rows, ",".join([*key, str(Decimal(amount) + Decimal("0.01"))])]))
    result = case.run("check", changed)
    assert result.status == 3
    assert "1 differing, 0 missing from the file, 0 extra" in result.out
    assert "At stake: 0.01 " in result.out
    assert case.run("check", changed, "--tolerance", "0.01").status == 0


def test_check_reads_an_office_table_and_lists_missing_and_extra_lines(office):
    office.contracts(VN, VN | {"point_id": "unnamed"})
    office.profiles(load(), load(point="unnamed"))
    office.settle()
    received = (
        "Faktúra\nMonth;Point_ID;Item;Amount\n"
        "1/2018;P;Capacity;2 450,75 €\n1/2018;P;distribution;30,00\n1/2018;P;vat;5\n"
    )
    (office.folder / "lines.csv").write_bytes(received.encode("cp1250"))
    result = office.run("check", office.folder / "lines.csv")
    assert [line.split()[2:] for line in result.out.splitlines()[1:4]] == [
        ["distribution", "differs", "30.00", "31.31", "-1.31", "EUR"],
        ["losses", "missing", "7.93", "-7.93", "EUR"],
        ["vat", "extra", "5.00", "5.00", "EUR"],
    ]
    assert "At stake: 14.24 EUR (5.00 above the ledger, 9.24 below it)" in result.out


def test_explain_needs_only_the_ledger_and_tells_the_peak_the_band_and_the_floor(office):
    office.contracts(TRIAL)
    office.profiles(
        load("2012-02", 50), load("2012-03", 10, at={"2012-03-26 08:15": 40}, inductive_kvarh=5.0)
    )
    office.backfill("2012-02", "2012-03")
    shutil.rmtree(office.data)
    text = office.run("explain", "P", "--month", "2012-03").out
    for words in (
        "4 × 40 kWh = 160 kW, in the quarter-hour from 2012-03-26 08:15 CEST",
        "the RK billed in the month before: 200 kW, which sets it",
        "14,860 kvarh / 29,750 kWh = 0.499495…, rounded to 0.499",
        "from 0.499 to 0.526 is cos φ 0.89",
        "the capacity line: 1,445.52",
        "256.421 % of distribution, 279.83",
    ):
        assert words in text


def test_explain_tells_our_interpretations_what_changed_and_why_a_point_is_held(office):
    office.contracts(VN)
    for peak in (100, 175):
        office.profiles(load(at={"2018-01-05 08:00": peak}))
        office.settle()
    text = office.run("explain", "P", "--month", "2018-01").out
    assert "Our interpretation: a kW above MRK is fined as an RK overrun too." in text
    assert "Changed inputs: profiles/load.parquet (changed)." in text
    assert re.search(r"rk_overrun +EUR +0.00 +4,901.50 +4,901.50", text)
    office.profiles(load().head(10))
    office.settle()
    assert (
        "carried over.\n  held (gap): 2966 of 2976"
        in office.run("explain", "P", "--month", "2018-01").out
    )
    assert office.run("explain", "nobody", "--month", "2018-01").status == 2


@pytest.mark.parametrize(("currency", "status"), [("eur", 0), ("€", 0), ("", 0), ("SKK", 3)])
def test_check_holds_the_currency_against_the_ledgers(office, currency, status):
    office.contracts(NN | {"rate": "C9B"})
    office.settle()
    lines = f"month,point_id,item,amount,currency\n2018-01,P,capacity,2.23,{currency}\n"
    (office.folder / "lines.csv").write_text(lines, "utf-8")
    assert office.run("check", office.folder / "lines.csv").status == status
