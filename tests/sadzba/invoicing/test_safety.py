"""Kills, full disks and rivals, in real processes; and registers of other releases."""

import errno
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from filelock import FileLock

from tests.sadzba.invoicing.desk import Desk, check_documents
from tests.support.office import ROOT, SADZBA
from tests.support.processes import environment

POINTS = {f"P{number}": 100 + number for number in range(5)}
NUMBERS = [str(2026000001 + it) for it in range(len(POINTS))]
# In batches of two, and killed in the place of a rename: the register's, or a file's.
KILLED = """
import os, signal, sys
from flows.cli import main, process
process.tune_for_speed(hide_pandas=True)
from sadzba.invoicing import drafting
drafting.BATCH, left = 2, int(sys.argv[1])
def kill(event, arguments):
    global left
    if event in ("os.rename", "os.link") and str(arguments[0]).endswith((".draft", ".part")):
        left -= 1
        if not left:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("undisturbed"))
    desk.bill(POINTS)
    desk.issue()
    return desk


@pytest.fixture
def desk(undisturbed, tmp_path):
    desk = Desk(tmp_path)
    record = shutil.ignore_patterns("last_numbers.json")
    shutil.copytree(undisturbed.data, desk.data, ignore=record, dirs_exist_ok=True)
    shutil.copytree(undisturbed.ledger, desk.ledger, ignore=shutil.ignore_patterns("documents"))
    return desk


def command(desk):
    return list(map(str, desk.arguments()))


def check_finished(desk, undisturbed):
    assert list(desk.register()["number"]) == NUMBERS
    assert desk.files() == undisturbed.files()


@pytest.mark.slow
def test_kill_after_kill_leaves_no_gap_and_no_file_without_its_entry(desk, undisturbed):
    # At a batch's entry; between its files; and at the next batch's entry, once those are mended.
    for rename, registered in ((1, 0), (3, 2), (4, 2)):
        run = subprocess.run([sys.executable, "-c", KILLED, str(rename), *command(desk)])
        assert (run.returncode, len(desk.register())) == (-signal.SIGKILL, registered)
        whole = {name: it for name, it in desk.files().items() if not name.startswith(".")}
        assert whole.items() <= undisturbed.files().items()
        assert {Path(it).stem for it in whole} <= set(NUMBERS[:registered])
    assert desk.issue().status == 0
    check_finished(desk, undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize(("room", "registered"), [(2_000, 0), (22_000, 5)])
def test_a_disk_that_takes_no_more_loses_no_number(desk, undisturbed, room, registered):
    """The limit stops the register's file, or else the first PDF."""
    run = subprocess.run(
        [SADZBA, *command(desk)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert (run.returncode, len(desk.register())) == (1, registered)
    assert os.strerror(errno.EFBIG) in run.stderr and "No number is lost" in run.stderr
    assert desk.issue().status == 0
    check_finished(desk, undisturbed)


@pytest.mark.slow
def test_two_runs_at_once_issue_each_document_once(desk, undisturbed):
    with FileLock(desk.ledger / "documents" / ".lock"):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        runs = [subprocess.Popen([SADZBA, *command(desk)], **pipes) for _ in range(2)]
        assert all(any("Waiting" in line for line in run.stderr) for run in runs)
    said = sorted(run.communicate()[0].splitlines()[0] for run in runs)
    assert "issued 5 invoices" in said[0] and "nothing new" in said[1]
    check_finished(desk, undisturbed)


@pytest.mark.slow
def test_with_no_server_about_prefect_is_not_even_imported(desk, tmp_path):
    arguments = [it for it in command(desk) if it != "--direct"]
    script = "import sys, flows.cli; flows.cli.program(); print(*sys.modules)"
    run = [sys.executable, "-c", script, *arguments]
    modules = subprocess.check_output(run, env=environment(tmp_path), cwd=tmp_path, text=True)
    assert {"reportlab", "prefect", "matplotlib"} & set(modules.split()) == {"reportlab"}


def test_a_register_of_format_1_gives_its_files_and_takes_corrections(desk):
    shutil.copytree(ROOT / "tests" / "fixtures" / "register-format-1", desk.ledger / "documents")
    desk.data = desk.folder / "data"
    desk.bill(POINTS | {"P0": 200})
    assert desk.issue(day="2026-12-01").status == 0
    assert desk.documents("P0") == [("invoice", "16.00", "3.68"), ("debit_note", "6.00", "1.38")]
    assert len(desk.register()) == 6
    check_documents(desk)


def test_a_register_from_a_later_release_is_left_alone(desk):
    desk.issue()
    [path] = desk.ledger.glob("documents/*.parquet")
    pl.read_parquet(path).with_columns(pl.col("format_version") + 1).write_parquet(path)
    result = desk.issue()
    assert result.status == 2 and "Upgrade Sadzba" in result.err


def test_a_month_that_is_deleted_and_settled_again_is_not_issued_twice(desk):
    desk.issue()
    shutil.rmtree(desk.ledger / "month=2026-10")
    desk.settle("2026-10")
    assert "nothing new" in desk.issue().out
