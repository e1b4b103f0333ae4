"""After random edits of every input: if a month is current, a rerun changes no amount."""

import random
import re
import shutil

import polars as pl
import pytest

from sadzba import InputError
from sadzba.ledger.store import Ledger
from sadzba.pipeline import direct
from sadzba.pipeline.run import Job
from sadzba.pipeline.staleness import find_stale_months
from tests.support.office import ROOT, TRIAL, X2, Office, load
from transforms.common.month import Month

pytestmark = pytest.mark.slow

MONTHS = "2012-02", "2012-03", "2012-04"
FIRSTS = [f"{month}-01" for month in (*MONTHS, "2012-05")]
LASTS = ["2012-02-29", "2012-03-31", "2012-04-30", "2012-05-31"]
FEBRUARY, FROM_MARCH = {"valid_to": LASTS[0]}, {"valid_from": FIRSTS[1]}
NN = X2 | {"rate": "C2-X3", "breaker_a": 63, "mrk_kw": None, "rk_kw": None, "rk_type": None}
MONTHLY = X2 | {"point_id": "rolls", "rk_type": "1m"}
LEVY = {"operator": "plastika", "item": "excise", "value": 1.32}
TABLES = {
    "contracts": [
        X2 | FEBRUARY,
        X2 | FROM_MARCH,
        MONTHLY | FEBRUARY,
        MONTHLY | FROM_MARCH | {"rk_kw": None, "rk_type": None},
        TRIAL | {"point_id": "trial"} | FEBRUARY,
        TRIAL | {"point_id": "trial"} | FROM_MARCH,
        NN | {"point_id": "night", "rate": "C5-X3A", "nt_schedule": "S"},
        NN | {"point_id": "read", "metering": "register"} | FEBRUARY,
        NN | {"point_id": "read", "metering": "register"} | FROM_MARCH,
    ],
    "readings": [
        {"point_id": "read", "period_from": FIRSTS[0], "period_to": LASTS[0], "vt_kwh": 500},
        {"point_id": "read", "period_from": FIRSTS[1], "period_to": LASTS[2], "vt_kwh": 9000},
    ],
    "events": [{"point_id": "rolls", "month": MONTHS[1], "kind": "overrun_waived"}],
    "levies": [
        LEVY | {"valid_from": FIRSTS[0], "valid_to": LASTS[1]},
        LEVY | {"valid_from": FIRSTS[2]},
        LEVY | {"valid_from": FIRSTS[0], "group": "heavy", "value": 0.5},
    ],
    "nt_windows": [{"schedule": "S", "days": "all", "start": "22:00", "end": "06:00"}],
}
# P's March is ten times its February, so it is held as doubtful. So is the late, high reading.
LOADS = {"P": (10, 100, 10), "rolls": (130, 130, 130), "trial": (50, 40, 45), "night": (2, 2, 2)}
POINTS = [*LOADS, "read"]
VALUES = {
    "contracts": {
        "customer_id": ["B"], "valid_from": [*FIRSTS, "2012-03-15"], "valid_to": [*LASTS, None],
        "rk_kw": [None, 200, 450, "?"], "rk_type": ["1m", "3m"], "mrk_kw": [520, 900],
        "seasonal": [True], "trial": [True, False], "breaker_a": [25], "levy_groups": ["heavy"],
        "transformer_loss_pct": [4], "supply_per_mwh": [80], "point_id": POINTS,
        "reading_months": [1, 12],
    },
    "readings": {"vt_kwh": [450, 4000], "period_from": FIRSTS, "period_to": LASTS},
    "events": {"point_id": POINTS, "month": MONTHS, "kind": ["estimate_gaps", "overrun_waived"]},
    "levies": {"value": [0, 2.5], "item": ["nuclear_fund"], "valid_to": LASTS[2:]},
    "nt_windows": {"start": ["20:00"], "valid_from": FIRSTS, "valid_to": LASTS, "schedule": ["T"]},
}  # fmt: skip
SETTINGS = [
    "hold_doubtful = false",
    "hold_doubtful = true\nestimate_gaps = true",
    "hold_doubtful = true\n[doubts]\nenergy_times = 20\npeak_times = 20\nscale_times = 20",
]


def write_profile(office, month, point, kwh, rows=None):
    frame = load(month, kwh, point, at={f"{month}-02": kwh * 0.9})
    office.profiles(frame.head(rows or len(frame)), name=f"{month}-{point}.parquet")


def edit_table(office, dice):
    name = dice.choice(["contracts", "contracts", *TABLES])
    rows = pl.read_csv(office.file(f"{name}.csv"), infer_schema=False).to_dicts()
    index, column = dice.randrange(len(rows)), dice.choice(list(VALUES[name]))
    if len(rows) > 1 and dice.random() < 0.15:
        del rows[index]
    else:
        rows[index] |= {column: dice.choice(VALUES[name][column])}
    office.table(name, *dice.sample(rows, len(rows)))


def edit_profile(office, dice):
    month, point = dice.choice(MONTHS), dice.choice(list(LOADS))
    write_profile(office, month, point, dice.choice([10, 60, 100]), dice.choice([None, None, 2700]))


def edit_decision(office, dice):
    text = (ROOT / "tariffs/decisions/plastika-0135-2012.toml").read_text("utf-8")
    price = dice.choice(list(re.finditer(r"price\w* = \d+\.", text)))
    changed = f"{text[: price.end()]}1{text[price.end() + 1 :]}"
    office.file("tariffs/own.toml").write_text(changed, "utf-8")


def edit_settings(office, dice):
    office.file("settings.toml").write_text(dice.choice(SETTINGS))


def delete_month(office, dice):
    shutil.rmtree(office.ledger / f"month={dice.choice(MONTHS[:2])}", ignore_errors=True)


EDITS = [*[edit_table] * 6, *[edit_profile] * 3, edit_decision, edit_settings, delete_month]


def build_office(folder):
    office = Office(folder)
    for name, rows in TABLES.items():
        office.table(name, *rows)
    office.file("settings.toml").write_text("hold_doubtful = true")
    for point, loads in LOADS.items():
        for month, kwh in zip(MONTHS, loads, strict=True):
            write_profile(office, month, point, kwh)
    office.backfill(MONTHS[0], MONTHS[-1])
    held = office.read("findings").filter(severity="held").select("month", "point_id")
    assert set(held.rows()) == {(MONTHS[1], "P"), (MONTHS[1], "read"), (MONTHS[2], "read")}
    return office


def check_edits(office, seed):
    """Edit, settle a month again, edit, and rerun each current month. Return how many there are."""
    dice = random.Random(seed)
    dice.choice(EDITS)(office, dice)
    if dice.random() < 0.6:
        office.settle(dice.choice(MONTHS[:2]))
    if dice.random() < 0.3:
        dice.choice(EDITS)(office, dice)
    ledger = Ledger.open(office.ledger)
    try:
        stale = [entry.month for entry in find_stale_months(ledger, office.data)]
    except InputError:
        return 0  # The edit made a table unusable, so no month is called current.
    current = [month for month in ledger.months() if month not in stale]
    for month in current:
        rerun = direct.settle(Job(office.data, office.ledger, dry_run=True), month)
        changes = rerun.version.table("corrections")
        assert rerun.status == "unchanged" or changes.is_empty(), (seed, month, changes)
    return len(current)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return build_office(tmp_path_factory.mktemp("original"))


def copy_of(original, folder):
    shutil.copytree(original.folder, folder, dirs_exist_ok=True)
    return Office(folder)


def test_a_current_month_keeps_its_amounts_in_a_rerun(original, tmp_path):
    counts = [check_edits(copy_of(original, tmp_path / str(seed)), seed) for seed in range(8)]
    assert 0 < sum(counts) < len(counts) * len(MONTHS), "some months are current, and some stale"


@pytest.mark.parametrize("cells", [{"customer_id": "B"}, {"rk_kw": 200}, {"seasonal": True}])
def test_a_doubted_month_follows_a_correction_of_the_contract_before_it(original, tmp_path, cells):
    office = copy_of(original, tmp_path)
    first, *others = TABLES["contracts"]
    office.contracts(first | cells, *others)
    office.settle(MONTHS[0])
    stale = find_stale_months(Ledger.open(office.ledger), office.data)
    assert Month.parse(MONTHS[1]) in [entry.month for entry in stale]
