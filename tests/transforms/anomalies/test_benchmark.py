"""The benchmark's two figures, on a few of its loads."""

from importlib.util import find_spec

import polars as pl
import pytest

from benchmarks.doubts.__main__ import verdicts
from benchmarks.doubts.cases import FAULTY, SOUND
from benchmarks.doubts.shapes import OTHER_HALF, shapes
from schemas.settings import Thresholds


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("simbench"), reason="the extra `bench` brings the loads")
def test_nearly_all_faulty_months_are_flagged_and_hardly_any_sound_one(tmp_path):
    loads = [it for it in shapes(None, seed=1) if it.group == OTHER_HALF][::3]
    rows = verdicts(tmp_path, loads, {"default": Thresholds()}, seed=1).filter(trial="default")

    def flagged(cases):
        return rows.filter(pl.col("case").is_in(list(cases)))["codes"].is_not_null().mean()

    assert flagged(FAULTY) >= 0.97
    assert flagged(SOUND) <= 0.03
