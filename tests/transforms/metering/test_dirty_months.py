"""Many faults a point, at month, span and clock-change edges, against a plain loop."""

import pytest

from flows.profiles import measuring, rereading
from tests.support.dirty_profiles import Dirty, assert_settles_as_expected

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("month", "order", "estimate"),
    [
        ("2018-03", "point_id", True),
        ("2018-10", "interval_start", True),
        ("2018-10", None, False),
        ("2019-02", None, True),
    ],
)
def test_any_order_and_cut_gives_what_a_plain_loop_does(
    office, monkeypatch, month, order, estimate
):
    monkeypatch.setattr(measuring, "SHARD_ROWS", 15_000)
    monkeypatch.setattr(rereading, "BATCH_ROWS", 4000)
    monkeypatch.setattr(rereading, "PIECE_ROWS", 2000)
    dirty = Dirty(month, seed=f"{month} {order}", points=12)
    dirty.write(office, order)
    assert_settles_as_expected(dirty, office, estimate)
