"""What a run says of doubts, of the month before, of a dry run and of a month with no contract."""

import shutil

import pytest

from tests.support.office import VN, Office, load

pytestmark = pytest.mark.slow

SPIKE = {"2018-02-06 08:00": 1000}


@pytest.fixture(scope="module")
def doubted(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("doubted"))
    office.contracts(VN, VN | {"point_id": "Q"})
    office.profiles(load(), load("2018-02", at=SPIKE), load(point="Q"), load("2018-02", point="Q"))
    office.first_run = office.backfill("2018-01", "2018-02")
    return office


def test_a_billed_doubt_is_in_every_summary_and_leaves_the_status_0(doubted):
    month = doubted.settle("2018-02")
    assert month.out.startswith(
        "2018-02: version 1 (unchanged), 2 invoices, 0 points held, 1 doubt"
    )
    for result in (doubted.first_run, month):
        assert result.status == 0
        assert "P  doubtful_" in result.out.split("Doubtful, and billed as it is:")[1]
    status = doubted.run("status", doubted.data)
    assert (status.status, status.out.split()[-3:]) == (0, ["0", "1", "current"])
    assert "2018-02 has 1 doubtful point (P: " in doubted.run("export", "invoices").err
    assert doubted.run("export", "invoices", "--month", "2018-01").err == ""


def test_the_total_stands_beside_the_month_befores_with_the_points_that_moved_most(doubted):
    then, now = (doubted.read("invoices", it)["total"] for it in ("2018-01", "2018-02"))
    out = doubted.settle("2018-02", "--dry-run").out
    assert f"Total {now.sum():,} EUR, against {then.sum():,} EUR in 2018-01 (+" in out
    movers = [it.split() for it in out.split("Moved most:\n")[1].splitlines()[1:3]]
    assert [(it[0], it[3]) for it in movers] == [
        ("P", f"{now[0] - then[0]:,}"),
        ("Q", f"{now[1] - then[1]:,}"),
    ]


@pytest.mark.parametrize(("point", "stale"), [("P", ["2018-02"]), ("Q", [])])
def test_a_doubt_is_stale_once_its_points_past_is_corrected(doubted, tmp_path, point, stale):
    office = Office(tmp_path)
    shutil.copytree(doubted.ledger, office.ledger)
    shutil.copytree(doubted.data, office.data, dirs_exist_ok=True)
    office.profiles(load(kwh=1.5, point=point, revision=1), name="january.parquet")
    assert [it[:7] for it in office.settle().out.splitlines() if "is stale" in it] == stale


def test_a_dry_run_shows_what_the_real_one_then_writes(office):
    office.contracts(VN)
    office.profiles(load())
    assert "version 1 (new)" in office.settle("2018-01", "--dry-run").out
    assert not office.ledger.exists()
    office.settle()
    office.contracts(VN | {"rk_kw": 400})
    dry = office.settle("2018-01", "--dry-run").out.splitlines()
    assert (office.versions(), dry[-1]) == (["version=1"], "Dry run: nothing was written.")
    assert any("-490.15" in it for it in dry)
    assert dry[1:-1] == office.settle().out.splitlines()[1:-1]


def test_a_month_with_no_contract_is_refused_or_passed_over(office):
    office.contracts(VN)
    office.profiles(load())
    for result in (office.settle("2017-12"), office.backfill("2017-11", "2017-12")):
        assert (result.status, office.ledger.exists()) == (2, False)
        assert "No contract is in force" in result.err
    result = office.backfill("2017-12", "2018-01")
    assert (result.status, office.versions("2017-12")) == (0, [])
    assert "2017-12  no contracts" in result.out


def test_energy_in_a_month_with_no_contract_is_recorded_and_needs_attention(office):
    office.contracts(VN | {"valid_from": "2018-02-01"})
    office.profiles(load())
    result = office.settle()
    assert (result.status, list(office.findings())) == (3, ["uncontracted_energy"])
    assert "No contract is in force" in result.out


def test_a_month_whose_contracts_are_all_gone_is_credited(office):
    office.contracts(VN)
    office.profiles(load())
    office.settle()
    total = office.read("invoices")["total"].sum()
    office.contracts(VN | {"valid_from": "2018-02-01"})
    office.file("profiles/load.parquet").unlink()
    assert office.settle().status == 0
    assert office.read("corrections")["difference"].sum() == -total
