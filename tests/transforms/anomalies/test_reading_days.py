"""Every day of a register meter is billed once: due, read and billed days, and dials."""

import shutil
from decimal import Decimal

import polars as pl
import pytest

import sadzba
from tests.support.office import NN, ROOT, Office

REGISTER = NN | {"breaker_a": 25, "metering": "register", "valid_from": "2018-01-01"}
OVERDUE, MISSING = "doubtful_overdue_reading", "reading_missing"
JAN, FEB, MAR = ("01-01", "01-31"), ("02-01", "02-28"), ("03-01", "03-31")
YEARLY, NEW = {"reading_months": 12}, {"valid_from": "2018-03-01"}
# A point's own terms, the days of its readings, and what March finds: a code and the days named.
DAYS = {
    "monthly": ({}, [JAN, FEB, MAR], None),
    "exchanged": ({}, [JAN, FEB, ("03-01", "03-12"), ("03-13", "03-31")], None),
    "read on the 25th": ({}, [("01-01", "01-25"), ("01-26", "02-25"), ("02-26", "03-25")], None),
    "ends on the 1st": ({}, [JAN, FEB, ("03-01", "04-01")], (OVERDUE, "03-01", "03-31")),
    "no new meter": ({}, [JAN, FEB, ("03-01", "03-12")], (OVERDUE, "03-13", "03-31")),
    "no old meter": ({}, [JAN, FEB, ("03-13", "03-31")], (OVERDUE, "03-01", "03-12")),
    "a gap before": ({}, [JAN, MAR], (MISSING, *FEB)),
    "stated monthly": ({"reading_months": 1}, [], (OVERDUE, *MAR)),
    "stated quarterly": ({"reading_months": 3}, [], (OVERDUE, "01-01", "03-31")),
    "stated yearly": (YEARLY, [JAN], None),
    "moved out": (YEARLY | {"valid_to": "2018-03-31"}, [JAN], (OVERDUE, "02-01", "03-31")),
    "moved out, and read": ({"valid_to": "2018-03-10"}, [JAN, FEB, ("03-01", "03-10")], None),
    "off season": ({"seasonal": True}, [JAN, FEB], None),
    "new, and stops": (NEW, [("03-01", "03-12")], (MISSING, "03-13", "03-31")),
    "new, and yearly": (NEW, [("03-01", "12-31")], None),
}  # fmt: skip
FEB_DIALS = {"meter": "7", "vt_start": 100, "vt_end": 400}
# March's reading after FEB_DIALS, and its kWh and finding.
DIALS = {
    "plain": ({"meter": "7", "vt_start": 400, "vt_end": 750.5}, "350.5", None),
    "ratio": ({"meter": "8", "vt_start": 0.5, "vt_end": 10.25, "ratio": 40}, "390", None),
    "both": ({"meter": "7", "vt_start": 400, "vt_end": 700, "vt_kwh": 300}, "300", None),
    "jump": ({"meter": "7", "vt_start": 440, "vt_end": 700}, "260", "doubtful_dial"),
    "idle ratio": ({"vt_kwh": 300, "ratio": 40}, "300", "doubtful_dial"),
    "disagree": ({"vt_start": 400, "vt_end": 700, "vt_kwh": 30}, None, "bad_reading"),
    "backwards": ({"vt_start": 400, "vt_end": 70}, None, "bad_reading"),
    "one dial": ({"vt_kwh": 300, "nt_end": 70}, None, "bad_reading"),
    "nothing": ({"meter": "7"}, None, "bad_reading"),
    "huge": ({"vt_start": 0, "vt_end": 10**9, "ratio": 10**6}, None, "bad_reading"),
}
# March's VT and NT on a two-band rate, after a February of 700 and 300 kWh.
BANDS = {"usual": (650, 340), "no NT used": (900, 0), "empty": (700, None), "swapped": (310, 690)}


def reading(first, last, point="P", **cells):
    days = {"period_from": f"2018-{first}", "period_to": f"2018-{last}"}
    return {"point_id": point, **days, **(cells or {"vt_kwh": 100})}


@pytest.fixture(scope="module")
def march():
    contracts = [REGISTER | {"point_id": point} | terms for point, (terms, *_) in DAYS.items()]
    contracts += [REGISTER | {"point_id": point} for point in DIALS]
    contracts += [REGISTER | {"point_id": point, "rate": "C4"} for point in BANDS]
    readings = [reading(*days, point) for point, (_, rows, _) in DAYS.items() for days in rows]
    for point, (cells, *_) in DIALS.items():
        readings += [reading(*FEB, point, **FEB_DIALS), reading(*MAR, point, **cells)]
    for point, (vt, nt) in BANDS.items():
        readings.append(reading(*FEB, point, vt_kwh=700, nt_kwh=300))
        readings.append(reading(*MAR, point, vt_kwh=vt, nt_kwh=nt))
    contracts, readings = (
        pl.DataFrame(rows, infer_schema_length=None) for rows in (contracts, readings)
    )
    return sadzba.settle_frames("2018-03", contracts, readings=readings)


def findings(march, point):
    return dict(march.findings.filter(point_id=point).select("code", "message").rows())


@pytest.mark.parametrize("point", DAYS)
def test_unread_days_are_named(march, point):
    found, expected = findings(march, point), DAYS[point][2]
    assert list(found) == ([expected[0]] if expected else [])
    if expected:
        code, first, last = expected
        assert f"covers 2018-{first} to 2018-{last}," in found[code]


@pytest.mark.parametrize("point", DIALS)
def test_dials_give_the_consumption(march, point):
    _, kwh, code = DIALS[point]
    assert list(findings(march, point)) == ([code] if code else [])
    billed = march.determinants.filter(point_id=point)["measured_kwh"].to_list()
    assert billed == ([Decimal(kwh)] if kwh else [])


def test_an_empty_or_swapped_nt_is_doubtful(march):
    doubted = march.findings.filter(pl.col("point_id").is_in(list(BANDS)))
    assert doubted["point_id", "code"].rows() == [
        ("empty", "doubtful_bands"),
        ("swapped", "doubtful_bands"),
    ]


def test_with_no_reading_at_all_every_meter_is_named():
    result = sadzba.settle_frames("2018-03", pl.DataFrame([REGISTER]))
    assert list(findings(result, "P")) == [MISSING]


@pytest.fixture
def january(office):
    """January has billed 900 kWh, read on its dials."""
    office.contracts(REGISTER)
    office.table("readings", reading(*JAN, meter="7", vt_start=100, vt_end=1000))
    assert office.settle().status == 0
    return office


def billed_kwh(office):
    return dict(office.read("determinants").select("month", "measured_kwh").rows())


def test_a_billed_reading_that_is_gone_keeps_its_invoice_until_that_is_confirmed(january):
    january.table("readings", reading(*FEB, meter="7", vt_start=1100, vt_end=1900))
    assert january.settle("2018-02").status == 0
    assert "stood at 1000 on 2018-01-31" in january.findings(month="2018-02")["doubtful_dial"]
    for _ in range(2):
        assert january.settle().status == 3
        assert (
            "2018-01-01 to 2018-01-31" in january.findings(month="2018-01")["billed_reading_gone"]
        )
        assert billed_kwh(january) == {"2018-01": 900, "2018-02": 800}
    january.table("events", {"point_id": "P", "month": "2018-01", "kind": "confirmed", "value": 0})
    assert [january.settle().status for _ in range(2)] == [0, 0]
    assert (billed_kwh(january)["2018-01"], len(january.versions())) == (0, 3)


def test_a_billed_reading_may_be_corrected_and_split(january):
    halves = (("01-01", "01-15"), ("01-16", "01-31"))
    january.table("readings", *(reading(*days, vt_kwh=400) for days in halves))
    assert january.settle().status == 0
    assert january.read("billed_readings")["vt_kwh"].to_list() == [400, 400]


def test_days_are_not_billed_again_until_their_month_gives_them_up(january):
    january.table("readings", reading("01-01", "02-28", vt_kwh=1750))
    assert january.settle("2018-02").status == 3
    message = january.findings(month="2018-02")["days_already_billed"]
    assert "2018-01-01 to 2018-01-31, which 2018-01 has already billed" in message
    assert january.run("backfill", january.data, "--stale", "--direct").status == 0
    assert billed_kwh(january) == {"2018-01": 0, "2018-02": 1750}


@pytest.fixture
def upgraded(tmp_path):
    """Version 0.1.0 billed 900 kWh from 5 to 25 January here, and didn't record those days."""
    fixture = ROOT / "tests" / "fixtures" / "readings-by-0.1.0"
    shutil.copytree(fixture, tmp_path, copy_function=shutil.copyfile, dirs_exist_ok=True)
    return Office(tmp_path)


def test_a_reading_that_the_last_release_billed_may_be_followed_but_not_lost(upgraded):
    assert upgraded.run("status", upgraded.data).status == 0
    upgraded.table("readings", reading("01-26", "02-28", vt_kwh=1000))
    assert upgraded.settle("2018-02").status == 0
    upgraded.table("readings", reading(*FEB, vt_kwh=1000))
    assert upgraded.settle().status == 3
    assert "billed_reading_gone" in upgraded.findings(month="2018-01")
    billed = sadzba.read_ledger("billed_readings", upgraded.ledger).collect()
    assert billed["month", "vt_kwh"].rows() == [("2018-01", 900), ("2018-02", 1000)]


def test_days_that_the_last_release_billed_are_not_billed_again(upgraded):
    upgraded.table("readings", reading("01-01", "02-28", vt_kwh=1900))
    assert upgraded.settle("2018-02").status == 3
    assert "days_already_billed" in upgraded.findings(month="2018-02")
