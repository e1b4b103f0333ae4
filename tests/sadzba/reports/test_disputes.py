"""`sadzba explain` and `sadzba check`."""

import re
import shutil
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest

from sadzba.ledger.store import Ledger
from sadzba.reports.explanation.plain_text import format_statement
from sadzba.reports.explanation.statement import build_statement, read_point_bill
from sadzba.reports.wording.alerts import VersionStatus
from sadzba.reports.wording.language import Language
from tests.support.office import NN, ROOT, TRIAL, VN, Office, expected_in, load, sadzba
from transforms.common.month import Month

pytestmark = pytest.mark.slow

CASES = sorted((ROOT / "tests" / "cases").iterdir())
WORKED = re.compile(r"^    (\d.*×.*) = (?:.*, [a-zú ]+ )?([\d,.]+) [A-Z]{3}$", re.MULTILINE)
TOLD = {
    "rules-meoptis": [
        "JT-LOW, as 7,019 kWh a year are not above the break point of 7,019 kWh (0262/2007/E, II.1",
        "JT-HIGH, as 7,020 kWh a year are above",
    ],
    "rules-metsa": [
        "20 of 31 days, pays its days × 12 / the days of a year (0256/2013/E, II)",
        "With no breaker on record, 3 × 63 A is priced",
    ],
    "rules-mondi": [
        "+ 4 % for the transformer's losses = 49,920 kWh (0108/2018/E, 1.4.6)",
        # 682 kvarh × 24.
        "row of 400 kVA, in old steel up to 22 kV, gives 16,368 kvarh a month",
        "0.12 MW / 0.95 × 221.3 EUR/MVA × 20 / 29 =",
        "20 of the month's 29 days (0108/2018/E, 2.7)",
        "pays for the peak of its summed load (0108/2018/E, 1.2.20)",
        "20 % of the members' summed MRK of 2,000 kW: 400 kW, which sets it",
        "MRK of 42 kW is priced, as 3 × 64 A (0108/2018/E, 3.1.21)",
    ],
    "rules-plastika": [
        "− 14,400 kvarh for a compensator's outage = 28,800 kvarh (0135/2012/E, V.5)",
        "The transformer's losses raise it × 1.04 (0135/2012/E, I i))",
    ],
    "rules-teplaren": [
        "didn't choose to draw on in the month pays 15 % (0315/2014/E, II)",
        "drew on in the month pays 100 %",
    ],
    "today-park": [
        "Excise duty: nothing to pay in the group household.",
        "The price is that of the group nuclear-25.",
        "VAT is at the rate of the group bundled.",
        "A vulnerable customer pays no surcharge",
        "The export RK of 600 kW is above the offtake RK of 500 kW",
        "exempt from paying for export capacity",
        "below 5 % of 500 kW × 720 h = 18,000 kWh",
        "drew on in the month pays 15 %",
        "50 % of the members' summed MRK of 1,600 kW: 800 kW",
        "supply (Dodávka elektriny), by the contract",
    ],
}


@pytest.fixture(scope="module", params=CASES, ids=lambda it: it.name)
def case(request, tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("case"), request.param / "data")
    office.expected = request.param / "expected.csv"
    for month in sorted({key[0] for key in expected_in(office.expected)}):
        office.settle(month)
    office.explained = {
        (month, point): [explain(office, month, point, language) for language in ("en", "sk")]
        for month, point in office.read("invoices").select("month", "point_id").unique().rows()
    }
    return office


def explain(office, month, point, code):
    """As the command does, but for its look at the inputs, which would take most of the time."""
    version, language = Ledger(office.ledger).version(Month.parse(month)), Language.of(code)
    statement = build_statement(point, read_point_bill(version, point), language)
    return "\n".join(format_statement(statement, VersionStatus(version, 1, []), language))


def calculator(formula):
    """Keys in the numbers, the signs and the percent key."""
    value = Fraction(1)
    for sign, number, percent in re.findall(r"(^|× |/ )([\d,.]+)( %)?", formula):
        figure = Fraction(number.replace(",", "")) / (100 if percent else 1)
        value = value / figure if sign == "/ " else value * figure
    return Decimal(int(value * 100 + Fraction(1, 2))) / 100


def in_english_figures(text):
    return re.sub(r"(?<=\d),(?=\d)", ".", text).replace("\N{NO-BREAK SPACE}", "")


def test_a_clerk_with_a_calculator_reaches_every_cent_in_either_language(case):
    for (month, point), own in case.read("invoice_lines").group_by("month", "point_id"):
        english, slovak = case.explained[month, point]
        for text in (english, in_english_figures(slovak)):
            keyed_in = [calculator(formula) for formula, _ in WORKED.findall(text)]
            assert sorted(keyed_in) == sorted(own["amount"])
        decided = own.filter(~own["clause"].is_in(["levies", "contracts"]))
        assert all(f"by {it}" in english for it in decided["decision"])


def test_the_slovak_has_no_english_word_number_or_date(case):
    for (month, point), (_, slovak) in case.explained.items():
        text = slovak.replace(f"{month}/{point}", "").replace(point, "")
        assert not re.findall(r" (?:the|of|is|and|month|CES?T)\b|\d{4}-\d\d|\d\.\d+ [kME%]", text)


def test_explain_tells_what_changed_an_amount_and_by_which_clause(case):
    text = "\n".join(english for english, _ in case.explained.values())
    assert [it for it in TOLD[case.data.parent.name] if it not in text] == []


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


@pytest.mark.parametrize("language", ["en", "sk"])
def test_explain_reads_a_ledger_of_the_first_release(language):
    ledger = ROOT / "tests" / "fixtures" / "ledger-format-1"
    lines = pl.read_parquet(ledger / "month=2016-02" / "version=1" / "invoice_lines.parquet")
    for (point,), own in lines.group_by("point_id"):
        flags = ["--month", "2016-02", "--ledger", ledger, "--language", language]
        text = sadzba("explain", point, *flags).out
        worked = WORKED.findall(in_english_figures(text) if language == "sk" else text)
        assert sorted(calculator(formula) for formula, _ in worked) == sorted(own["amount"])


@pytest.mark.parametrize(("currency", "status"), [("eur", 0), ("€", 0), ("", 0), ("SKK", 3)])
def test_check_holds_the_currency_against_the_ledgers(office, currency, status):
    office.contracts(NN | {"rate": "C9B"})
    office.settle()
    lines = f"month,point_id,item,amount,currency\n2018-01,P,capacity,2.23,{currency}\n"
    (office.folder / "lines.csv").write_text(lines, "utf-8")
    assert office.run("check", office.folder / "lines.csv").status == status
