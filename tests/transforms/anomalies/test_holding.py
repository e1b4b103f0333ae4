"""The limits that hold a point, `hold_doubtful`, and the `confirmed` event."""

import polars as pl
import pytest

from tests.support.office import NN, TRIAL, VN, VVN, Office, load, sadzba
from tests.transforms.anomalies.loads import DAY, KWH, one_interval, shaped, verdicts, where

NOON = "2018-01-10 12:00"
BREAKER = NN | {"breaker_a": 25, "phases": 1}  # 0.23 kV × 25 A × 0.95 = 5.4625 kW
SPIKE = load(kwh=100, at={NOON: 100_000.5})  # 2,975 × 100 + 100,000.5 = 397,500.5 kWh


def confirmed(point, value, month="2018-01"):
    return {"point_id": point, "month": month, "kind": "confirmed", "value": value}


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("holding"))
    peaks = {
        "at 10 × MRK": (VN, 1500),
        "past 10 × MRK": (VN, 1500.001),
        "at 3 × the breaker": (BREAKER, 4.096875),
        "past 3 × the breaker": (BREAKER, 4.096876),
        "13,286 kW on 63 A": (NN, 3321.5),
        "past 3 × an assumed breaker": (NN | {"breaker_a": None}, 40),
        "a tram": (VN | {"traction_group": "G"}, 2000),
        "its partner": (VN | {"traction_group": "G"}, 1),
    }
    values = {"confirmed": 397_501, "lapsed": 397_500, "no value": None, "not confirmed": None}
    readings = {"at the breaker": 4064.1, "past the breaker": 4064.2}  # × 744 h
    office.contracts(
        *(row | {"point_id": name} for name, (row, _) in peaks.items()),
        *(VN | {"point_id": name} for name in values),
        *(BREAKER | {"point_id": name, "metering": "register"} for name in readings),
    )
    office.profiles(
        *(load(point=name, at={NOON: kwh}) for name, (_, kwh) in peaks.items()),
        *(SPIKE.with_columns(point_id=pl.lit(name)) for name in values),
    )
    office.table("events", *(confirmed(*it) for it in list(values.items())[:3]))
    january = {"period_from": "2018-01-01", "period_to": "2018-01-31"}
    office.table("readings", *(january | {"point_id": k, "vt_kwh": v} for k, v in readings.items()))
    assert office.settle().status == 3
    return office


@pytest.mark.parametrize(
    ("point", "holds"),
    {
        "at 10 × MRK": "",
        "past 10 × MRK": "impossible_peak",
        "at 3 × the breaker": "",
        "past 3 × the breaker": "impossible_peak",
        "13,286 kW on 63 A": "impossible_peak",
        "past 3 × an assumed breaker": "",
        "at the breaker": "",
        "past the breaker": "impossible_reading",
        "its partner": "traction_member_held",
        "confirmed": "",
        "lapsed": "impossible_peak",
        "no value": "bad_event impossible_peak",
    }.items(),
)
def test_the_impossible_is_held_unless_it_is_confirmed(settled, point, holds):
    held = settled.read("findings").filter(point_id=point, severity="held")
    assert set(held["code"]) == set(holds.split())
    assert bool(settled.items(point)) == (not holds)


def test_a_hold_says_how_to_confirm_and_a_confirmation_says_what_it_released(settled):
    hold = settled.findings("not confirmed")["impossible_peak"]
    assert "400002 kW at 2018-01-10 12:00 CET is 667 × the MRK of 600 kW: an error code" in hold
    assert hold.endswith("with the value 397501.")
    assert verdicts(settled, "2018-01")("confirmed") == {"confirmed"}
    assert "in spite of impossible_peak" in settled.findings("confirmed")["confirmed"]
    assert (
        "confirms 397500 kWh, but the month now has 397501"
        in (settled.findings("lapsed")["confirmation_lapsed"])
    )


def test_the_breaker_is_a_limit_under_a_decision_that_converts_no_amperes(office):
    office.contracts(NN | {"operator": "meoptis", "rate": "JT-LOW", "valid_from": "2007-10-01"})
    office.profiles(load("2007-10", at={"2007-10-10": 31.2}))  # 3 × 41.47 kW is 31.1 kWh
    assert office.settle("2007-10").status == 3
    assert "impossible_peak" in office.findings()


@pytest.mark.slow
def test_a_spike_is_not_billed_in_silence_as_the_next_trial_month_s_floor(office):
    spikes = {"P": 50_000, "doubted": 200, "sound": 100}
    office.contracts(*(TRIAL | {"point_id": it} for it in spikes))
    office.profiles(
        *(load("2012-02", 50, point, {"2012-02-10": kwh}) for point, kwh in spikes.items()),
        *(load("2012-03", 50, point) for point in spikes),
    )
    assert office.backfill("2012-02", "2012-03").status == 3
    assert "floor of 200000 kW" in office.findings(month="2012-03")["impossible_peak"]
    assert "floor of 800 kW" in office.findings("doubted", "2012-03")["doubtful_peak"]
    assert verdicts(office, "2012-03")("sound") == set()


@pytest.mark.slow
def test_the_settings_hold_a_doubt_and_a_confirmation_makes_it_the_new_measure(office):
    members = [VN | {"point_id": it, "traction_group": "G"} for it in "QR"]
    office.contracts(VN, *members)
    office.file("settings.toml").write_text("hold_doubtful = true")
    office.profiles(
        *(shaped("2018-01", it) for it in "PQR"),
        *(shaped(month, "P", change=KWH / 3) for month in ("2018-02", "2018-03")),
        *(shaped(month, "Q", change=where(DAY > 9, 0)) for month in ("2018-02", "2018-03")),
        *(shaped(month, "R") for month in ("2018-02", "2018-03")),
    )
    assert office.backfill("2018-01", "2018-02").status == 3
    assert office.read("invoices", "2018-02").is_empty()
    assert list(map(verdicts(office, "2018-02"), "PQR")) == [
        {"doubtful_energy"},
        {"doubtful_zeros"},
        {"traction_member_held"},
    ]
    value = office.findings(month="2018-02")["doubtful_energy"].split()[-1].rstrip(".")
    office.table("events", confirmed("P", value, "2018-02"))
    office.backfill("2018-02", "2018-03")
    assert office.read("invoices")["point_id"].to_list() == [*"PQR", "P", "P"]
    assert verdicts(office, "2018-03")("P") == set()


def test_the_settings_move_a_threshold(office):
    office.contracts(VN, VN | {"point_id": "Q"})
    office.profiles(
        shaped("2018-01", "P", change=one_interval(170)),
        shaped("2018-01", "Q", change=where(DAY.is_between(4, 5), 0)),
    )
    office.file("settings.toml").write_text("[doubts]\nspike_times = 1.5\nstill_days = 3")
    office.settle()
    assert list(map(verdicts(office, "2018-01"), "PQ")) == [{"doubtful_spike"}, set()]


def test_an_idle_feeder_is_no_fault_even_on_the_one_day_that_it_is_used(office):
    feeder = VVN | {"backup_for": "P"}
    office.contracts(VVN, feeder | {"point_id": "idle"}, feeder | {"point_id": "used"})
    office.profiles(
        shaped("2015-01", "P"),
        shaped("2015-01", "idle", change=KWH * 0, tg_phi=0),
        shaped("2015-01", "used", change=where(DAY != 9, 0), tg_phi=0),
    )
    office.settle("2015-01")
    assert not any(map(verdicts(office, "2015-01"), ["idle", "used"]))


@pytest.mark.slow
def test_advice_is_not_given_on_impossible_data(office):
    office.contracts(VN)
    office.profiles(SPIKE)
    result = sadzba(
        "advise",
        office.data,
        "--from",
        "2018-01",
        "--to",
        "2018-01",
        "--output",
        office.folder / "advised.csv",
    )
    assert "held" in result.out


@pytest.mark.slow
def test_a_vacant_unit_is_confirmed_once_and_estimates_are_no_fault(office):
    months = ["2018-01", "2018-02", "2018-03"]
    office.contracts(NN, VN | {"point_id": "Q"})
    office.profiles(
        *(load(month, 0) for month in months[:2]),
        shaped(months[2], "P", change=KWH / 20, tg_phi=0),
        shaped(months[0], "Q"),
        *(
            shaped(it, "Q", change=KWH * 0 + 55).with_columns(quality=pl.lit("estimated"))
            for it in months[1:]
        ),
    )
    office.table("events", confirmed("P", 0))
    office.backfill(months[0], months[-1])
    assert [verdicts(office, it)("P") for it in months] == [{"confirmed"}, set(), set()]
    assert not any(verdicts(office, it)("Q") for it in months)
