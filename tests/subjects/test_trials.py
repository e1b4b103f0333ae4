"""0135/2012/E I h): a trial's RK is the highest of its peak, the RK before, and 20 % of MRK.

MRK is 600 kW, and each kW costs the monthly price of 7.2276 EUR. The trials begin in March.
"""

import polars as pl

from tests.subjects.tables import pick, settle
from tests.support.office import TRIAL, load

EXAMPLES = [
    # peak in                  billed in April
    # March  April  RK     capacity   rk_overrun
    (40,     80,    "120", "867.31",  None),  # 20 % of MRK
    (40,     200,   "200", "1445.52", None),  # April's peak
    (300,    200,   "300", "2168.28", None),  # March's RK
    (300,    400,   "400", "2891.04", None),
]  # fmt: skip


def test_trials():
    contract = TRIAL | {"valid_from": "2012-03-01"}
    points = [
        (contract, pl.concat([load("2012-03", march / 4), load("2012-04", april / 4)]))
        for march, april, *_ in EXAMPLES
    ]
    found = pick(settle("2012-04", points), "billed_rk_kw", "capacity", "rk_overrun")
    assert found == [example[2:] for example in EXAMPLES]
