"""The first stage: files become validated tables."""

from flows.basics.text import counted
from flows.inputs import folder
from flows.inputs.folder import Inputs
from flows.stages.run import Run
from flows.stages.stage import stage


def _size(inputs: Inputs) -> str:
    rows, files = len(inputs.tables.contracts.valid), len(inputs.profiles.files)
    return f"{counted(rows, 'contract row')} and {counted(files, 'profile file')}"


@stage(_size)
def read_inputs(run: Run) -> Inputs:
    return folder.read_inputs(run.job.data)
