"""Many faults a point, at month, span and clock-change edges, against a plain loop."""

import pytest

from sadzba.profiles import measuring, second_read
from tests.support.dirty_profiles import Dirty, assert_settles_as_expected
from transforms.metering import gaps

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
    monkeypatch.setattr(second_read, "BATCH_ROWS", 4000)
    monkeypatch.setattr(second_read, "PIECE_ROWS", 2000)
    dirty = Dirty(month, seed=f"{month} {order}", points=12)
    dirty.write(office, order)
    assert_settles_as_expected(dirty, office, estimate)


def test_no_figure_or_message_depends_on_the_size_of_the_pieces(office, monkeypatch):
    Dirty("2018-10", seed="pieces", points=12).write(office, "interval_start")
    assert office.settle("2018-10", "--estimate-gaps").status == 3
    assert {"gap", "gap_estimated", "conflict"} <= set(office.read("findings")["code"])
    monkeypatch.setattr(measuring, "SHARD_ROWS", 4000)
    monkeypatch.setattr(second_read, "BATCH_ROWS", 500)
    monkeypatch.setattr(second_read, "PIECE_ROWS", 300)
    monkeypatch.setattr(gaps, "_GAPS_AT_ONCE", 50)
    assert "version 1 (unchanged)" in office.settle("2018-10", "--estimate-gaps").out
