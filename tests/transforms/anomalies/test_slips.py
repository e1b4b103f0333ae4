"""Prices, percentages and levy groups that are well formed, but probably mistyped."""

import pytest

from tests.support.office import NN, ROOT, VN, Office, load, sadzba

LAST_YEAR = (ROOT / "docs" / "example-2026.toml").read_text("utf-8")
VN_POINT = VN | {"rate": "X2", "valid_from": "2027-01-01"}
NN_POINT = NN | {"rate": "C2-X3", "valid_from": "2027-01-01"}
AMPERE, LOSSES = "price = 0.25,", 'price = 4.55, unit = "MWh"'
VT_AND_NT = (
    'distribution = { price = 0.026, unit = "kWh"',
    'distribution_vt = { price = 10, unit = "MWh", clause = "III.2" }\n'
    'distribution_nt = { price = 0.026, unit = "kWh"',
)
PRICE, VAT, LOSS, GROUP = "doubtful_price", "doubtful_vat", "doubtful_loss", "levy_group_unlikely"
FREE = [(item, 0, "2027", "away") for item in ("system_services", "system_operation", "excise")]
HOME = [("excise", 0, "2027", "home")]


def case(code, point=VN_POINT, now=("", ""), before=("", ""), levies=(), **terms):
    return {"code": code, "row": point | terms, "now": now, "before": before, "levies": levies}


CASES = {
    "tenfold": case(PRICE, NN_POINT, (AMPERE, "price = 2.5,")),
    "tenth": case(PRICE, NN_POINT, (AMPERE, "price = 0.025,")),
    "fourfold": case(None, NN_POINT, (AMPERE, "price = 1,")),
    "unpaid": case(None, VN_POINT, (AMPERE, "price = 250,")),
    "back-to-normal": case(None, NN_POINT, before=(AMPERE, "price = 250,")),
    "accepted": case(None, NN_POINT, (AMPERE, "price = 2.5,"), levies=[("vat", 32, "2027")]),
    "flat": case(PRICE, NN_POINT, ("price = 5.00", "price = 500"), rate="D2"),
    "other-unit": case(None, now=(LOSSES, 'price = "0,00455", unit = "kWh"')),
    "other-unit-tenfold": case(PRICE, now=(LOSSES, 'price = 0.0455, unit = "kWh"')),
    "12m-above-1m": case(PRICE, now=("price_1m = 6.20", "price_1m = 4.20"), rk_type="1m"),
    "3m-unaffected": case(None, now=("price_1m = 6.20", "price_1m = 4.20"), rk_type="3m"),
    "nt-above-vt": case(PRICE, NN_POINT, VT_AND_NT),
    "levy-jump": case(PRICE, levies=[("excise", 1.32, "2026"), ("excise", 13.2, "2027")]),
    "levy-159": case(PRICE, levies=[("system_operation", 159, "2027")]),
    "real-levies": case(
        None, levies=[("system_operation", 27.2, "2027"), ("system_services", 0.62976, "2027")]
    ),
    **{f"vat-{rate}": case(VAT, levies=[("vat", rate, "2027")]) for rate in (32, 20, 5)},
    **{f"vat-{rate}": case(None, levies=[("vat", rate, "2027")]) for rate in (23, 19, 0)},
    "loss-fraction": case(LOSS, transformer_loss_pct=0.04),
    "loss-meant": case(None, transformer_loss_pct=0.04),
    "loss": case(None, transformer_loss_pct="4 %"),
    "supplied": case(GROUP, levies=FREE, levy_groups="away", supply_per_mwh=130),
    "not-supplied": case(None, levies=FREE, levy_groups="away"),
    "no-levies": case(None, supply_per_mwh=130),
    "home-at-vn": case(GROUP, levies=HOME, levy_groups="home"),
    "home-at-nn": case(None, NN_POINT, levies=HOME, levy_groups="home"),
}
SETTINGS = """accepted_prices = [
    { operator = "accepted", item = "per_ampere", price = 2.5 },
    { operator = "accepted", item = "vat", price = 32 },
    { operator = "loss-meant", item = "transformer_loss_pct", price = 0.04 },
]"""


def levy(operator, item, value, year, group=None):
    days = {"valid_from": f"{year}-01-01", "valid_to": f"{year}-12-31"}
    return {"operator": operator, "item": item, "value": value, "group": group} | days


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """Each case is an operator with two decisions, and one point of the same name."""
    office = Office(tmp_path_factory.mktemp("slips"))
    for name, slip in CASES.items():
        text = LAST_YEAR.replace("priemysel", name).replace("0042", name)
        office.file(f"tariffs/{name}-old.toml").write_text(text.replace(*slip["before"]), "utf-8")
        text = text.replace("2026-01-01", '"1.1.2027"').replace("2026", "2027")
        office.file(f"tariffs/{name}.toml").write_text(text.replace(*slip["now"]), "utf-8")
    office.contracts(*(CASES[name]["row"] | {"point_id": name, "operator": name} for name in CASES))
    office.table("levies", *(levy(name, *row) for name in CASES for row in CASES[name]["levies"]))
    office.file("settings.toml").write_text(SETTINGS)
    office.profiles(*(load("2027-01", 1, name, band="VT") for name in CASES))
    result = office.settle("2027-01")
    assert result.status == 0, result.out + result.err
    return office


@pytest.mark.parametrize("name", CASES)
def test_a_slip_marks_just_the_points_that_pay_it(settled, name):
    assert settled.findings(name).keys() & {PRICE, VAT, LOSS, GROUP} == {CASES[name]["code"]} - {
        None
    }


def test_each_doubt_says_what_it_was_compared_with(settled):
    assert "was 0.25 per A in decision tenfold/2026/E" in settled.findings("tenfold")[PRICE]
    assert "was 1.32 per MWh in levies.csv, row" in settled.findings("levy-jump")[PRICE]
    assert "is 23 or 19 %" in settled.findings("vat-32")[VAT]
    assert "is 4 meant?" in settled.findings("loss-fraction")[LOSS]


def test_tariffs_check_compares_with_the_previous_decision(settled):
    file = settled.file("tariffs/tenfold.toml")
    assert "per_ampere is 2.5" in sadzba("tariffs", "check", file, "--data", settled.data).out


def test_a_breaker_band_is_doubted_only_at_its_own_points(office):
    text = (ROOT / "tariffs" / "decisions" / "mondi-0108-2018.toml").read_text("utf-8")
    slipped = text.replace("up_to = 25, price = 6.3700", "up_to = 25, price = 6370")
    office.file("tariffs/own.toml").write_text(slipped, "utf-8")
    register = NN | {"metering": "register"}
    office.contracts(*(register | {"point_id": size, "breaker_a": size} for size in (25, 32, 400)))
    office.settle()
    assert office.read("findings").filter(code=PRICE)["point_id"].to_list() == ["25"]
