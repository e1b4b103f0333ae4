"""tg φ is the month's inductive kvarh divided by its kWh, rounded to three decimals."""

from tests.subjects.tables import pick, settle
from tests.support.office import VN, load

EXAMPLES = [
    # in each quarter-hour
    # kWh  kvarh  tg φ
    (10,   0,     "0"),
    (10,   3.46,  "0.346"),
    (10,   3.464, "0.346"),
    (10,   3.465, "0.347"),  # a half rounds up
    (30,   20,    "0.667"),
    (10,   25,    "2.5"),
]  # fmt: skip


def test_tg_phi():
    points = [
        (VN, load("2018-04", kwh, inductive_kvarh=float(kvarh))) for kwh, kvarh, _ in EXAMPLES
    ]
    assert pick(settle("2018-04", points), "tg_phi") == [example[2:] for example in EXAMPLES]
