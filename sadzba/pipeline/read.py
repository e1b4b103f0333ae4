"""The first stage: files become validated tables."""

from sadzba.common.text import format_count
from sadzba.inputs import folder
from sadzba.inputs.folder import Inputs
from sadzba.pipeline.run import Run
from sadzba.pipeline.stage import stage


def _size(inputs: Inputs) -> str:
    rows, files = len(inputs.tables.contracts.valid), len(inputs.profiles.files)
    return f"{format_count(rows, 'contract row')} and {format_count(files, 'profile file')}"


@stage(_size)
def read_inputs(run: Run) -> Inputs:
    return folder.read_inputs(run.job.data)
