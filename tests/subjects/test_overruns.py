"""0108/2018/E 1.2.15: a kW above RK costs 5 × 4.9015 EUR, and a kW above MRK 15 × 6.8621 EUR."""

from tests.subjects.tables import pick, settle
from tests.support.office import VN, load

# MRK is 600 kW.
EXAMPLES = [
    # RK  peak  rk_overrun  mrk_overrun
    (500, 500,  None,       None),
    (500, 520,  "490.15",   None),       # 20 × 24.5075
    (500, 600,  "2450.75",  None),       # 100 × 24.5075
    (500, 610,  "2695.83",  "1029.32"),  # 110 × 24.5075, and 10 × 102.9315
    (600, 610,  None,       "1029.32"),  # with RK = MRK, only the MRK overrun (1.2.17)
]  # fmt: skip


def test_overruns():
    points = [(VN | {"rk_kw": rk}, load("2018-04", peak / 4)) for rk, peak, _, _ in EXAMPLES]
    found = pick(settle("2018-04", points), "rk_overrun", "mrk_overrun")
    assert found == [example[2:] for example in EXAMPLES]
