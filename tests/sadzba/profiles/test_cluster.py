"""The pass over the profiles on a real Dask scheduler with two worker processes."""

import os
import signal
import socket

import polars as pl
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

from schemas.ledger import TABLES
from tests.sadzba.profiles.test_odd_files import write_decimals
from tests.support.dirty_profiles import Dirty, assert_settles_as_expected
from tests.support.office import VN, Office, load
from transforms.metering import curves, irregular_days

pytestmark = pytest.mark.slow

POINTS = [f"P{it}" for it in range(12)]


class DieOnce(WorkerPlugin):
    """Kills the first worker that finishes a shard, and the result with it."""

    def __init__(self, mark):
        self.mark = mark

    def transition(self, key, start, finish, **_):
        if finish == "memory" and "sum" in str(key) and not self.mark.exists():
            self.mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """Settled on one machine. Every point's rows lie in every file, with a gap and a repeat."""
    office = Office(tmp_path_factory.mktemp("alone"))
    office.contracts(*(VN | {"point_id": it} for it in POINTS))
    loads = (
        load(kwh=at, point=it, at={"2018-01-05 08:00": 20 * at}, inductive_kvarh=2.5)
        for at, it in enumerate(POINTS)
    )
    rows = pl.concat(loads).sample(fraction=1, shuffle=True, seed=1)
    for number, part in enumerate(pl.concat([rows.slice(1), rows.slice(1, 3)]).iter_slices(3000)):
        office.profiles(part, name=f"{number}.parquet")
    padded = rows.slice(1, 3).with_columns(pl.col("point_id") + " ")
    write_decimals(office.file("profiles/padded.parquet"), padded)
    assert office.settle().status == 3
    return office


def assert_same(alone, folder, address):
    spread = Office(folder, alone.data)
    result = spread.settle("2018-01", "--dask", address)
    assert result.status == 3, result.err
    assert [it for it in TABLES if not spread.read(it).equals(alone.read(it))] == []


def test_a_cluster_gives_one_machines_tables(cluster, alone, tmp_path):
    assert_same(alone, tmp_path, cluster.scheduler_address)
    with Client(cluster) as client:
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 4


def test_a_dirty_month_on_the_workers_gives_what_a_plain_loop_does(cluster, office, monkeypatch):
    # Only the workers' processes can sum an irregular day or a curve.
    monkeypatch.delattr(irregular_days, "split_records")
    monkeypatch.delattr(curves, "select_usable_records")
    dirty = Dirty("2018-10", seed=1, points=12)
    dirty.write(office, order=None)
    assert_settles_as_expected(dirty, office, True, "--dask", cluster.scheduler_address)
    with Client(cluster) as client:
        logs = client.run(lambda dask_worker: [it[0] for it in dask_worker.state.log])
    worked = {str(it).split("-")[0] for log in logs.values() for it in log}
    assert {"sum_shard", "reread_batch"} < worked


def test_a_worker_killed_mid_run_changes_nothing(cluster, alone, tmp_path):
    with Client(cluster) as client:
        client.register_plugin(DieOnce(tmp_path / "killed"))
    assert_same(alone, tmp_path, cluster.scheduler_address)
    assert (tmp_path / "killed").exists()


def test_local_starts_its_own_cluster(alone, tmp_path):
    assert_same(alone, tmp_path, "local")


def test_a_scheduler_that_does_not_answer_is_named(alone, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = Office(tmp_path, alone.data).settle("2018-01", "--dask", address)
    assert result.status == 1
    assert f"No Dask scheduler answers at {address}" in result.err
