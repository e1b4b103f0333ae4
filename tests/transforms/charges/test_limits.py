"""Points with no breaker on record, traction, and the largest values that the tables allow."""

from decimal import Decimal

import pytest

from sadzba.inputs.decisions import read_shipped_decisions
from schemas.inputs import MAX_INTERVAL_KWH, MAX_KW, MAX_KWH, MAX_PRICE
from schemas.names import LEVY_ITEMS
from tests.support.office import NN, VN, Office, cents, load

BARE = NN | {"breaker_a": None}
REGISTER = BARE | {"metering": "register"}
MEMBER = VN | {"traction_group": "G", "blocked_heating": True}
POINTS = {
    "one phase": BARE | {"phases": 1},
    "64 A": BARE | {"mrk_kw": 42},
    "64 A at C1": BARE | {"mrk_kw": 42, "rate": "C1"},
    "184 A on one phase": BARE | {"mrk_kw": 40, "phases": 1},
    "an RK alone": BARE | {"rk_kw": 30},
    "heated 1": MEMBER,
    "heated 2": MEMBER,
}


@pytest.fixture(scope="module")
def mondi(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("mondi"))
    office.contracts(*(row | {"point_id": it} for it, row in POINTS.items()))
    office.profiles(
        *(
            load(
                point=it,
                at={"2018-01-02": 125 if "heated" in it else 15},
                band="NT",
                export_kwh=0.0,
            )
            for it in POINTS
        )
    )
    assert office.settle().status == 0
    return office


@pytest.mark.parametrize(
    ("point", "amounts"),
    [
        ("one phase", {"capacity": "16.05"}),
        ("64 A", {"capacity": "20.38", "mrk_overrun": "531.36"}),
        # 64 × 0.12 = 7.68 is cheaper than 3 × 63 A.
        ("64 A at C1", {"capacity": "8.03", "mrk_overrun": "531.36"}),
        ("184 A on one phase", {"capacity": "18.40", "mrk_overrun": "590.40"}),
        ("an RK alone", {"capacity": "13.73", "rk_overrun": "295.20"}),
        # 1 MW together, though in NT.
        ("heated 1", {"capacity": "4901.50"}),
        ("heated 2", {}),
    ],
)
def test_capacity_and_overruns(mondi, point, amounts):
    billed = mondi.items(point)
    del billed["distribution"], billed["losses"]
    assert billed == {item: Decimal(it) for item, it in amounts.items()}


def write_dearest_levies(office):
    levies = dict.fromkeys(LEVY_ITEMS, MAX_PRICE) | {"vat": 100}
    since = {"operator": "mondi", "valid_from": "2018-01-01"}
    office.table("levies", *(since | {"item": it, "value": levies[it]} for it in levies))


def test_energy_and_levies_at_their_maxima_are_billed_exactly(office):
    largest = {"mrk_kw": MAX_KW, "rk_kw": MAX_KW, "transformer_loss_pct": 4}
    supplied = {"supply_per_mwh": MAX_PRICE}
    office.contracts(
        VN | largest | supplied, *(REGISTER | supplied | {"point_id": it} for it in "RS")
    )
    write_dearest_levies(office)
    most = {"vt_kwh": MAX_KWH, "nt_kwh": MAX_KWH}
    days = [("R", "2018-01-01", "2018-10-31"), *(("S", *[f"2018-10-0{it}"] * 2) for it in (1, 2))]
    office.table(
        "readings",
        *(most | {"point_id": it, "period_from": a, "period_to": b} for it, a, b in days),
    )
    office.profiles(load("2018-10", MAX_INTERVAL_KWH, inductive_kvarh=float(MAX_INTERVAL_KWH)))
    assert office.settle("2018-10").status == 3
    for point, mwh in (("P", 2980 * 1040), ("R", 2_000_000)):
        items = office.items(point)
        assert {items[it] for it in (*LEVY_ITEMS, "supply")} == {mwh * MAX_PRICE}
        assert office.amounts()["2018-10", point, "A", "vat"] == sum(items.values())
    assert "amount_too_large" in office.findings("S")


def test_a_price_that_no_amount_can_hold_stops_only_its_own_points(office):
    (text,) = (it.text for it in read_shipped_decisions() if it.decision.operator == "mondi")
    dear = text.replace('10.5200, unit = "MWh"', '1000000, unit = "kWh"')
    office.file("tariffs/dear.toml").write_text(dear, "utf-8")
    office.contracts(VN | {"mrk_kw": 5000, "rk_kw": 5000}, NN | {"point_id": "Q"})
    office.profiles(load(kwh=1000), load(point="Q"))
    assert office.settle().status == 3
    assert "2976000 kWh" in office.findings()["amount_too_large"]
    assert office.items("Q")["distribution"] == cents(Decimal("2.976") * Decimal("67.48"))
