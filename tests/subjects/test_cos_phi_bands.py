"""0108/2018/E 4.5 gives each tg φ a band, and 4.3.8 the base that the band's percentage is of.

Each point takes a steady 40 kW in April, which is 28.8 MWh. So the base is, in EUR:

    peak          40 × 4.9015                  =   196.06
    distribution  28.8 × 10.52, rounded        =   302.98
    energy        28.8 × (40.6814 − 5.9109)    = 1,001.3904
                                                 1,500.4304
"""

from tests.subjects.tables import pick, settle
from tests.support.office import VN, load

EXAMPLES = [
    # kvarh per 10 kWh  cos φ   percent  surcharge
    (3.46,              "0.95", "0",     None),
    (3.47,              "0.94", "1.12",  "16.8"),
    (3.79,              "0.94", "1.12",  "16.8"),
    (3.80,              "0.93", "2.26",  "33.91"),
    (5.00,              "0.89", "7.1",   "106.53"),
    (20.0,              "0.45", "100",   "1500.43"),  # beyond the table: 1 / √(1 + 2²)
]  # fmt: skip


def test_cos_phi_bands():
    points = [(VN, load("2018-04", 10, inductive_kvarh=kvarh)) for kvarh, *_ in EXAMPLES]
    found = pick(settle("2018-04", points), "cos_phi", "surcharge_percent", "power_factor")
    assert found == [example[1:] for example in EXAMPLES]
