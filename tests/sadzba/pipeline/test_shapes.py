"""After each stage the spans have exactly the columns that are declared for it."""

import pytest

from sadzba.pipeline.check import check_measures
from sadzba.pipeline.measure import measure_profiles
from sadzba.pipeline.read import read_inputs
from sadzba.pipeline.run import Job, Run
from sadzba.pipeline.spans import build_spans
from sadzba.profiles.workers import Workers
from schemas import spans
from tests.support.office import ROOT
from transforms.charges.pricing import price
from transforms.common.month import Month


@pytest.mark.parametrize("month", [Month(2018, 1), Month(1999, 1)], ids=["full", "empty"])
def test_each_stage_leaves_its_declared_shape(month, tmp_path):
    run = Run.of(Job(ROOT / "tests/cases/rules-mondi/data", tmp_path), month, Workers())
    inputs = read_inputs(run)
    draft = build_spans(run, inputs)
    assert dict(draft.spans.schema) == spans.CONTRACTED
    metered = measure_profiles(run, inputs, draft)
    assert dict(metered.draft.spans.schema) == spans.MEASURED
    checked = check_measures(run, inputs, metered)
    assert dict(checked.spans.schema) == spans.CHECKED
    assert dict(price(checked.spans, inputs.tables.book).spans.schema) == spans.PRICED
