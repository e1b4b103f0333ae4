"""The measures are held against the months before."""

from flows.basics.text import counted
from flows.inputs.folder import Inputs
from flows.stages.floors import with_floors
from flows.stages.measure import Metered
from flows.stages.run import Run
from flows.stages.stage import stage
from transforms.settlement import Draft


def _size(draft: Draft) -> str:
    return counted(len(draft.findings), "finding")


@stage(_size)
def check_measures(run: Run, inputs: Inputs, metered: Metered) -> Draft:
    return with_floors(
        metered.draft, inputs.profiles, run.ledger.determinants, run.job.estimate_gaps, run.workers
    )
