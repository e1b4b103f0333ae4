"""Readings against their own earlier ones, and against a profile."""

import pytest

from tests.support.office import NN, Office, load
from tests.transforms.anomalies.loads import verdicts

pytestmark = pytest.mark.slow
REGISTER = NN | {"breaker_a": 25, "metering": "register", "valid_from": "2017-01-01"}
JAN, FEB, MAR = ("01-01", "01-31"), ("02-01", "02-28"), ("03-01", "03-31")
MONTHLY = [(*JAN, 1000), (*FEB, 900)]
REGISTERS = {
    "as usual": ([*MONTHLY, (*MAR, 1300)], ""),
    "a dial's value": ([*MONTHLY, (*MAR, 61_840)], "impossible_reading"),
    "a young dial's value": ([*MONTHLY, (*MAR, 4900)], "doubtful_reading"),
    "a lost digit": ([*MONTHLY, (*MAR, 95)], "doubtful_reading"),
    "a dial's value again": ([(*JAN, 1000), (*FEB, 4000), (*MAR, 5000)], "doubtful_reading"),
    "a first reading near the breaker": ([(*MAR, 9000)], "doubtful_reading"),
    "a garage": ([(*JAN, 3), (*FEB, 2), (*MAR, 40)], ""),
    "forgotten": (MONTHLY, "doubtful_overdue_reading"),
    "read late": ([*MONTHLY, ("03-01", "04-10", 1300)], "doubtful_overdue_reading"),
    "read every two months": ([("01-01", "02-28", 1900)], ""),
    "never read": ([], ""),
    "a new tenant": ([*MONTHLY, (*MAR, 150)], ""),
}
# The profile has 1 kWh in each of January's 2,976, February's 2,688 and March's 2,972 intervals.
SUMS = {
    "agrees": ((*MAR, 2990), ""),
    "is a quarter": ((*MAR, 743), "doubtful_sum"),
    "is 3 % more": ((*MAR, 3062), "doubtful_sum"),
    "agrees for ten days": (("03-02", "03-11", 960), ""),
    "agrees for a quarter": (("01-01", "03-31", 8636), ""),
    "differs for a quarter": (("01-01", "03-31", 8000), "doubtful_sum"),
    "may agree from mid-month": (("02-15", "03-14", 2688), ""),
    "can't agree from mid-month": (("02-15", "03-14", 9000), "doubtful_sum"),
}


def reading(point, first, last, kwh):
    days = {"period_from": f"2018-{first}", "period_to": f"2018-{last}"}
    return {"point_id": point, **days, "vt_kwh": kwh}


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("readings"))
    tenant = REGISTER | {"point_id": "a new tenant"}
    office.contracts(
        *(REGISTER | {"point_id": it} for it in list(REGISTERS)[:-1]),
        tenant | {"valid_to": "2018-02-28"},
        tenant | {"valid_from": "2018-03-01", "customer_id": "B"},
        *(NN | {"point_id": it} for it in SUMS),
        NN | {"point_id": "unsettled", "valid_from": "2018-03-01"},
    )
    office.table(
        "readings",
        *(reading(name, *it) for name, (rows, _) in REGISTERS.items() for it in rows),
        *(reading(name, *row) for name, (row, _) in SUMS.items()),
        reading("unsettled", "02-01", "03-31", 5660),
    )
    office.profiles(
        *(load(f"2018-0{number}", point=it) for it in SUMS for number in (1, 2, 3)),
        load("2018-03", point="unsettled"),
    )
    office.backfill("2018-01", "2018-03")
    return office


@pytest.mark.parametrize("point", REGISTERS | SUMS)
def test_a_reading_is_held_against_what_else_is_known(settled, point):
    assert verdicts(settled, "2018-03")(point) == set((REGISTERS | SUMS)[point][1].split())


def test_a_sum_that_can_t_be_checked_is_said_to_be_unused(settled):
    assert verdicts(settled, "2018-03")("unsettled") == {"unused_reading"}


def test_the_sum_check_gives_both_figures_and_bills_the_profile(settled):
    message = settled.findings("is a quarter", "2018-03")["doubtful_sum"]
    assert "743 kWh" in message
    assert "2972 kWh, 4.0 × that: kW read as kWh?" in message
    assert settled.span("is a quarter", "2018-03")["measured_kwh"] == 2972


def test_the_ledger_knows_the_rhythm_when_the_table_keeps_no_old_readings(office):
    office.contracts(REGISTER, REGISTER | {"point_id": "Q"})
    for month, days in {"2018-01": JAN, "2018-02": FEB}.items():
        office.table("readings", reading("P", *days, 1000), reading("Q", *days, 1000))
        office.settle(month)
    office.table("readings", reading("Q", *MAR, 5000))
    office.settle("2018-03")
    found = list(map(verdicts(office, "2018-03"), "PQ"))
    assert found == [{"doubtful_overdue_reading"}, {"doubtful_reading"}]


def test_a_meter_that_was_never_read_is_named_if_the_others_are_read_monthly(settled):
    assert (
        "2018-03-01 to 2018-03-31" in settled.findings("never read", "2018-03")["reading_missing"]
    )


def test_each_customer_of_a_monthly_meter_needs_a_reading(office):
    readings = {"leaver": ("02-01", "02-15"), "newcomer": ("02-16", "02-28")}
    leaver, newcomer = {"valid_to": "2018-02-15"}, {"valid_from": "2018-02-16", "customer_id": "B"}
    office.contracts(
        *(REGISTER | {"point_id": at} | it for at in readings for it in (leaver, newcomer))
    )
    rows = (reading(at, *it, 500) for at, days in readings.items() for it in (JAN, days))
    office.table("readings", *rows)
    office.settle("2018-02")
    for point, days in {"leaver": "02-16 to 2018-02-28", "newcomer": "02-01 to 2018-02-15"}.items():
        assert days in office.findings(point)["doubtful_overdue_reading"]
