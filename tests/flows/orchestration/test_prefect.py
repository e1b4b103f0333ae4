"""Runs as Prefect flows, against the real server that `sadzba serve` starts."""

import json
import signal
import socket
import sqlite3
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import psutil
import pytest

from tests.sadzba.invoicing.desk import Desk
from tests.support.browser import browser_page
from tests.support.office import ROOT, SADZBA, VN, ZONE, Office, load
from tests.support.processes import environment, eventually
from tests.support.served import Served, dead_proxy

pytestmark = pytest.mark.slow
STAGES = {
    "read inputs",
    "build spans",
    "measure profiles",
    "check measures",
    "price",
    "commit",
    "publish artifacts",
}
PROCESS_TEMPLATE = {
    "job_configuration": {"env": "{{ env }}"},
    "variables": {"type": "object", "properties": {"env": {"type": "object", "default": {}}}},
}
HOSTILE = (
    "<img src=x>|[link](http://127.0.0.1/x) **bold** www.example.org https://example.org/a_b "
    "a@example.org"
)
# Runs the command with a first read of the inputs that fails as a network disk might.
FLAKY = """
import errno, sys
from flows.cli import main
from sadzba.inputs import folder as reader
real, faults = reader.read_inputs, [OSError(errno.EIO, "Input/output error")]
def flaky(folder):
    if faults:
        raise faults.pop()
    return real(folder)
reader.read_inputs = flaky
sys.exit(main(sys.argv[1:]))
"""
# Runs each of the commands as a notebook does: in a running event loop, with no binary output.
NOTEBOOK = """
import asyncio, contextlib, io, json, sys
from flows.cli import main
async def cell(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        return main(command), out.getvalue()
print(json.dumps([asyncio.run(cell(it)) for it in json.loads(sys.argv[1])]))
"""


def command(office, home, *arguments, program=(SADZBA,), **settings):
    name, *flags = arguments
    result = subprocess.run(
        [*program, name, office.data, "--ledger", office.ledger, *flags],
        env=environment(home, **settings),
        capture_output=True,
        text=True,
    )
    assert "Traceback" not in result.stderr
    return result


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Two `serve` started together, behind a proxy that lets nothing through."""
    with dead_proxy() as proxy:
        served = Served(tmp_path_factory.mktemp("served"), proxy)
        try:
            served.await_start()
            yield served
        finally:
            served.stop()


@pytest.fixture(scope="module")
def held_run(served, tmp_path_factory):
    """A run from the command line, which finds the server by itself."""
    office = Office(tmp_path_factory.mktemp("held"))
    office.contracts(
        VN | {"point_id": HOSTILE}, *(VN | {"point_id": f"gap{it}"} for it in range(50))
    )
    for peak in (100, 137.5):
        office.profiles(load("2019-05", point=HOSTILE, at={"2019-05-06 08:00": peak}))
        result = (
            office.settle("2019-05")
            if peak == 100
            else command(office, served.home, "settle", "--month", "2019-05")
        )
    assert (result.returncode, "embedded" in result.stderr) == (3, False)
    (run,) = served.runs("settle-2019-05")
    manifest = json.loads((office.ledger / "month=2019-05/version=2/manifest.json").read_text())
    assert manifest["flow_run"] == {"id": run["id"], "name": "settle-2019-05"}
    return run


def test_the_embedded_server_records_every_task_on_a_first_run(office):
    office.contracts(VN)
    office.profiles(load())
    with dead_proxy() as proxy:
        result = command(office, office.folder / "home", "settle", "--month", "2018-01", **proxy)
    assert result.returncode == 0
    assert "--direct skips it" in result.stderr
    recorded = sqlite3.connect(office.folder / "home" / "prefect.db").execute(
        "select name, state_type from task_run"
    )
    assert dict(recorded) == dict.fromkeys(STAGES, "COMPLETED")
    assert list((office.folder / "home").glob("storage/*")) == []


def test_an_unreachable_server_is_said_plainly(office):
    office.contracts(VN)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        result = command(office, office.folder, "settle", "--month", "2018-01", PREFECT_API_URL=url)
    assert (result.returncode, office.ledger.exists()) == (1, False)
    assert f"{url} is unreachable" in result.stderr


def test_the_schedule_is_the_tenth_at_six_in_bratislava(served):
    deployment = {"id": {"any_": [served.deployment("sadzba-settle")["id"]]}}
    runs = eventually(
        lambda: served.post(
            "/flow_runs/filter",
            deployments=deployment,
            flow_runs={"state": {"name": {"any_": ["Scheduled"]}}},
        )
    )
    starts = [datetime.fromisoformat(it["expected_start_time"]).astimezone(ZONE) for it in runs]
    assert {(it.day, it.hour, it.minute) for it in starts} == {(10, 6, 0)}
    assert f"Next run: {min(starts):%Y-%m-%d} 06:00" in served.log.read_text()


def test_a_second_serve_has_its_own_schedule_on_the_same_server(served):
    assert served.url in served.second_log.read_text()
    assert served.deployment("sadzba-settle", "second")["parameters"]["settle_stale"] is True
    assert served.deployment("sadzba-settle")["parameters"]["settle_stale"] is False


def test_another_folder_cannot_take_the_schedule_of_a_living_serve(served, office):
    office.contracts(VN)
    result = command(office, served.home, "serve")
    assert (result.returncode, "Give this one another with --name" in result.stderr) == (2, True)
    assert served.deployment("sadzba-settle")["parameters"]["data"] == str(served.office.data)


def test_a_late_run_settles_the_month_before_its_scheduled_time(served):
    # In Bratislava it is already March.
    due = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2018-02-28T23:30:00Z"}}
    run = served.post(
        f"/deployments/{served.deployment('sadzba-settle')['id']}/create_flow_run", state=due
    )
    run = served.finished(run)
    assert (run["name"], run["state_name"]) == ("settle-2018-02", "Completed")
    assert served.office.versions("2018-02") == ["version=1"]


def test_a_backfill_is_a_parent_with_a_child_per_month(served):
    months = {"first_month": "2018-03", "last_month": "2018-04"}
    run = served.post(
        f"/deployments/{served.deployment('sadzba-backfill')['id']}/create_flow_run",
        parameters=months,
    )
    parent = served.finished(run)
    children = served.post(
        "/flow_runs/filter", flow_runs={"parent_flow_run_id": {"any_": [run["id"]]}}
    )
    assert (parent["name"], parent["state_name"]) == ("backfill-2018-03-to-2018-04", "PointsHeld")
    assert {it["name"]: it["state_name"] for it in children} == {
        "settle-2018-03": "Completed",
        "settle-2018-04": "PointsHeld",
    }
    assert "| 2018-04 | new | 1 | 0 | 1 |" in served.of_run("artifacts", run)[0]["data"]
    assert all(child["name"][-7:] in child["tags"] for child in children)
    eventually(lambda: "2018-04: version 1 (new), 0 invoices, 1 point held" in served.logs(run))


def test_held_points_end_in_a_state_that_an_automation_can_match(served, held_run):
    assert held_run["state_name"] == "PointsHeld"
    wanted = {
        "event": {"name": ["prefect.flow-run.PointsHeld"]},
        "resource": {"id": [f"prefect.flow-run.{held_run['id']}"]},
    }
    assert eventually(lambda: served.post("/events/filter", filter=wanted)["total"]) == 1


def test_a_run_has_a_task_and_a_log_line_per_stage(served, held_run):
    eventually(lambda: {it["name"] for it in served.of_run("task_runs", held_run)} == STAGES)
    assert "measure profiles: 2,976 rows" in served.logs(held_run)


def test_each_task_is_drawn_after_those_whose_results_it_takes(served, held_run):
    eventually(lambda: len(served.of_run("task_runs", held_run)) == len(STAGES))
    tasks = served.of_run("task_runs", held_run)
    names = {it["id"]: it["name"] for it in tasks}
    edges = {
        it["name"]: {names[up["id"]] for ups in it["task_inputs"].values() for up in ups}
        for it in tasks
    }
    assert edges == {
        "read inputs": set(),
        "build spans": {"read inputs"},
        "measure profiles": {"read inputs", "build spans"},
        "check measures": {"read inputs", "measure profiles"},
        "price": {"check measures"},
        "commit": {"read inputs", "build spans", "check measures", "price"},
        "publish artifacts": {"commit"},
    }


@pytest.mark.parametrize("flow", ["sadzba-settle", "sadzba-backfill", "sadzba-close"])
def test_each_parameter_is_described(served, flow):
    parameters = served.deployment(flow)["parameter_openapi_schema"]["properties"]
    assert {"data", "ledger", "estimate_gaps", "dask"} < parameters.keys()
    assert [name for name, it in parameters.items() if not it.get("description")] == []


def test_the_artifacts_are_read_back_through_the_api(served, held_run):
    pages = {
        it["key"].removeprefix("sadzba-2019-05-"): it["data"]
        for it in served.of_run("artifacts", held_run)
    }
    assert "| capacity | 2,450.75 | EUR |" in pages["totals"]
    assert "| rk_overrun | 50.000 | 1,225.38 |" in pages["largest"]
    assert "| held | gap | 50 |" in pages["findings"]
    assert "30 more are not shown." in pages["findings"]
    assert "| 0.00 | 1,225.38 | 1,225.38 |" in pages["corrections"]


def test_the_ui_shows_the_state_and_users_text_as_text(served, held_run):
    (artifact,) = (
        page
        for page in served.of_run("artifacts", held_run)
        if page["key"] == "sadzba-2019-05-largest"
    )
    with browser_page() as page:
        page.goto(f"{served.url}/runs/flow-run/{held_run['id']}")
        page.get_by_text("PointsHeld").first.wait_for()
        page.goto(f"{served.url}/artifacts/artifact/{artifact['id']}")
        cell = page.get_by_role("cell", name="bold").first
        assert (cell.inner_text(), cell.locator("img, a, strong").count()) == (HOSTILE, 0)


def test_doubts_show_in_the_state_the_log_an_artifact_and_an_event(served, office):
    """The run goes on to the month that a late correction has made stale."""
    office.contracts(VN)
    office.profiles(load("2020-05"), load("2020-06", at={"2020-06-08 08:00": 1000}))
    office.settle("2020-05")
    office.profiles(load("2020-05", 1.5, revision=1).head(4), name="late.parquet")
    parameters = {"data": str(office.data), "ledger": str(office.ledger), "month": "2020-06"}
    run = served.post(
        f"/deployments/{served.deployment('sadzba-settle')['id']}/create_flow_run",
        parameters=parameters | {"settle_stale": True},
    )
    run = served.finished(run)
    assert run["state_name"] == "PointsDoubtful"
    assert "0 points held, 1 doubtful. Then the stale ones: " in run["state"]["message"]
    assert office.versions("2020-05") == ["version=1", "version=2"]
    eventually(lambda: "P  doubtful_spike" in served.logs(run))
    pages = {it["key"]: it["data"] for it in served.of_run("artifacts", run)}
    assert "| P | warning | doubtful_spike |" in pages["sadzba-2020-06-findings"]
    assert "| 2020-05 | profiles/late.parquet" in pages["sadzba-2020-06-corrections"]
    wanted = {
        "event": {"name": ["sadzba.month.doubtful"]},
        "resource": {"id": ["sadzba.month.2020-06"]},
    }
    events = eventually(lambda: served.post("/events/filter", filter=wanted)["events"])
    assert events[0]["payload"]["first_points"] == ["P"]


def test_a_dry_backfill_in_a_notebook_builds_on_its_months_and_writes_nothing(served, office):
    office.contracts(VN)
    office.profiles(load("2020-08"), load("2020-09", 10))
    months = ["--from", "2020-08", "--to", "2020-09", "--ledger", str(office.ledger)]
    commands = [["backfill", str(office.data), *months, "--dry-run"]]
    program = [sys.executable, "-c", NOTEBOOK, json.dumps(commands)]
    result = subprocess.run(program, env=environment(served.home), capture_output=True, check=True)
    ((status, out),) = json.loads(result.stdout)
    assert (status, office.ledger.exists()) == (0, False)
    assert "2020-09  P  doubtful_energy" in out
    (run,) = served.runs("dry-backfill-2020-08-to-2020-09")
    assert run["state_name"] == "DryRun"


def test_a_passing_fault_is_retried_and_bad_input_is_not(served, office):
    office.contracts(VN)
    office.profiles(load("2020-01"))
    flaky = command(
        office, served.home, "settle", "--month", "2020-01", program=(sys.executable, "-c", FLAKY)
    )
    assert (flaky.returncode, flaky.stderr.count("Trying again")) == (0, 1)
    office.file("contracts.csv").write_text("point_id\n")
    refused = command(office, served.home, "settle", "--month", "2020-02")
    assert (refused.returncode, refused.stderr.count("Trying again")) == (2, 0)
    (run,) = served.runs("settle-2020-02")
    assert run["state_name"] == "Failed"
    assert "missing column" in served.logs(run)
    assert "Traceback" not in served.logs(run)


def test_issuing_is_recorded_on_a_server_that_is_already_there(served, tmp_path):
    desk = Desk(tmp_path)
    desk.bill({"P": 100, "Q": (100, {"customer_id": "unlisted"})})
    flags = ("--month", "2026-10", "--date", "2026-11-05", "--output", desk.output)
    result = command(desk, served.home, "issue", *flags)
    assert result.returncode == 3 and "issued 1 invoice" in result.stdout
    [run] = served.runs("issue-2026-10")
    assert served.finished(run)["state_name"] == "PointsLeftOut"
    desk.vat(19)
    refused = command(desk, served.home, "issue", *flags)
    assert refused.returncode == 2 and "stale" in refused.stderr


def test_a_close_fails_for_a_month_that_is_all_held_and_hides_no_other_portfolio(served, office):
    office.contracts(VN)
    load("2018-03").write_parquet(office.file("inbox/march.parquet"))
    office.settle("2018-02")
    flags = ("--month", "2018-03", "--publish-to", office.folder / "lake")
    assert command(office, served.home, "close", *flags).returncode == 1
    (run,) = served.runs("close-2018-03")
    assert (run["state_type"], "2018-03" in run["tags"]) == ("FAILED", True)
    assert "2018-02 has 1 of 1 points held" in run["state"]["message"]
    children = served.post(
        "/flow_runs/filter", flow_runs={"parent_flow_run_id": {"any_": [run["id"]]}}
    )
    assert {child["name"] for child in children} == {"ingest", "settle-2018-03", "publish"}
    (portfolio,) = set(run["tags"]) - {"2018-03"}
    assert all(portfolio in child["tags"] for child in children)
    latest = {page["key"]: page["data"] for page in served.post("/artifacts/latest/filter")}
    (files,) = (text for key, text in latest.items() if key.endswith("-ingest"))
    assert "| march.parquet | imported | 1 | P | 2018-03-01 00:00 |" in files
    # The backfill above settled the same month for the served folder.
    assert len([key for key in latest if key.endswith("-2018-03-totals")]) == 3


def test_prefect_yaml_runs_on_a_worker_and_keeps_no_ledger_in_its_folder(served, office):
    office.contracts(VN)
    office.profiles(load("2021-01"))
    settings = {"PREFECT_API_URL": f"{served.url}/api", "SADZBA_DATA": str(office.data)}
    text = (ROOT / "prefect.yaml").read_text()
    # The served deployments have the same name.
    (office.folder / "prefect.yaml").write_text(
        text.replace("d\n    name: sadzba", "d\n    name: pool")
    )

    def prefect(*words):
        program = [Path(SADZBA).with_name("prefect"), "--no-prompt", *words]
        variables = environment(served.home, DO_NOT_TRACK="1", **settings)
        subprocess.run(program, cwd=office.folder, env=variables, check=True, capture_output=True)

    served.post("/work_pools/", name="sadzba", type="process", base_job_template=PROCESS_TEMPLATE)
    prefect("deploy", "--all")
    runs = []
    for flow, parameters in (("close", {"ledger": str(office.ledger)}), ("settle", {})):
        deployment = served.deployment(f"sadzba-{flow}", "pool")
        assert deployment["global_concurrency_limit"]["limit"] == 1
        path = f"/deployments/{deployment['id']}/create_flow_run"
        runs.append(served.post(path, parameters=parameters | {"month": "2021-01"}))
    prefect("worker", "start", "--pool", "sadzba", "--run-once")
    kept, refused = map(served.finished, runs)
    assert (kept["state_name"], office.versions("2021-01")) == ("Completed", ["version=1"])
    assert refused["state_name"] == "Failed"
    assert "Give `ledger` an absolute path" in refused["state"]["message"]


def test_a_restart_makes_up_a_run_that_was_left_running_and_may_schedule_the_close(served):
    served.second.terminate()
    served.second.wait()
    due = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2018-02-10T05:00:00Z"}}
    deployment = served.deployment("sadzba-settle", "second")
    run = served.post(f"/deployments/{deployment['id']}/create_flow_run", state=due)
    served.post(f"/flow_runs/{run['id']}/set_state", state={"type": "RUNNING"}, force=True)
    served.start_second("--close")
    assert served.finished(run)["state_name"] == "Crashed"
    eventually(lambda: (served.office.folder / "second/month=2018-01/version=1").exists())
    schedules = [
        [entry["schedule"]["cron"] for entry in served.deployment(flow, "second")["schedules"]]
        for flow in ("sadzba-settle", "sadzba-close")
    ]
    assert schedules == [[], ["0 6 * * *"]]


def test_ctrl_c_stops_all_that_serve_started_and_no_command_hangs_without_it(served, office):
    """It ends the server, so it comes last."""
    family = psutil.Process(served.process.pid).children(recursive=True)
    listening = {
        it.laddr.ip for child in family for it in child.net_connections() if it.status == "LISTEN"
    }
    assert listening == {"127.0.0.1"}
    office.contracts(VN)
    months = ["--from", "2018-01", "--to", "2021-12", "--ledger", office.ledger]
    backfill = subprocess.Popen(
        [SADZBA, "backfill", office.data, *months],
        env=environment(served.home),
        stderr=subprocess.PIPE,
        text=True,
    )
    eventually(lambda: office.versions("2018-02"))
    served.process.send_signal(signal.SIGINT)
    assert served.process.wait(60) == 0
    said = backfill.communicate(timeout=60)[1]
    assert (backfill.returncode, "Traceback" in said) == (1, False)
    assert "has stopped answering. This run has settled 2018-01, 2018-02" in said
    assert psutil.wait_procs(family, timeout=30)[1] == []
    assert "Traceback" not in served.log.read_text()
    # The second has lost its server, and must not live on as if it still had a schedule.
    assert served.second.wait(120) == 1
    assert "nothing more is settled" in served.second_log.read_text()
    assert "Traceback" not in served.second_log.read_text()
