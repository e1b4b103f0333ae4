"""Kills, a full disk, rival runs and changing files leave each version whole or absent."""

import os
import resource
import signal
import subprocess
import sys

import pytest

from sadzba.pipeline import stages
from schemas.ledger import TABLES
from tests.support.office import SADZBA, VN, load

pytestmark = pytest.mark.slow
WHOLE = {*TABLES, "manifest"}
# Runs the command, and kills it at a given call of a function of `os`.
KILLED = """
import itertools, os, signal, sys
from flows.cli import main

name, when, calls = sys.argv[1], int(sys.argv[2]), itertools.count(1)
real = getattr(os, name)
def dying(*arguments):
    if next(calls) == when:
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments)
setattr(os, name, dying)
main(sys.argv[3:])
"""


@pytest.fixture(autouse=True)
def data(office):
    office.contracts(VN)
    office.profiles(load(), load("2018-02"))


def arguments(office, *command):
    return [*command, office.data, "--ledger", office.ledger, "--direct"]


def assert_tidy(office, versions):
    assert office.versions() == versions
    for version in office.ledger.glob("month=*/*"):
        assert {it.stem for it in version.iterdir()} == WHOLE
    assert {it.name for it in office.ledger.glob(".*")} <= {".lock"}


@pytest.mark.parametrize(
    ("call", "when", "committed"),
    # Each file is flushed, then its folder, and after the rename the month's folder.
    [
        ("fsync", 1, False),
        ("rename", 1, False),
        ("fsync", len(WHOLE) + 2, True),
        ("rename", 2, True),
    ],
    ids=["while writing", "before the rename", "after the rename", "in the second month"],
)
def test_a_killed_backfill_is_finished_by_the_next(office, call, when, committed):
    command = arguments(office, "backfill", "--from", "2018-01", "--to", "2018-02")
    killed = subprocess.run([sys.executable, "-c", KILLED, call, str(when), *command])
    assert killed.returncode == -signal.SIGKILL
    assert office.versions() == ["version=1"] * committed
    assert office.run(*command[:-3], "--direct").status == 0
    assert_tidy(office, ["version=1"])
    assert office.read("invoices")["month"].to_list() == ["2018-01", "2018-02"]


def test_every_file_is_flushed_before_the_rename(office, monkeypatch):
    flushed, at_rename, fsync, rename = set(), set(), os.fsync, os.rename
    monkeypatch.setattr(os, "fsync", lambda it: (fsync(it), flushed.add(os.fstat(it).st_ino)))
    monkeypatch.setattr(os, "rename", lambda *it: (at_rename.update(flushed), rename(*it)))
    office.settle()
    version = office.ledger / "month=2018-01" / "version=1"
    assert {it.stat().st_ino for it in (version, *version.iterdir())} == at_rename


def test_a_write_that_finds_no_space_leaves_the_ledger_as_it_was(office):
    office.settle()
    office.contracts(VN | {"rk_kw": 400})
    result = subprocess.run(
        [SADZBA, *arguments(office, "settle", "--month", "2018-01")],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert "no space to write 2018-01" in result.stderr
    assert_tidy(office, ["version=1"])


def test_racing_runs_write_one_version(office):
    command = [SADZBA, *arguments(office, "settle", "--month", "2018-01")]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    results = sorted(it.communicate()[0].split("(")[1].split(")")[0] for it in runs)
    assert results == ["new", "unchanged", "unchanged"]
    assert_tidy(office, ["version=1"])


def test_a_profile_that_changes_during_a_run_is_noticed(office, monkeypatch):
    measure = stages.measure_profiles

    def measure_then_change(*arguments):
        measured = measure(*arguments)
        office.profiles(load(kwh=2))
        return measured

    monkeypatch.setattr(stages, "measure_profiles", measure_then_change)
    result = office.settle()
    assert result.status == 1
    assert "changed during the run: profiles/load.parquet" in result.err
    assert_tidy(office, [])
