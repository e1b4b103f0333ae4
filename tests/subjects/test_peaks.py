"""The peak is four times the largest quarter-hour's kWh. The earliest of equal ones counts."""

from tests.subjects.tables import settle
from tests.support.office import VN, load

# Every other quarter-hour has 10 kWh.
EXAMPLES = [
    # kWh by local time                              kW        at
    ({},                                             "40",     "04-01 00:00"),
    ({"2018-04-09 08:15": 25},                       "100",    "04-09 08:15"),
    ({"2018-04-09 08:15": 25, "2018-04-20": 25},     "100",    "04-09 08:15"),
    ({"2018-04-09 08:15": 25, "2018-04-20": 25.001}, "100.004", "04-20 00:00"),
    ({"2018-04-30 23:45": 12.5},                     "50",     "04-30 23:45"),
]  # fmt: skip


def test_peaks():
    results = settle("2018-04", [(VN, load("2018-04", 10, at=kwh)) for kwh, _, _ in EXAMPLES])
    found = [(row["peak_kw"], f"{row['peak_at']:%m-%d %H:%M}") for row in results]
    assert found == [example[1:] for example in EXAMPLES]
