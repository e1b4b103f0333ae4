"""The command as a process, and the sample."""

import os
import subprocess
import sys
from datetime import datetime, timedelta

import polars as pl
import pytest

from tests.reference import expected_amounts
from tests.support.office import ROOT, SADZBA, VN, ZONE, Office, load

pytestmark = pytest.mark.slow

SAMPLE = ROOT / "sample_data"
IMPORTS = """
import atexit, sys
from flows.cli import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
sys.exit(main(sys.argv[1:]))
"""


def imported_by(*arguments):
    run = subprocess.run(
        [sys.executable, "-c", IMPORTS, *arguments], capture_output=True, text=True, check=True
    )
    return set(run.stderr.split())


def test_help_loads_no_heavy_library():
    assert imported_by("--help") & {"polars", "prefect", "pandera", "pyarrow"} == set()


def test_direct_loads_no_prefect(tmp_path):
    modules = imported_by("settle", SAMPLE, "--month", "2012-10", "--direct", "--ledger", tmp_path)
    assert modules & {"polars", "prefect"} == {"polars"}


def test_the_command_leaves_an_installed_pandas_alone(tmp_path):
    (tmp_path / "pandas.py").write_text("raise SystemExit('pandas was imported')")
    command = [SADZBA, "settle", SAMPLE, "--month", "2012-10", "--direct"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_the_sample_settles_with_nothing_held_and_shows_what_it_promises(tmp_path):
    office = Office(tmp_path, SAMPLE)
    assert office.backfill("2012-02", "2012-12").status == 0
    assert office.read("findings").is_empty()
    months = ["2012-09", "2012-10"]
    assert {
        key: it for key, it in office.amounts().items() if key[0] in months
    } == expected_amounts(SAMPLE, months)
    assert {"rk_overrun", "power_factor"} <= office.items("foundry", "2012-10").keys()
    assert office.span("press-shop", "2012-10")["trial"]
    assert office.span("sawmill", "2012-10")["transformer_kvarh"] > 0


def test_the_sample_is_what_its_script_builds(tmp_path):
    subprocess.run([sys.executable, SAMPLE / "rebuild.py", tmp_path], check=True)
    assert pl.read_parquet(tmp_path).equals(pl.read_parquet(SAMPLE / "profiles"))


def test_with_no_month_it_settles_last_month(office):
    office.contracts(VN)
    office.run("settle", office.data, "--direct")
    last = datetime.now(ZONE).replace(day=1) - timedelta(1)
    assert office.versions(f"{last:%Y-%m}") == ["version=1"]


def test_the_summary_gives_totals_held_points_and_the_tables(office):
    office.contracts(VN, VN | {"point_id": "\x1b[2Jfaulty"})
    office.profiles(load())
    out = office.settle().out
    assert out.startswith("2018-01: version 1 (new), 1 invoice, 1 point held")
    for words in ("capacity      2,450.75  EUR", "\\x1b[2Jfaulty  gap", f"Tables: {office.ledger}"):
        assert words in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["settle", "nowhere", "--direct"], "nowhere: there is no such folder"),
        (["settle", SAMPLE, "--month", "2012-13"], "Write it as 2018-01"),
        (["backfill", SAMPLE, "--from", "2012-05", "--to", "2012-04"], "Swap them"),
        (["serve", SAMPLE, "--cron", "monthly at six"], "no cron expression"),
        (["export", "invoices"], "there is no ledger here"),
    ],
)
def test_a_wrong_argument_is_exit_2_with_its_fix(office, monkeypatch, arguments, words):
    monkeypatch.setenv("PREFECT_HOME", str(office.folder / "home"))
    result = office.run(*arguments)
    assert (result.status, office.ledger.exists()) == (2, False)
    assert words in result.err


CALLER = """
import gc, logging, os, sys
def state():
    loggers = [logging.getLogger(name) for name in ("", "sadzba")]
    setup = [(log.level, log.propagate, list(log.handlers), list(log.filters)) for log in loggers]
    return gc.get_threshold(), dict(os.environ), setup, sys.stdout.errors, list(sys.meta_path)[:3]
before = state()
from flows.cli import main
print(main(["settle", "--no-such-flag"]), main(sys.argv[1:]), state() == before)
"""


def test_main_returns_a_status_and_leaves_its_caller_as_it_was(tmp_path):
    arguments = ["settle", SAMPLE, "--month", "2012-10", "--direct", "--ledger", tmp_path]
    run = subprocess.run(
        [sys.executable, "-c", CALLER, *arguments],
        env={"PATH": os.environ["PATH"], "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert run.stdout.splitlines()[-1] == "2 0 True"


def test_every_module_turns_analytics_off_before_it_imports_prefect():
    sources = {path: path.read_text("utf-8") for path in (ROOT / "flows").rglob("*.py")}
    heads = {path.name: text.partition("\nfrom prefect") for path, text in sources.items()}
    importers = {name: head for name, (head, found, _) in heads.items() if found}
    assert "settlement.py" in importers
    assert [name for name, head in importers.items() if "flows.no_analytics" not in head] == []
