"""A meter behind the transformer: 0108/2018/E 1.4.6 adds kWh, and the table in 4.4 adds kvarh.

Each point measures 28,800 kWh and no kvarh in April. The table's cells count 24 times.
"""

from tests.subjects.tables import pick, settle
from tests.support.office import VN, load

EXAMPLES = [
    # loss %  kVA  steel  billed kWh  peak  added kvarh  tg φ
    (None,    630, "old", "28800",    "40", None,        "0"),      # metered before it
    (4,       630, "old", "29952",    "40", "23928",     "0.799"),  # 997 × 24
    (2,       630, "new", "29376",    "40", "5520",      "0.188"),  # 230 × 24
    (4,       500, "old", "29952",    "40", "16368",     "0.546"),  # the row of 400 kVA: 682 × 24
    (4,       160, "old", "29952",    "40", None,        "0"),      # under 250 kVA
]  # fmt: skip


def test_transformer_losses():
    columns = ("transformer_loss_pct", "transformer_kva", "transformer_steel")
    profile = load("2018-04", 10, inductive_kvarh=0.0)
    points = [
        (VN | {"transformer_kv": 22} | dict(zip(columns, example, strict=False)), profile)
        for example in EXAMPLES
    ]
    found = pick(settle("2018-04", points), "billed_kwh", "peak_kw", "transformer_kvarh", "tg_phi")
    assert found == [example[3:] for example in EXAMPLES]
