"""Each point has two sound months and a third that is changed. One backfill settles them all."""

from dataclasses import dataclass, field

import polars as pl
import pytest

from tests.support.office import NN, VN, Office
from tests.transforms.anomalies.loads import (
    DAY,
    FACTORY,
    HOUR,
    KWH,
    NOISE,
    WEEKDAY,
    WORKING,
    one_interval,
    shaped,
    verdicts,
    where,
)

pytestmark = pytest.mark.slow
MONTHS = ["2018-01", "2018-02", "2018-03", "2018-04"]
ROOMY = VN | {"mrk_kw": 2000}
NEW = {"valid_from": "2018-03-01"}
LIGHTING = pl.when(HOUR.is_between(7, 17)).then(0).otherwise(3 + NOISE)
WORKSHOP = pl.when(WORKING).then(5 + NOISE).otherwise(0)
STEPS = pl.when(WORKING).then(100).otherwise(30)
COTTAGE = pl.when((WEEKDAY > 5) & (HOUR > 9)).then(0.5 + NOISE).otherwise(0.01)


@dataclass
class Case:
    change: pl.Expr
    codes: str = ""
    rows: list = field(default_factory=lambda: [VN])
    kwh: pl.Expr = field(default_factory=lambda: FACTORY)
    tg_phi: float = 0.3


def until(day, row):
    return row | {"valid_to": day}


CASES = {
    "kW read as kWh": Case(KWH * 4, "energy peak"),
    "kW read as kWh, within MRK": Case(KWH * 4, "energy", [ROOMY]),
    "kWh read as kW": Case(KWH / 4, "energy"),
    "kW read as kWh in a first month": Case(KWH * 4, "peak", [VN | NEW]),
    "kWh read as kW in a first month": Case(KWH / 4, "low_peak", [VN | NEW]),
    "MWh read as kWh in a first month": Case(KWH / 1000, "low_peak", [VN | NEW]),
    "a week in kW": Case(where(DAY.is_between(8, 14), KWH * 4), "peak", [ROOMY]),
    "a spike": Case(one_interval(300), "spike", [ROOMY]),
    "three error codes": Case(where((DAY % 10 == 0) & (HOUR == 3), 400), "peak", [ROOMY]),
    "dial values within MRK": Case(KWH.cum_sum() / 1000, "rising", [NN | NEW], LIGHTING),
    "all zero": Case(KWH * 0, "zeros"),
    "all zero in a first month": Case(KWH * 0, "zeros", [VN | NEW]),
    "zero from the 12th": Case(where(DAY >= 12, 0), "zeros"),
    "one day of zeros": Case(where(DAY == 12, 0), "zeros"),
    "zero throughout a second contract row": Case(
        where(DAY >= 12, 0), "zeros", [until("2018-03-11", VN), VN | {"valid_from": "2018-03-12"}]
    ),
    "lights out for three nights": Case(where(DAY.is_between(5, 7), 0), "zeros", [NN], LIGHTING),
    "a workshop at zero from the 12th": Case(where(DAY >= 12, 0), "zeros", [NN], WORKSHOP),
    "frozen for three days": Case(where(DAY.is_between(5, 7), 64), "frozen"),
    "all frozen": Case(KWH * 0 + 64, "frozen"),
    "kvar read as kvarh": Case(KWH, "reactive", tg_phi=1.2),
    "kvarh lost": Case(KWH, "reactive", tg_phi=0),
    "30 % more": Case(KWH * 1.3),
    "30 % less": Case(KWH * 0.7),
    "a holiday week": Case(where(DAY.is_between(12, 18), 30 * (1 + NOISE))),
    "a true overrun": Case(one_interval(160)),
    "a steady load": Case(KWH, kwh=pl.lit(90)),
    "a steady load that steps up": Case(where(DAY > 12, 120), kwh=pl.lit(90)),
    "steady weekends and a holiday week": Case(where(DAY.is_between(12, 18), 30), kwh=STEPS),
    "street lights": Case(KWH, "", [NN], LIGHTING),
    "a workshop's holiday week": Case(where(DAY.is_between(12, 18), 0), "", [NN], WORKSHOP),
    "a cottage on a coarse meter": Case(one_interval(2), "", [NN], COTTAGE),
    "an off-season": Case(
        KWH * 0, "", [until("2018-02-28", VN), VN | NEW | {"seasonal": True, "rk_kw": 30}]
    ),
    "a producer": Case(where(DAY >= 12, 0), "", [VN | {"export_mrk_kw": 300}]),
    "a smaller new customer": Case(
        KWH / 4, "", [until("2018-02-28", VN), VN | NEW | {"customer_id": "B", "rk_kw": 130}]
    ),
    "growth that a new RK foretold": Case(
        KWH * 3, "", [until("2018-02-28", VN), ROOMY | NEW | {"rk_kw": 1400}]
    ),
    "a last weekend": Case(where(DAY < 3, 30 * (1 + NOISE)), "", [until("2018-03-04", VN)]),
}  # fmt: skip
LASTING = "kW read as kWh, within MRK"


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("profiles"))
    office.contracts(*(row | {"point_id": name} for name, it in CASES.items() for row in it.rows))
    office.profiles(
        *(
            shaped(month, name, it.kwh, it.change, it.tg_phi)
            if month == "2018-03" or (month, name) == ("2018-04", LASTING)
            else shaped(month, name, it.kwh)
            for name, it in CASES.items()
            for month in MONTHS
        )
    )
    assert office.backfill(MONTHS[0], MONTHS[-1]).status == 0
    return office


@pytest.mark.parametrize("name", CASES)
def test_a_fault_is_doubted_and_a_true_change_is_not(settled, name):
    expected = {f"doubtful_{it}" for it in CASES[name].codes.split()}
    assert verdicts(settled, "2018-03")(name) == expected


def test_the_sound_months_draw_nothing(settled):
    for month in MONTHS[:2]:
        assert not any(map(verdicts(settled, month), CASES))


def test_a_doubt_gives_the_figures_the_cause_and_the_way_to_confirm(settled):
    message = settled.findings(LASTING, "2018-03")["doubtful_energy"]
    kwh = round(shaped("2018-03", "P", change=KWH * 4)["active_kwh"].sum())
    assert "the peak 4.0 ×" in message
    assert "1680 kW; 2018-02 had" in message
    assert "kW read as kWh?" in message
    assert f"`confirmed` event for 2018-03 with the value {kwh}." in message
    assert "kWh read as kW?" in settled.findings("kWh read as kW", "2018-03")["doubtful_energy"]
    zeros = settled.findings("zero from the 12th", "2018-03")["doubtful_zeros"]
    assert "from 2018-03-12 to 2018-03-31" in zeros


def test_a_doubted_month_is_no_measure_of_the_next(settled):
    april = verdicts(settled, "2018-04")
    assert april(LASTING) == {"doubtful_energy"}
    for mended in ("kWh read as kW", "all zero", "kW read as kWh in a first month"):
        assert april(mended) == set()


def test_a_rerun_is_unchanged_however_many_later_months_exist(settled):
    for month in ("2018-01", "2018-03"):
        settled.settle(month)
        assert settled.versions(month) == ["version=1"]
