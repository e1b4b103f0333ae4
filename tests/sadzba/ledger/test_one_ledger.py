"""A DATA folder has one ledger, which no output, other portfolio or second run can damage."""

import errno
import os
import shutil
import threading
import time
import tomllib
from contextlib import nullcontext
from pathlib import Path

import pytest
from filelock import FileLock

from sadzba import InputError, read_ledger
from sadzba.ledger import writing
from tests.support.office import VN, Office, load, sadzba

JAN, FEB = "2018-01", "2018-02"


def fill(office, *points):
    office.contracts(*(VN | {"point_id": point} for point in points))
    office.profiles(*(load(month, point=point) for point in points for month in (JAN, FEB)))
    return office


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    office = fill(Office(tmp_path_factory.mktemp("settled")), "P", "Q", "R")
    office.backfill(JAN, FEB)
    return office


@pytest.fixture
def copy(settled, tmp_path):
    shutil.copytree(settled.folder, tmp_path, dirs_exist_ok=True)
    return Office(tmp_path)


def test_the_settings_name_the_ledger_from_any_directory(office, monkeypatch):
    fill(office, "P").file("settings.toml").write_text('ledger = "../books"')
    books, before = office.folder / "books", sorted(office.data.rglob("*"))
    monkeypatch.chdir(office.folder)
    first = sadzba("settle", "data", "--month", JAN, "--direct")
    monkeypatch.chdir(office.data)
    second = sadzba("settle", ".", "--month", FEB, "--direct")
    assert f"Created a new ledger in {books}" in first.err
    assert f"Ledger: {books}\n" in second.err
    assert "Created" not in second.err
    assert sadzba("status", ".").out.count("current") == 2
    assert sorted(office.data.rglob("*")) == before
    assert office.settle().status == 0
    assert office.versions() == ["version=1"], "the flag overrides the settings"


def test_init_gives_each_folder_a_ledger_of_its_own_and_keeps_one_in_use(office, monkeypatch):
    def init(folder):
        sadzba("init", folder)
        return tomllib.loads(Path(folder, "settings.toml").read_text())["ledger"]

    monkeypatch.chdir(office.folder)
    assert [init("x/a"), init("x/b")] == ["../ledger", "../b-ledger"]
    fill(Office(office.folder, office.folder / "y/old"), "P").settle()
    assert [init("y/old"), init("new")] == ["../../ledger", "../new-ledger"]


def test_another_folder_may_not_credit_most_invoices(copy):
    other = fill(Office(copy.folder, copy.folder / "other"), "P", "X")
    refused = other.settle()
    assert (refused.status, copy.versions()) == (2, ["version=1"])
    assert "lacks 2 of its 3 invoices" in refused.err
    assert "(corrected)" in fill(other, "P", "Q").settle().out


def test_import_gives_no_advice_on_another_portfolios_ledger(copy, monkeypatch):
    monkeypatch.chdir(copy.folder)
    other = fill(Office(copy.folder, copy.folder / "other"), "P")
    load("2018-03").write_csv("march.csv")
    result = sadzba("import", "march.csv", "--into", other.data)
    assert result.status == 0
    assert "stale" not in result.out + result.err


@pytest.mark.parametrize(
    "command",
    [
        "export documents --output ledger/documents/000001-2018-01.parquet",
        "export invoices --output ledger/invoices.csv",
        "export invoices --output data/customers.csv",
        "export invoices --output data/Levies.xlsx",
        "export invoices --output data/tariffs/x.csv",
        "export invoices --output link/x.csv",
        "report data --month 2018-01 --output ledger/month=2018-01/version=1/page.html",
        "report data --month 2018-01 --all --output data/profiles/pages",
        "advise data --from 2018-01 --to 2018-01 --output data/customers.csv",
        "advise data --from 2018-01 --to 2018-01 --output ledger/advised.csv",
        "issue data --month 2018-01 --direct --output ledger/out",
        "import data/contracts.csv --into ledger",
        "init ledger/new",
        "settle data --month 2018-01 --direct --ledger ledger/month=2018-01",
    ],
)
def test_no_output_goes_into_a_ledger_or_over_an_input(copy, monkeypatch, command):
    monkeypatch.chdir(copy.folder)
    Path("link").symlink_to("ledger")
    before = sorted(copy.folder.rglob("*"))
    result = sadzba(*command.split())
    assert (result.status, sorted(copy.folder.rglob("*"))) == (2, before)
    assert "Give " in result.err
    assert " place" in result.err


def test_a_folder_that_cannot_be_read_is_an_error_that_names_it(copy, monkeypatch):
    # Permissions don't bind root, so the system's refusal is simulated.
    closed, iterdir = copy.ledger / f"month={FEB}", Path.iterdir

    def refuse(folder):
        if folder == closed:
            raise PermissionError(errno.EACCES, "Permission denied", str(folder))
        return iterdir(folder)

    monkeypatch.setattr(Path, "iterdir", refuse)
    with pytest.raises(InputError, match=f"month={FEB}"):
        read_ledger("invoices", copy.ledger)
    result = copy.run("export", "invoices")
    assert (result.status, result.out) == (2, "")


@pytest.mark.parametrize(("other_month", "statuses"), [(FEB, [0, 0]), (JAN, [0, 1])])
def test_two_runs_whose_locks_are_not_shared_mix_nothing(
    office, monkeypatch, other_month, statuses
):
    fill(office, "P")
    flush, results = writing.flush_to_disk, []

    def run_another_while_staged(path):
        if path.name == "manifest.json":
            monkeypatch.setattr(writing, "flush_to_disk", flush)
            results.append(office.settle(other_month))
        flush(path)

    monkeypatch.setattr(writing, "holding_lock", lambda *_: nullcontext())
    monkeypatch.setattr(writing, "flush_to_disk", run_another_while_staged)
    results.append(office.settle(JAN))
    assert [result.status for result in results] == statuses
    for month in {JAN, other_month}:
        assert office.read("invoices", month)["month"].to_list() == [month]
    assert not list(office.ledger.glob(".staging*"))


def test_a_wait_for_the_lock_is_announced(copy, monkeypatch):
    waiting = threading.Event()
    monkeypatch.setattr(
        "sadzba.common.locks.log.info", lambda text: "Waiting" in text and waiting.set()
    )
    with FileLock(copy.ledger / ".lock"):
        run = threading.Thread(target=copy.settle)
        run.start()
        assert waiting.wait(60)
    run.join()


@pytest.mark.parametrize(("call", "name"), [("os.fsync", ".parquet"), ("fcntl.flock", ".lock")])
def test_a_failed_flush_or_lock_names_the_path(office, monkeypatch, call, name):
    def fail(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    fill(office, "P")
    monkeypatch.setattr(call, fail)
    result = office.settle()
    assert result.status == 1
    assert str(office.ledger) in result.err.splitlines()[-1]
    assert name in result.err.splitlines()[-1]


def test_another_machines_staging_folder_is_removed_only_after_a_day(copy):
    fresh, old = (copy.ledger / f".staging-elsewhere-1-{name}" for name in ("fresh", "old"))
    for folder in (fresh, old):
        folder.mkdir()
    os.utime(old, (0, time.time() - 25 * 3600))
    copy.settle()
    assert list(copy.ledger.glob(".staging*")) == [fresh]
