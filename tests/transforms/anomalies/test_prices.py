"""Prices that are out by a unit, and levies that lapse."""

import pytest

from sadzba.inputs.decisions import read_shipped_decisions
from tests.support.office import NN, ROOT, VN, Office, load, sadzba
from tests.transforms.anomalies.loads import verdicts

EXAMPLE = (ROOT / "docs" / "example-2026.toml").read_text("utf-8")
PARK = VN | {"rate": "X2", "valid_from": "2026-01-01"}
LOSSES = 'price = 4.55, unit = "MWh"'
PER_KWH = EXAMPLE.replace(LOSSES, 'price = 4.55, unit = "kWh"')
DECISIONS = {
    "sound": EXAMPLE,
    "mwh-as-kwh": PER_KWH,
    "kwh-as-mwh": EXAMPLE.replace('0.0099, unit = "kWh"', '0.0099, unit = "MWh"'),
    "kw-as-mw": EXAMPLE.replace('6.20, unit = "kW"', '6.20, unit = "MW"'),
    "another-rate": EXAMPLE.replace('0.017, unit = "kWh"', '0.017, unit = "MWh"'),
    "an-overrun-not-paid": EXAMPLE.replace('99.60, unit = "kW"', '99.60, unit = "MW"'),
    "accepted": PER_KWH,
    "another-accepted": PER_KWH,
    "free": EXAMPLE.replace(LOSSES, 'price = 0, unit = "MWh"'),
}
LEVIES = {
    "levies-per-kwh": [("system_services", 0.01098), ("system_operation", 0.014071)],
    "lapsed": [("excise", 1.32, "2026-01-31")],
    "vat-lapsed": [("vat", 23, "2026-01-31")],
    "ended": [("excise", 1.32, "2026-01-31"), ("excise", 0, None, "2026-02-01")],
    "group-lapsed": [("excise", 1.32), ("excise", 0, "2026-01-31", "2026-01-01", "household")],
    "reduced": [("nuclear_fund", 0.00327), ("nuclear_fund", 0.8175, None, "2026-01-01", "less")],
}
TERMS = {
    "group-lapsed": {"levy_groups": "household"},
    "reduced": {"levy_groups": "less"},
    "supply-per-kwh": {"supply_per_mwh": 0.13},
    "dear-supply": {"supply_per_mwh": 600},
}
ACCEPTED = """accepted_prices = [
    { operator = "accepted", item = "losses", price = 4.55 },
    { operator = "another-accepted", item = "losses", price = 4.5 },
]"""
PRICE, LAPSE = {"doubtful_price"}, {"doubtful_lapsed_levy"}
EXPECTED = (
    {it: set() for it in DECISIONS | LEVIES | TERMS}
    | dict.fromkeys(["mwh-as-kwh", "kwh-as-mwh", "kw-as-mw", "another-accepted"], PRICE)
    | dict.fromkeys(["levies-per-kwh", "supply-per-kwh"], PRICE)
    | dict.fromkeys(["lapsed", "vat-lapsed", "group-lapsed"], LAPSE)
)


def levy(operator, item, value, valid_to=None, valid_from="2026-01-01", group=None):
    return locals()


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """Each case is an operator with a decision of its own, and one point of the same name."""
    office = Office(tmp_path_factory.mktemp("prices"))
    for name in EXPECTED:
        text = DECISIONS.get(name, EXAMPLE).replace("priemysel", name).replace("0042", name)
        office.file(f"tariffs/{name}.toml").write_text(text, "utf-8")
    office.contracts(
        *(PARK | {"point_id": it, "operator": it} | TERMS.get(it, {}) for it in EXPECTED)
    )
    office.table("levies", *(levy(name, *it) for name, rows in LEVIES.items() for it in rows))
    office.file("settings.toml").write_text(ACCEPTED)
    office.profiles(*(load("2026-02", 100, it) for it in EXPECTED))
    assert office.settle("2026-02").status == 0
    return office


@pytest.mark.parametrize("point", EXPECTED)
def test_a_doubtful_price_marks_just_the_points_that_pay_it(settled, point):
    assert verdicts(settled, "2026-02")(point) == EXPECTED[point]


def test_the_doubt_names_the_price_its_place_and_the_likely_unit(settled):
    message = settled.findings("mwh-as-kwh")["doubtful_price"]
    assert "(II.3): losses is 4.55 EUR per kWh" in message
    assert "a price per MWh?" in message
    assert '{ operator = "mwh-as-kwh", item = "losses", price = 4.55 }' in message
    levies = settled.read("findings").filter(point_id="levies-per-kwh", code="doubtful_price")
    assert [it[:17] for it in levies["message"]] == ["levies.csv, row 2", "levies.csv, row 3"]


def test_crowns_have_their_own_scale(office):
    office.contracts(NN | {"operator": "meoptis", "rate": "JT-LOW", "valid_from": "2007-10-01"})
    office.profiles(load("2007-10"))
    prices = {"system_services": 330, "system_operation": 0.127}
    office.table("levies", *(levy("meoptis", *it, None, "2007-10-01") for it in prices.items()))
    office.settle("2007-10")
    (message,) = office.read("findings").filter(code="doubtful_price")["message"]
    assert "system_operation is 0.127 SKK per MWh" in message


@pytest.mark.slow
def test_a_levy_whose_rows_were_deleted_has_lapsed_too(office):
    office.contracts(VN)
    office.profiles(load("2018-01"), load("2018-02"))
    office.table("levies", levy("mondi", "excise", 1.32, None, "2018-01-01"))
    office.settle()
    office.file("levies.csv").unlink()
    office.settle("2018-02")
    assert "excise was billed in 2018-01" in office.findings()["doubtful_lapsed_levy"]


def test_tariffs_check_doubts_a_price_unless_the_settings_accept_it(office):
    file, settings = office.file("tariffs/park.toml"), office.file("settings.toml")
    file.write_text(PER_KWH, "utf-8")
    result = sadzba("tariffs", "check", file)
    assert "1 doubtful price" in result.out
    assert "X2 (II.3): losses is 4.55 EUR per kWh" in result.out
    settings.write_text("hold_doubtful = true")
    assert sadzba("tariffs", "check", file, "--data", office.data).status == 3
    settings.write_text(ACCEPTED.replace('"accepted"', '"priemysel"'))
    assert "is sound" in sadzba("tariffs", "check", file, "--data", office.data).out


@pytest.mark.parametrize("file", read_shipped_decisions(), ids=lambda it: it.decision.operator)
def test_any_shipped_price_is_sound_and_doubted_in_the_other_unit(file, tmp_path):
    assert "is sound" in sadzba("tariffs", "check", file.path).out
    swapped = tmp_path / "swapped.toml"
    for unit in ("Wh", "W", "varh"):
        for right, wrong in ("kM", "Mk"):
            stated = f'unit = "{right}{unit}", clause'
            lines = [it for it in file.text.splitlines() if stated in it and "price" in it]
            for line in lines[:1] + lines[1:][-1:]:
                slip = line.replace(stated, f'unit = "{wrong}{unit}", clause')
                swapped.write_text(file.text.replace(line, slip), "utf-8")
                assert "doubtful_price" in sadzba("tariffs", "check", swapped).out, line
