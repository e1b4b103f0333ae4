"""The shipped decisions against their own published figures, and users' decisions."""

import csv
import re
from decimal import Decimal

import pytest

from sadzba.inputs.decisions import read_shipped_decisions
from tests.support.office import NN, ROOT, VN, VVN, cents, load, sadzba

DECISIONS = {it.decision.operator: it.decision for it in read_shipped_decisions()}
TEXTS = {it.decision.operator: it.text for it in read_shipped_decisions()}
EXAMPLE = (ROOT / "docs" / "example-2026.toml").read_text("utf-8")
OWN = VN | {"operator": "priemysel", "rate": "X2", "valid_from": "2026-01-01"}


def write(office, text, name="own.toml"):
    path = office.file(f"tariffs/{name}")
    path.write_text(text, "utf-8")
    return path


@pytest.mark.parametrize(("name", "nt_share"), [("JT", 0), ("NT8", Decimal("0.37"))])
def test_meoptis_break_points_follow_from_its_prices(name, nt_share):
    def per_kwh(rate):
        vt, nt = (it or rate.distribution for it in (rate.distribution_vt, rate.distribution_nt))
        return vt.price * (1 - nt_share) + nt.price * nt_share

    rates = DECISIONS["meoptis"].full_rates
    low, high = rates[f"{name}-LOW"], rates[f"{name}-HIGH"]
    bands = zip(low.breaker.bands, high.breaker.bands, strict=True)
    even = [12 * (b.price - a.price) / (per_kwh(low) - per_kwh(high)) for a, b in bands]
    # Eleven round to the published figure. JT's last is 35,095.6, and is printed as 35,095.
    assert even == pytest.approx(rates[name].break_points.annual_kwh, abs=Decimal("0.61"))


def test_diff_gives_the_differences_in_mondis_reasoning(office):
    """The fixture has the figures of the tables in the reasoning of 0108/2018/E."""
    with (ROOT / "tests/fixtures/mondi_2017_to_2018.csv").open(encoding="utf-8") as file:
        published = list(csv.DictReader(file))
    earlier = TEXTS["mondi"]
    for row in published:
        section = (
            "groups.NN"
            if (row["rate"], row["price"]) == ("C1", "losses")
            else f"rates.{row['rate']}"
        )
        price = re.escape(f"{Decimal(row['in_2018']):.4f}")
        key = {"reserved": "price_" + row["price"][9:], "breaker": "price"}.get(
            row["price"].split()[0], row["price"] + " = { price"
        )
        if "above" in row["price"]:
            key = "one_phase_per_ampere" if "1×" in row["price"] else "per_ampere_above"
        pattern = rf"(?s)(\[{section}\].*?\b{re.escape(key)} = ){price}"
        earlier, count = re.subn(pattern, rf"\g<1>{row['in_2017']}", earlier, count=1)
        assert count == 1, row
    output = sadzba("tariffs", "diff", write(office, earlier), "0108/2018/E").out
    cells = (re.split(r"\s{2,}", line.strip()) for line in output.splitlines()[4:])
    shown = {(it[0], it[1]): [Decimal(figure.strip(" %")) for figure in it[2:6]] for it in cells}
    assert len(published) == 130
    for row in published:
        old, new, difference, percent = shown[row["rate"], row["price"]]
        printed = [Decimal(row[it]) for it in ("in_2017", "in_2018", "difference", "percent")]
        assert [old, new, difference.quantize(printed[2]), percent] == printed


def test_mondis_transformer_table_times_24_is_plastikas():
    rows = zip(*(DECISIONS[it].transformer_kvarh.rows for it in ("mondi", "plastika")), strict=True)
    cells = [pair for a, b in rows for pair in zip(a.old + a.new, b.old + b.new, strict=True)]
    assert all((hourly == "-") == (monthly == "-") for hourly, monthly in cells)
    errors = [abs(hourly * 24 / monthly - 1) for hourly, monthly in cells if hourly != "-"]
    assert len(errors) == 56
    assert max(errors) < Decimal("0.003")


@pytest.mark.parametrize("operator", ["mondi", "plastika", "teplaren"])
def test_each_tg_phi_band_holds_its_cos_phi(operator):
    bands = DECISIONS[operator].tg_phi.bands[:-1]
    assert [it.cos_phi * 100 for it in bands] == list(range(95, 49, -1))
    outside = [it for it in bands if not it.tg_from <= (1 / it.cos_phi**2 - 1).sqrt() <= it.tg_to]
    assert outside == []


def test_a_users_decision_settles_with_no_change_to_the_code(office):
    write(office, EXAMPLE)
    office.contracts(
        OWN,
        OWN | {"point_id": "low", "rk_kw": 299},
        NN
        | {
            "point_id": "shop",
            "operator": "priemysel",
            "rate": "C2-X3",
            "valid_from": "2026-01-01",
        },
    )
    office.profiles(
        load("2026-01", 10, at={"2026-01-05 08:00": 152.5}), load("2026-01", point="shop")
    )
    assert office.settle("2026-01").status == 3
    kwh = Decimal(2975 * 10) + Decimal("152.5")
    assert office.items() == {
        "capacity": 500 * Decimal("4.60"),
        "distribution": cents(kwh * Decimal("0.0099")),
        "losses": cents(kwh * Decimal("0.00455")),
        "rk_overrun": 110 * Decimal("33.20"),
        "mrk_overrun": 10 * Decimal("99.60"),
    }
    assert office.items("shop")["capacity"] == 3 * 63 * Decimal("0.25")
    assert "300 kW or more" in office.findings("low")["rk_below_minimum"]


def test_each_price_of_the_example_is_marked_as_invented():
    priced = [it for it in EXAMPLE.splitlines() if re.search(r"\bprice\w* = ", it)]
    assert priced
    assert [it for it in priced if not it.endswith("# invented")] == []


def test_a_decision_may_succeed_another_in_mid_month(office):
    write(office, EXAMPLE.replace("2026-12-31", "2026-01-10"))
    later = EXAMPLE.replace("0042", "0077").replace("2026-01-01", "2026-01-11")
    write(office, later.replace("4.60", "6.20").replace("0.0099", "0.02"), "later.toml")
    office.contracts(OWN)
    office.profiles(load("2026-01"))
    assert office.settle("2026-01").status == 0
    lines = office.read("invoice_lines").filter(item="capacity")
    assert lines.select("decision", "amount").rows() == [
        ("0042/2026/E", cents(Decimal(2300) * 10 / 31)),
        ("0077/2026/E", Decimal(3100) * 21 / 31),
    ]
    assert office.items()["distribution"] == cents(960 * Decimal("0.0099")) + 2016 * Decimal("0.02")


@pytest.mark.parametrize(
    ("old", "new", "terms", "item", "amount"),
    [
        ("no_rk = { times = 5", "no_rk = { times = 1", {"rk_kw": 0}, "rk_overrun", "2747.92"),
        ("stops_at_mrk = false", "stops_at_mrk = true", {}, "rk_overrun", "1402.00"),
        # The top band, 100 % of: 3.15 MWh × 46.7458 + 0.7 MW × 2,804.
        ("# peak = ", "peak = ", {}, "power_factor", "2110.05"),
    ],
    ids=["0.7 MW × 3,925.6", "0.1 MW × 2,804 × 5", "the base with the peak"],
)
def test_a_copy_with_a_switch_turned_replaces_the_shipped_decision(
    office, old, new, terms, item, amount
):
    write(office, TEXTS["teplaren"].replace(old, new))
    office.contracts(VVN | terms)
    office.profiles(load("2015-01", at={"2015-01-05 08:00": 175}, inductive_kvarh=5.0))
    office.settle("2015-01")
    assert office.items()[item] == Decimal(amount)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (EXAMPLE.replace("rk_minimum", "rk_minimun"), "rates.X2.rk_minimun: unknown key"),
        (EXAMPLE.replace("4.55", "-4.55"), "rates.X2.losses.price"),
        (re.sub(r"price = [\d.]+", 'price = ""', EXAMPLE), "not filled in yet: rates.X2.distrib"),
        (EXAMPLE.replace("conversion = ", "# "), "rates.C2-X3: `overruns.rk` needs"),
        (EXAMPLE.replace("mrk_percent = 20", "mrk_percent = 200"), "export_capacity.mrk_percent"),
        (EXAMPLE.replace("4.55", "4,55"), "not valid TOML"),
        (EXAMPLE.replace('"MWh"', '"GWh"'), "rates.X2.losses.unit"),
        (EXAMPLE.replace("losses = ", "# "), "give `losses`"),
        (TEXTS["mondi"].replace("tg_from = 0.380", "tg_from = 0.381"), "tg_phi: band 3"),
        (TEXTS["mondi"].replace("up_to = 25", "up_to = 5"), "rates.C1.breaker: `bands` are out"),
        (TEXTS["mondi"].replace('"0108/2018/E"', '"0001/2021/E"'), "valid_from"),
    ],
    ids=lambda it: it[:30],
)
def test_a_faulty_decision_is_refused_by_file_and_key(office, text, words):
    office.contracts(VN)
    for result in (sadzba("tariffs", "check", write(office, text)), office.settle()):
        assert result.status == 2
        assert "own.toml" in result.err
        assert words in result.err


def test_the_tariffs_commands_take_in_a_users_decisions(office):
    assert "is sound, with 4 rates" in sadzba("tariffs", "check", write(office, EXAMPLE)).out
    assert "0042/2026/E" in sadzba("tariffs", "list", "--data", office.data).out
    shown = sadzba("tariffs", "show", "Priemysel", "--data", office.data).out
    assert re.search(r"X2 +reserved 12m +4.60 +EUR/kW +II.1", shown)
    assert sadzba("tariffs", "show", "mondi", "--toml").out == TEXTS["mondi"]
    assert sadzba("tariffs", "show", "priemysel").status == 2


def test_diff_compares_prices_in_one_unit(office):
    compared = sadzba("tariffs", "diff", "plastika", write(office, EXAMPLE)).out
    assert re.search(r"X2 +losses +3.256 +4.55 +\+1.294 +\+39.74 % +EUR/MWh", compared)
    assert re.search(r"X2 +rk_minimum.percent +20 +50", compared)


def test_no_operator_is_named_in_the_source():
    packages = ("flows", "sadzba", "schemas", "tariffs", "transforms")
    sources = [path for it in packages for path in (ROOT / it).rglob("*.py")]
    assert [
        it for it in sources if re.search("|".join(DECISIONS), it.read_text("utf-8"), re.I)
    ] == []
