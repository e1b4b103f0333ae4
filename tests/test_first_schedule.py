"""Does what docs/first-schedule.md says, with real processes, and compares their output with it."""

import os
import shlex
import subprocess
import sys
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path

import httpx
import polars as pl
import pytest

from tests.support.manual import is_as_shown, list_commands, list_steps
from tests.support.office import ROOT, SADZBA
from tests.support.processes import environment, eventually, free_port


class Terminal:
    """Runs the page's commands in a folder. The server gets a free port in place of 4200."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.port = folder, stack, str(free_port())
        self.variables = environment(
            folder / "home",
            PATH=f"{Path(SADZBA).parent}{os.pathsep}{os.environ['PATH']}",
            DO_NOT_TRACK="1",
            PREFECT_RUNNER_POLL_FREQUENCY="1",
        )

    def run(self, *words):
        result = subprocess.run(
            words, cwd=self.folder, env=self.variables, capture_output=True, text=True, timeout=300
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def type(self, command):
        words = shlex.split(command.replace("4200", self.port))
        if words[0] == "export":
            self.variables.update([words[1].split("=")])
            return ""
        return self.serve(words) if words[1] == "serve" else self.run(*words)

    def serve(self, words):
        log = self.folder / "serve.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*words, "--port", self.port],
                cwd=self.folder,
                env=self.variables,
                stdout=output,
                stderr=output,
            )
        self.stack.enter_context(process)
        self.stack.callback(process.terminate)
        eventually(lambda: process.poll() is not None or "Ctrl-C" in log.read_text(), 600)
        return log.read_text().replace(self.port, "4200")

    def list_run_names(self):
        url = f"{self.variables['PREFECT_API_URL']}/flow_runs/filter"
        completed = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
        answer = httpx.post(url, json=completed, trust_env=False, timeout=60)
        return answer.is_success and {run["name"] for run in answer.json()}


@pytest.mark.slow
def test_the_data_engineers_path_ends_in_corrected_delta_tables(tmp_path):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    with ExitStack() as stack:
        terminal = Terminal(tmp_path, stack)
        for kind, file, text, _ in list_steps("docs/first-schedule.md"):
            if file:
                (tmp_path / file).write_text(text, "utf-8")
            elif kind == "python":
                terminal.run(sys.executable, "-c", text)
            elif kind == "console":
                for command, shown in list_commands(text):
                    output = terminal.type(command)
                    assert is_as_shown(output, shown), output
        names = eventually(terminal.list_run_names)
    assert {"ingest", "settle-2012-04", "publish", "backfill-stale"} <= names
    assert any(name.startswith("close-on-") for name in names)
    lines = pl.read_delta(str(tmp_path / "lake/invoice_lines"))
    capacity = lines.filter(point_id="foundry", item="capacity")
    # 800 kW at 5.3421.
    assert capacity.select("version", "amount").rows() == [(2, Decimal("4273.68"))] * 3
