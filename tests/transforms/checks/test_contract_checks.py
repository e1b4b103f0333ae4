"""Each contract check, on both sides of its limit.

A case is a point's rows and the one code that they draw. A month's cases are settled together,
which also shows that a held point stops no other.
"""

from datetime import date, timedelta
from functools import cache

import pytest

from schemas.findings import Held
from tests.support.office import NN, TRIAL, VN, VVN, X2, Office, load

X3 = NN | {"operator": "plastika", "rate": "C2-X3", "valid_from": "2012-02-01"}
JT = NN | {"operator": "meoptis", "rate": "JT", "valid_from": "2007-10-01", "annual_kwh": 900}
METSA = NN | {"operator": "metsa", "valid_from": "2013-03-01"}
C11 = X3 | {"rate": "C11", "breaker_a": None}
SECONDARY = {"transformer_loss_pct": 4, "transformer_kva": 630}
PLATE = SECONDARY | {"transformer_kv": 22, "transformer_steel": "old"}
WINDOWS = [
    {"schedule": "8h", "days": "all", "start": "22:00", "end": "06:00"},
    {"schedule": "short", "days": "all", "start": "22:15", "end": "06:00"},
]


def history(base, *changes):
    """Rows that follow each other, from each one's first day or month and its terms."""
    starts = [date.fromisoformat(day if len(day) > 7 else f"{day}-01") for day, _ in changes]
    ends = [day - timedelta(1) for day in starts[1:]] + [None]
    return [
        base | terms | {"valid_from": start, "valid_to": end}
        for (_, terms), start, end in zip(changes, starts, ends, strict=True)
    ]


def rk(kw, kind="12m", **more):
    return {"rk_kw": kw, "rk_type": kind, **more}


def member(group, **more):
    return VN | rk(None, None, traction_group=group, **more)


def stays(*days):
    return [
        C11 | {"valid_from": f"2012-{first}", "valid_to": f"2012-{last}"} for first, last in days
    ]


EARLIER_STAYS = [("02-01", "02-02"), ("03-01", "03-02"), ("04-01", "04-02"), ("05-01", "05-02")]
FITTED = [("2019-01", {"breaker_a": None})]
LOW, HIGH = {"rate": "JT-LOW"}, {"rate": "JT-HIGH"}
THERE_AND_BACK = [("2019-01", rk(500, "1m")), ("2019-02", rk(500)), ("2019-05", rk(500, "1m"))]
CASES = {
    "2019-06": {
        "rows that meet": (
            None,
            [VN | {"valid_to": "2019-06-10"}, VN | {"valid_from": "2019-06-11"}],
        ),
        "rows that share a day": (
            "overlapping_contracts",
            [VN | {"valid_to": "2019-06-10"}, VN | {"valid_from": "2019-06-10"}],
        ),
        "an unknown operator": ("unknown_operator", [VN | {"operator": "mondy"}]),
        "an unknown rate": ("unknown_rate", [VN | {"rate": "X2"}]),
        "an expired decision": ("no_decision", [X2]),
        "an unreadable RK": ("bad_contract_row", [VN | {"rk_kw": "5OO"}]),
        "an end before the start": ("bad_contract_row", [VN | {"valid_to": "2017-01-01"}]),
        "a trial at Mondi": ("term_not_offered", [VN | {"trial": True}]),
        "amperes at Mondi": ("term_not_offered", [NN | {"rk_a": 40}]),
        "losses at NN": ("term_not_offered", [NN | {"transformer_loss_pct": 4}]),
        "a feeder at Mondi": ("term_not_offered", [VN | {"backup_for": "rows that meet"}]),
        "facts that VN doesn't use": (
            None,
            [VN | {"breaker_a": 63, "installed_w": 5, "nt_schedule": "x"}],
        ),
        "no MRK": ("missing_term", [VN | {"mrk_kw": None}]),
        "no RK type": ("missing_term", [VN | {"rk_type": None}]),
        "no plate": ("missing_term", [VN | SECONDARY]),
        "a plate": (None, [VN | PLATE]),
        "no plate under 250 kVA": (None, [VN | SECONDARY | {"transformer_kva": 249}]),
        "an empty cell of the table": (
            "transformer_not_in_table",
            [VN | PLATE | {"transformer_kv": 110}],
        ),
        "no installed load": ("missing_term", [NN | {"rate": "C9A"}]),
        "heating with no bands": ("no_bands", [VN | {"blocked_heating": True}]),
        "two bands with no schedule": ("no_bands", [NN | {"rate": "C4", "nt_schedule": "9h"}]),
        "a register meter at VN": ("interval_meter_needed", [VN | {"metering": "register"}]),
        "an RK on a register meter": (
            "interval_meter_needed",
            [NN | {"metering": "register", "rk_kw": 20}],
        ),
        "RK at MRK": (None, [VN | rk(600)]),
        "RK above MRK": ("rk_above_mrk", [VN | rk(601)]),
        "RK at 20 %": (None, [VN | rk(120)]),
        "RK under 20 %": ("rk_below_minimum", [VN | rk(119)]),
        "RK at 5 % off season": (None, [VN | rk(30, seasonal=True)]),
        "RK under 5 % off season": ("rk_below_minimum", [VN | rk(29, seasonal=True)]),
        "RK at the breaker's 41 kW": (None, [NN | {"rk_kw": 41}]),
        "RK above the breaker": ("rk_above_mrk", [NN | {"rk_kw": 42}]),
        "losses of 4 %": (None, [VN | {"transformer_loss_pct": 4}]),
        "losses above 4 %": (
            "transformer_loss_out_of_bounds",
            [VN | {"transformer_loss_pct": 4.01}],
        ),
        "a fraction of a kW": ("fractional_kw", [VN | rk(500.5)]),
        "no breaker": ("breaker_assumed", [NN | {"breaker_a": None}]),
        "no RK": ("no_rk_agreed", [VN | rk(0)]),
        "RK rolled over": (None, history(VN, ("2019-01", {}), ("2019-06", rk(None, mrk_kw=500)))),
        "RK moved": ("rk_moved", history(VN, ("2019-01", {}), ("2019-06", rk(None, mrk_kw=499)))),
        "lowered after 12 months": (None, history(VN, ("2018-06", {}), ("2019-06", rk(400)))),
        "lowered after 11": (
            "rk_lowered_in_term",
            history(VN, ("2018-07", {}), ("2019-06", rk(400))),
        ),
        "lowered with MRK": (None, history(VN, ("2018-07", {}), ("2019-06", rk(400, mrk_kw=550)))),
        "3m lowered after 3": (
            None,
            history(VN, ("2019-03", rk(500, "3m")), ("2019-06", rk(400, "3m"))),
        ),
        "3m lowered after 2": (
            "rk_lowered_in_term",
            history(VN, ("2019-04", rk(500, "3m")), ("2019-06", rk(400, "3m"))),
        ),
        "raised in month 2": (None, history(VN, ("2019-05", {}), ("2019-06", rk(550)))),
        "raised in month 1": (
            "rk_raised_in_term",
            history(VN, ("2019-06", {}), ("2019-06-20", rk(550))),
        ),
        "12m left after 3": (None, history(VN, ("2019-03", {}), ("2019-06", rk(500, "1m")))),
        "12m left after 2": (
            "rk_type_changed_early",
            history(VN, ("2019-04", {}), ("2019-06", rk(500, "1m"))),
        ),
        "one change to 12m": (None, history(VN, ("2019-01", rk(500, "1m")), ("2019-06", {}))),
        "two changes to 12m": (
            "too_many_12m_changes",
            history(VN, *THERE_AND_BACK, ("2019-06", {})),
        ),
        "two when seasonal": (
            None,
            history(VN | {"seasonal": True}, *THERE_AND_BACK, ("2019-06", {})),
        ),
        "NN lowered after 12": (None, history(NN, ("2018-06", {}), ("2019-06", {"rk_kw": 30}))),
        "NN lowered after 11": (
            "nn_rk_lowered_early",
            history(NN, ("2018-07", {}), ("2019-06", {"rk_kw": 30})),
        ),
        "rate changed after 12": (None, history(NN, ("2018-06", {}), ("2019-06", {"rate": "C3"}))),
        "rate changed after 11": (
            "rate_changed_early",
            history(NN, ("2018-07", {}), ("2019-06", {"rate": "C3"})),
        ),
        "2,000 W unmetered": (None, [NN | {"rate": "C9A", "installed_w": 2000}]),
        "2,001 W unmetered": (
            "unmetered_load_too_high",
            [NN | {"rate": "C9A", "installed_w": 2001}],
        ),
        "8 h of NT": (None, [NN | {"rate": "C4", "nt_schedule": "8h"}]),
        "7.75 h of NT": ("nt_schedule_too_short", [NN | {"rate": "C4", "nt_schedule": "short"}]),
        "10YSK-SEPS-----K": (None, [VN]),
        "10YSK-SEPS-----L": ("bad_eic", [VN]),
        "a group's one member": (None, [member("alone")]),
        "a member with an RK": ("traction_rk_ignored", [member("rk") | rk(601.5, "3m")]),
        "a member of A": ("traction_mismatch", [member("mixed")]),
        "a member of B": ("traction_mismatch", [member("mixed", customer_id="B")]),
        "a held member": ("missing_term", [member("held", mrk_kw=None)]),
        "its partner": ("traction_member_held", [member("held")]),
        "a former member": (
            "no_rk_agreed",
            history(VN, ("2019-01", {"traction_group": "old"}), ("2019-06", rk(None, None))),
        ),
        "an MRK and no breaker": ("breaker_assumed", [NN | {"breaker_a": None, "mrk_kw": 90}]),
        "an RK and no breaker": (None, [NN | {"breaker_a": None, "rk_kw": 50}]),
        "a breaker fitted on the 1st": (None, history(NN, *FITTED, ("2019-06", {}))),
        "one fitted on the 2nd": (
            {"changed_within_month", "breaker_assumed"},
            history(NN, *FITTED, ("2019-06-02", {})),
        ),
        "a breaker changed on the 2nd": (
            None,
            history(NN, ("2019-01", {}), ("2019-06-02", {"breaker_a": 80})),
        ),
        "rate and breaker at Mondi": (
            "rate_changed_early",
            history(NN, ("2019-01", {}), ("2019-06", {"rate": "C3", "breaker_a": 80})),
        ),
        "3m to 12m after 4 at Mondi": (
            "rk_type_changed_early",
            history(VN, ("2019-02", rk(500, "3m")), ("2019-06", {})),
        ),
        "vulnerable at NN": (None, [NN | {"vulnerable": True}]),
        "vulnerable at VN": ("term_not_offered", [VN | {"vulnerable": True}]),
        "a group that levies lacks": ("unknown_levy_group", [VN | {"levy_groups": "household"}]),
    },
    "2012-08": {
        "no RK at X2": ("missing_term", [X2 | rk(None, None)]),
        "a producer with no RK": (None, [X2 | rk(None, None, producer_own_use=True)]),
        "kW at Plastika NN": ("term_not_offered", [X3 | {"rk_kw": 20}]),
        "no breaker at Plastika": ("missing_term", [X3 | {"breaker_a": None}]),
        "amperes at the breaker": (None, [X3 | {"rk_a": 63}]),
        "amperes above it": ("rk_above_mrk", [X3 | {"rk_a": 64}]),
        "exactly 4 %": (None, [X2 | {"transformer_loss_pct": 4}]),
        "3.9 %": ("transformer_loss_out_of_bounds", [X2 | {"transformer_loss_pct": 3.9}]),
        "raised as 3m ends": (
            None,
            history(X2, ("2012-05", rk(400, "3m")), ("2012-08", rk(500, "3m"))),
        ),
        "raised within 12m": (
            "rk_raised_in_term",
            history(X2, ("2012-05", rk(400)), ("2012-08", {})),
        ),
        "3m to 12m after 4": (None, history(X2, ("2012-04", rk(500, "3m")), ("2012-08", {}))),
        "3m to 12m after 2": (
            "rk_type_changed_early",
            history(X2, ("2012-06", rk(500, "3m")), ("2012-08", {})),
        ),
        "3m to 12m in mid-month": (
            "rk_type_changed_early",
            history(X2, ("2012-04", rk(500, "3m")), ("2012-08-10", {})),
        ),
        "1,001 W unmetered": (
            "unmetered_load_too_high",
            [X3 | {"rate": "C9", "installed_w": 1001}],
        ),
        "a trial's month 3": (None, [TRIAL | {"valid_from": "2012-06-01"}]),
        "a trial's month 4": ("trial_too_long", [TRIAL | {"valid_from": "2012-05-01"}]),
        "a trial's month 6": ("trial_too_long", [TRIAL | {"valid_from": "2012-03-01"}]),
        "a trial's month 7": ("trial_past_extension", [TRIAL]),
        "30 temporary days": (None, stays(("08-01", "08-30"))),
        "31 temporary days": ("temporary_too_long", stays(("08-01", "08-31"))),
        "a fourth stay": (None, stays(*EARLIER_STAYS[:3], ("08-01", "08-02"))),
        "a fifth stay": ("temporary_too_often", stays(*EARLIER_STAYS, ("08-01", "08-02"))),
    },
    "2015-06": {
        "main": (None, [VVN]),
        "a feeder as large": (None, [VVN | {"backup_for": "main"}]),
        "a larger feeder": ("feeder_rk_above_main", [VVN | rk(501, backup_for="main")]),
        "a feeder of nothing": ("feeder_without_main", [VVN | {"backup_for": "mian"}]),
        "6.08 %": (None, [VVN | {"transformer_loss_pct": 6.08}]),
        "6.09 %": ("transformer_loss_out_of_bounds", [VVN | {"transformer_loss_pct": 6.09}]),
        "5 % off season at VVN": ("rk_below_minimum", [VVN | rk(30, seasonal=True)]),
    },
    "2013-06": {
        "rate and breaker": (
            None,
            history(METSA, ("2013-03", {}), ("2013-06", {"rate": "C3", "breaker_a": 80})),
        ),
        "the rate alone": (
            "rate_changed_early",
            history(METSA, ("2013-03", {}), ("2013-06", {"rate": "C3"})),
        ),
        "a breaker fitted on the 2nd": (
            {"changed_within_month", "breaker_assumed"},
            history(METSA, ("2013-03", {"breaker_a": None}), ("2013-06-02", {})),
        ),
        "amperes at Metsa": ("term_not_offered", [METSA | {"rk_a": 40}]),
    },
    "2007-11": {
        "a first move": (None, history(JT, ("2007-10", LOW), ("2007-11", HIGH))),
        "a second move": (
            "rate_changed_early",
            history(JT, ("2007-09-27", HIGH), ("2007-10", LOW), ("2007-11", HIGH)),
        ),
        "a move on the 2nd": (
            "changed_within_month",
            history(JT, ("2007-10", LOW), ("2007-11-02", HIGH)),
        ),
        "a break point passed on the 2nd": (
            "changed_within_month",
            history(JT, ("2007-10", {}), ("2007-11-02", {"annual_kwh": 90_000})),
        ),
        "JT spelt out": (None, history(JT, ("2007-10", {}), ("2007-11-02", LOW))),
        "two bands for one": (
            "rate_changed_early",
            history(JT, ("2007-10", LOW), ("2007-11", {"rate": "NT8-HIGH", "nt_schedule": "8h"})),
        ),
        "a yearly consumption": (None, [JT]),
        "none to choose the rate by": ("missing_term", [JT | {"annual_kwh": None}]),
    },
}
EARLIER_PROFILES = {"2012-08": [f"2012-0{month}" for month in range(2, 8)]}


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    @cache
    def office_of(month):
        office, cases = Office(tmp_path_factory.mktemp(month)), CASES[month]
        office.contracts(
            *(row | {"point_id": name} for name, (_, rows) in cases.items() for row in rows)
        )
        office.table("nt_windows", *WINDOWS)
        months = [*EARLIER_PROFILES.get(month, []), month]
        office.profiles(
            *(load(it, point=name, inductive_kvarh=0.1) for name in cases for it in months)
        )
        assert office.settle(month).status == 3
        return office

    return office_of


@pytest.mark.parametrize(("month", "name"), [(it, name) for it in CASES for name in CASES[it]])
def test_a_contract_draws_its_finding(settled, month, name):
    code, office = CASES[month][name][0], settled(month)
    codes = {code} if isinstance(code, str) else code or set()
    assert office.findings(name).keys() - {"uncontracted_energy"} == codes
    assert (name in office.read("invoices")["point_id"]) == (code not in list(Held))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("RK under 20 %", ["contracts.csv, row ", "0108/2018/E, 1.2.4", "120 kW or more"]),
        ("an unreadable RK", ["contracts.csv, row 9", "column rk_kw", "'5OO'", "expected kW"]),
        ("rows that share a day", ["row 5 overlaps contracts.csv, row 4", "2019-06-09"]),
        ("an expired decision", ["2019-06-01 to 2019-06-30", "tariffs/"]),
    ],
)
def test_a_hold_says_where_why_and_what_would_be_right(settled, name, words):
    (message,) = settled("2019-06").findings(name).values()
    assert [it for it in words if it not in message] == []


def test_a_limit_on_steady_loads_says_so(settled):
    assert "steady" in settled("2012-08").findings("1,001 W unmetered")["unmetered_load_too_high"]
    assert (
        "steady" not in settled("2019-06").findings("2,001 W unmetered")["unmetered_load_too_high"]
    )


@pytest.mark.parametrize(("vt_kwh", "warned"), [(16, False), (17, True)])
def test_a_heating_rate_is_lost_in_the_third_month_over_16_percent(office, vt_kwh, warned):
    months = ["2018-10", "2018-11", "2018-12"]
    office.contracts(NN | {"rate": "C7", "valid_from": "2018-10-01"})
    for month in months:
        rows = load(month, 0.0, at={f"{month}-02 12:00": vt_kwh / 10, f"{month}-03 12:00": 8.4})
        office.profiles(
            rows.with_columns(
                band=(rows["active_kwh"] == 8.4).replace_strict({True: "NT", False: "VT"})
            ),
            name=f"{month}.parquet",
        )
    assert office.backfill(months[0], months[-1]).status == 0
    assert ["vt_share_too_high" in office.findings(month=it) for it in months] == [
        False,
        False,
        warned,
    ]
