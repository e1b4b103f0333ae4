"""Where two rules meet, or a faulty row lies outside the month and may still decide its bill."""

from decimal import Decimal

import polars as pl
import pytest

from tests.support.office import NN, TRIAL, VN, X2, cents, load, starts_at

REGISTER = NN | {"metering": "register"}
ROLLING = VN | {"valid_from": "2018-02-01", "rk_kw": None, "rk_type": None}
JANUARY = {"valid_to": "2018-01-31"}
NIGHT = {"schedule": "night", "days": "all", "start": "22:00", "end": "06:00"}
HEATING = VN | {"blocked_heating": True, "nt_schedule": "night"}


def reading(first, last):
    return {"point_id": "P", "period_from": first, "period_to": last, "vt_kwh": 1000}


def test_swapped_dates_hold_the_point_and_never_credit_it(office):
    unmetered = NN | {"rate": "C9B", "valid_to": "2018-12-31"}
    office.contracts(unmetered)
    office.settle()
    office.contracts(unmetered | {"valid_from": "2018-12-31", "valid_to": "2018-01-01"})
    assert office.settle().status == 3
    assert office.items() == {"capacity": Decimal("2.23")}


def test_a_reading_that_ends_before_it_starts_holds_the_point(office):
    office.contracts(REGISTER)
    office.table("readings", reading("2019-01-01", "2018-01-31"))
    assert office.settle("2019-01").status == 3
    assert "bad_reading" in office.findings()


def test_a_member_with_swapped_dates_holds_its_group(office):
    member = VN | {"traction_group": "G"}
    office.contracts(member, member | {"point_id": "Q", "valid_to": "2017-12-31"})
    office.profiles(load(kwh=140), load(kwh=50, point="Q"))
    office.settle()
    assert "traction_member_held" in office.findings()


@pytest.mark.parametrize(
    ("month", "rows", "code"),
    [
        (
            "2018-02",
            [VN | JANUARY, VN | JANUARY | {"rk_kw": 200}, ROLLING],
            "overlapping_contracts",
        ),
        ("2018-02", [VN | JANUARY | {"rk_kw": "5OO"}, ROLLING], "bad_contract_row"),
        (
            "2012-03",
            [X2 | {"valid_to": "2012-02-29", "rk_kw": it} for it in (200, 500)]
            + [TRIAL | {"valid_from": "2012-03-01"}],
            "overlapping_contracts",
        ),
    ],
)
def test_a_faulty_past_holds_the_point_that_draws_on_it(office, month, rows, code):
    office.contracts(*rows)
    office.profiles(load(month))
    assert office.settle(month).status == 3
    assert code in office.findings()


def test_a_faulty_past_before_the_last_agreed_rk_holds_nothing(office):
    office.contracts(
        VN | JANUARY | {"rk_kw": "5OO"},
        VN | JANUARY | {"point_id": "gone", "rk_kw": "5OO"},
        VN | {"valid_from": "2018-02-01", "valid_to": "2018-02-28"},
        ROLLING | {"valid_from": "2018-03-01"},
    )
    office.profiles(load("2018-03"))
    assert office.settle("2018-03").status == 0
    assert office.items()["capacity"] == cents(Decimal("0.5") * Decimal("4901.5"))


@pytest.mark.parametrize("after", [[NN], [NN | {"rate": "C9B"}], []])
def test_a_reading_that_runs_past_its_register_meter_holds_the_point(office, after):
    later = [it | {"customer_id": "B", "valid_from": "2018-01-16"} for it in after]
    office.contracts(REGISTER | {"valid_to": "2018-01-15"}, *later)
    office.table("readings", reading("2018-01-01", "2018-01-16"))
    assert office.settle().status == 3
    assert "2018-01-15 with vt_kwh 937.5" in office.findings()["reading_crosses_change"]


@pytest.mark.parametrize(("notes", "status"), [(("", ""), 3), (("roof", "barn"), 0)])
def test_a_repeated_event_counts_twice_only_if_told_apart(office, notes, status):
    event = {"point_id": "P", "month": "2018-01", "kind": "local_generation", "value": 100}
    office.contracts(VN)
    office.profiles(load())
    office.table("events", *(event | {"note": it} for it in notes))
    assert office.settle().status == status


def test_the_peak_term_stays_with_the_highest_span_even_if_its_tg_phi_is_unmeasured(office):
    office.contracts(VN | {"valid_to": "2018-01-15"}, VN | {"valid_from": "2018-01-16"})
    later = starts_at("2018-01-16").cum_max()
    office.profiles(load(kwh=50, at={"2018-01-02": 100}, inductive_kvarh=pl.when(later).then(50.0)))
    office.settle()
    mwh = Decimal(16 * 96 * 50) / 1000
    base = cents(mwh * Decimal("10.52")) + mwh * (Decimal("40.6814") - Decimal("5.9109"))
    assert office.items()["power_factor"] == cents(base * Decimal("0.3558"))


def test_blocked_heating_on_a_lapsed_schedule_is_warned_of(office):
    office.contracts(HEATING)
    office.table("nt_windows", NIGHT | {"valid_to": "2017-12-31"})
    office.profiles(load())
    office.settle()
    assert "no NT this month" in office.findings()["nt_schedule_too_short"]


def test_missing_levies_are_noticed_for_a_register_meter_too(office):
    office.contracts(REGISTER)
    office.table("readings", reading("2018-01-01", "2018-01-31"))
    office.settle()
    assert "system_services, system_operation" in office.findings(None)["levies_missing"]


@pytest.mark.parametrize(("last_read", "warned"), [("2018-01-31", False), ("2018-01-30", True)])
def test_days_between_two_readings_are_warned_of(office, last_read, warned):
    office.contracts(REGISTER)
    office.table("readings", reading("2018-01-01", last_read), reading("2018-02-01", "2018-02-28"))
    office.settle("2018-02")
    for code in ("reading_missing", "doubtful_overdue_reading"):
        assert ("2018-01-31" in office.findings().get(code, "")) == warned


@pytest.mark.slow
def test_a_floor_that_comes_through_a_held_month_is_warned_of(office):
    def backfill(february_kwh, march_rows):
        march = load("2012-03", 50).head(march_rows)
        office.profiles(load("2012-02", february_kwh), march, load("2012-04", 50))
        office.backfill("2012-02", "2012-04")
        return office.findings(month="2012-04").get("trial_floor_stale", "")

    office.contracts(TRIAL)
    assert not backfill(50, 2972)
    assert "backfill from it" in backfill(100, 2970)
    assert not backfill(100, 2972)
    assert office.span(month="2012-04")["billed_rk_kw"] == 400
