"""Contracts and decisions become the month's spans."""

from sadzba.common.text import format_count
from sadzba.inputs.folder import Inputs
from sadzba.ledger.checksums import checksumming
from sadzba.pipeline.run import Run
from sadzba.pipeline.stage import stage
from transforms import settlement
from transforms.settlement import Draft


def _size(draft: Draft) -> str:
    points = draft.spans["point_id"].n_unique()
    return f"{format_count(len(draft.spans), 'span')} of {format_count(points, 'point')}"


@stage(_size)
def build_spans(run: Run, inputs: Inputs) -> Draft:
    with checksumming(inputs.profiles.touching(run.month)):
        return settlement.draft_of(run.month, inputs.tables).noting(inputs.findings)
