"""Producers, batteries, shared energy and the limits on RK, under the worked example's decision.

November 2026 has 2,880 quarter-hours, and each point takes 1 kWh in each unless PEAKS says more.
"""

import shutil
from decimal import Decimal

import polars as pl
import pytest

from tests.support.office import NN, ROOT, X2, Office, load, starts_at

EXAMPLE = ROOT / "tariffs/example.toml"
MONTH, TODAY = "2026-11", {"operator": "priemysel", "valid_from": "2026-01-01"}
PLANT, SHOP = X2 | TODAY, NN | TODAY | {"rate": "C2-X3"}
HOME = SHOP | {"rate": "D2", "breaker_a": 25, "vulnerable": True}
SUPPLIED = SHOP | {"supply_per_mwh": 100}


def halves(first, second):
    return [first | {"valid_to": "2026-11-15"}, second | {"valid_from": "2026-11-16"}]


TWO_TENANTS = halves(SUPPLIED, SUPPLIED | {"customer_id": "B", "supply_per_mwh": 200})
POINTS = {
    "producer, no export": [PLANT | {"producer": True}],
    "producer by default": [PLANT | {"export_mrk_kw": 10}],
    "battery": [PLANT | {"export_mrk_kw": 10, "producer": False}],
    "equal at VN": [PLANT | {"mrk_kw": 100, "rk_kw": 100}],
    "equal at NN": [SHOP],
    "main": [PLANT | {"rk_kw": 300}],
    "feeder": [PLANT | {"backup_for": "main"}],
    "solar home": [HOME | {"export_mrk_kw": 5}],
    "home, no export MRK": [HOME],
    "shares": TWO_TENANTS,
    "shares all": [SUPPLIED],
    "shares too much": [SUPPLIED],
    "stores": TWO_TENANTS,
    "stores and generates": TWO_TENANTS,
    "frees more than all": [SUPPLIED],
    "stores too much": [SUPPLIED],
    "stores its losses": [PLANT | {"transformer_loss_pct": 4}],
    "dials": [HOME | {"rate": "D4", "metering": "register", "valid_from": "2026-11-01"}],
    "40 A of 200": [SHOP | {"breaker_a": 200, "rk_a": 40}],
    "100 A of 200": [SHOP | {"breaker_a": 200, "rk_a": 100}],
    "seasonal": [PLANT | {"seasonal": True, "rk_kw": 30}],
    "seasonal, too low": [PLANT | {"seasonal": True, "rk_kw": 29}],
    "cut on the 16th": halves(PLANT, PLANT | {"rk_kw": 400}),
    "raised on the 16th": halves(PLANT, PLANT | {"rk_kw": 550}),
    "raised on the 1st": [
        PLANT | {"valid_to": "2026-10-31"},
        PLANT | {"valid_from": "2026-11-01", "rk_kw": 550},
    ],
    "same RK from the 16th": halves(PLANT, PLANT | {"supply_per_mwh": 100}),
}
PEAKS = {"equal at VN": 27.5, "equal at NN": 12.5, "solar home": 6}
EVENTS = [
    ("shares", "shared_energy", 2000),
    ("shares all", "shared_energy", 2880),
    ("shares too much", "shared_energy", "2880.001"),
    ("stores", "stored_energy", 2000),
    ("stores and generates", "stored_energy", 1000),
    ("stores and generates", "local_generation", 800),
    ("frees more than all", "stored_energy", 2000),
    ("frees more than all", "local_generation", 2000),
    ("stores too much", "stored_energy", "2880.001"),
    ("stores its losses", "stored_energy", 2900),
]
LEVIES = {"system_services": 10, "system_operation": 15, "nuclear_fund": "3.27", "vat": 23}
READING = {
    "point_id": "dials", "period_from": "2026-11-01", "period_to": "2026-11-30", "ratio": 20,
    "vt_start": "100.5", "vt_end": 125, "nt_start": 0, "nt_end": 40,
}  # fmt: skip


def build_profile(point):
    peak = {"2026-11-03 08:00": PEAKS[point]} if point in PEAKS else None
    export = pl.when(starts_at("2026-11-04 12:00")).then(1.75).otherwise(0.0)
    return load(MONTH, 1, point, peak, inductive_kvarh=1.0, export_kwh=export)


@pytest.fixture(scope="module")
def park(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("park"))
    shutil.copy(EXAMPLE, office.file("tariffs/own.toml"))
    office.contracts(*(row | {"point_id": name} for name, rows in POINTS.items() for row in rows))
    office.table("levies", *(TODAY | {"item": item, "value": LEVIES[item]} for item in LEVIES))
    events = (dict(zip(("point_id", "kind", "value"), row, strict=True)) for row in EVENTS)
    office.table("events", *(event | {"month": MONTH} for event in events))
    office.table("readings", READING)
    office.profiles(*(build_profile(point) for point in POINTS if point != "dials"))
    assert office.settle(MONTH).status == 3
    return office


@pytest.mark.parametrize(
    ("point", "customer", "item", "amount"),
    [
        # 2,880 kWh are under 5 % × 500 kW × 720 h.
        ("producer, no export", "A", "power_factor", None),
        ("producer by default", "A", "power_factor", None),
        # At tg φ 1: 95.99 % of (500 × 4.60 + 200 % of 28.51).
        ("battery", "A", "power_factor", "2262.50"),
        # A peak of 110 kW is 10 kW above both limits.
        ("equal at VN", "A", "rk_overrun", "332.00"),
        ("equal at VN", "A", "mrk_overrun", "996.00"),
        # 3 × 63 A are 41.5 kW, and the peak is 50 kW.
        ("equal at NN", "A", "rk_overrun", None),
        ("equal at NN", "A", "mrk_overrun", "846.60"),
        # 15 % of 500 × 4.60.
        ("feeder", "A", "capacity", "345.00"),
        # It exports 7 kW, 2 too many. Its offtake of 24 kW is above the breaker, but not fined.
        ("solar home", "A", "export_overrun", "199.20"),
        ("solar home", "A", "mrk_overrun", None),
        ("home, no export MRK", "A", "export_overrun", None),
        # Each tenant takes 1,440 kWh. Of 2,000 kWh, 560 are left for B, who pays for 880.
        ("shares", "A", "supply", None),
        ("shares", "B", "supply", "176.00"),
        ("shares", "A", "distribution", "37.44"),
        ("shares", "A", "system_services", "14.40"),
        ("shares all", "A", "supply", None),
        ("stores", "A", "system_services", None),
        ("stores", "A", "system_operation", None),
        ("stores", "B", "system_services", "8.80"),
        ("stores", "B", "system_operation", "13.20"),
        ("stores", "A", "nuclear_fund", "4.71"),
        ("stores", "A", "supply", "144.00"),
        # 1,800 kWh are free of system services, and 1,000 of system operation.
        ("stores and generates", "A", "system_services", None),
        ("stores and generates", "B", "system_services", "10.80"),
        ("stores and generates", "A", "system_operation", "6.60"),
        ("stores and generates", "B", "system_operation", "21.60"),
        ("frees more than all", "A", "system_services", None),
        ("frees more than all", "A", "system_operation", "13.20"),
        # 2,880 × 1.04 − 2,900 = 95.2 kWh.
        ("stores its losses", "A", "system_operation", "1.43"),
        # 24.5 × 20 = 490 kWh, and 40 × 20 = 800 kWh.
        ("dials", "A", "distribution_vt", "8.82"),
        ("dials", "A", "distribution_nt", "4.80"),
        ("100 A of 200", "A", "capacity", "75.00"),
        ("seasonal", "A", "capacity", "138.00"),
    ],
)
def test_a_line(park, point, customer, item, amount):
    lines = park.read("invoice_lines").filter(point_id=point, customer_id=customer)
    assert len(lines)
    assert lines.filter(item=item)["amount"].to_list() == ([Decimal(amount)] if amount else [])


def test_only_the_points_that_break_a_limit_are_held(park):
    held = park.read("findings").filter(severity="held")
    expected = {"shares too much", "stores too much", "40 A of 200", "seasonal, too low"}
    assert set(held["point_id"]) == set(POINTS) - set(park.read("invoices")["point_id"]) == expected


@pytest.mark.parametrize(
    ("point", "kind"), [("shares too much", "shared_energy"), ("stores too much", "stored_energy")]
)
def test_a_value_above_the_billed_energy_is_named_with_that_energy(park, point, kind):
    (message,) = park.read("findings").filter(point_id=point, severity="held")["message"]
    assert kind in message and "2880 kWh" in message.replace(",", "")


@pytest.mark.parametrize(
    ("point", "codes"),
    [
        ("cut on the 16th", {"changed_within_month", "rk_lowered_in_term"}),
        ("raised on the 16th", {"changed_within_month"}),
        ("raised on the 1st", set()),
        ("same RK from the 16th", set()),
    ],
)
def test_rk_changes_on_the_first_and_never_falls_within_its_term(park, point, codes):
    assert {code for code in park.findings(point) if not code.startswith("doubtful_")} == codes


@pytest.mark.parametrize(
    ("point", "english", "slovak"),
    [
        ("shares", "560 kWh of shared energy", "560 kWh zdieľanej elektriny"),
        ("stores", "560 kWh of stored energy", "560 kWh uskladnenej elektriny"),
        ("solar home", "199.20", "199,20"),
        ("equal at VN", "332.00", "332,00"),
    ],
)
def test_explain_gives_the_new_lines_in_both_languages(park, point, english, slovak):
    for language, words in (("en", english), ("sk", slovak)):
        result = park.run("explain", point, "--month", MONTH, "--language", language)
        assert words in " ".join(result.out.split()), result.err


def test_without_the_new_keys_the_older_rules_apply(office):
    text = EXAMPLE.read_text("utf-8")
    for key in ("overruns.both_at_equal_rk = true", "above_main = true,", "on_first_day = true,"):
        text = text.replace(key, "")
    office.file("tariffs/own.toml").write_text(text, "utf-8")
    points = ("equal at VN", "main", "feeder", "raised on the 16th")
    office.contracts(*(row | {"point_id": point} for point in points for row in POINTS[point]))
    office.profiles(*map(build_profile, points))
    assert office.settle(MONTH).status == 3
    assert office.items("equal at VN").keys() & {"rk_overrun", "mrk_overrun"} == {"mrk_overrun"}
    assert set(office.read("findings").filter(severity="held")["point_id"]) == {"feeder"}
    assert "changed_within_month" not in office.findings("raised on the 16th")
