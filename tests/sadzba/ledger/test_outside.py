"""The ledger from other programs, and a ledger that the first release began."""

import io
import re
import shutil
from contextlib import redirect_stdout

import duckdb
import polars as pl
import pyarrow.dataset
import pytest

from flows.cli import main
from flows.ledger import read
from sadzba.common.errors import InputError
from schemas.ledger import TABLES
from tests.support.office import ROOT, VN, Office, load

PAGE = (ROOT / "docs" / "ledger.md").read_text("utf-8")
RECIPES = re.findall(r"```(python|sql)\n(.*?)```", PAGE, re.S)


def follow(language, recipe, table):
    recipe = recipe.replace("findings", table)
    if language == "sql":
        return duckdb.connect().sql(recipe).pl()
    names = {}
    exec(recipe, names)
    return names[table]


@pytest.fixture(scope="module")
def mended(tmp_path_factory):
    """January's point was held in version 1, and is billed in version 10. February's is held."""
    office = Office(tmp_path_factory.mktemp("mended"))
    office.contracts(VN)
    levies = ("system_services", "system_operation", "nuclear_fund", "excise", "vat")
    row = {"operator": "mondi", "valid_from": "2018-01-01", "value": 0}
    office.table("levies", *(row | {"item": it} for it in levies))
    office.backfill("2018-01", "2018-02")
    january = office.ledger / "month=2018-01"
    shutil.copytree(january / "version=1", january / "version=9")
    office.profiles(load(inductive_kvarh=0.0))
    office.settle()
    return office


@pytest.mark.parametrize(("language", "recipe"), RECIPES, ids=["read", "Polars", "DuckDB"])
def test_each_recipe_gives_the_newest_version_even_if_it_is_empty(
    mended, monkeypatch, language, recipe
):
    monkeypatch.chdir(mended.folder)
    findings = follow(language, recipe, "findings")
    assert findings.select("month", "code").rows() == [("2018-02", "gap")]
    assert follow(language, recipe, "invoices")["month"].to_list() == ["2018-01"]


def test_read_keeps_to_its_months_and_says_what_is_wrong(mended):
    nothing = read("findings", mended.ledger, last_month="2017-12").collect()
    assert (len(nothing), nothing.schema) == (0, TABLES["findings"].polars_schema())
    assert read("invoices", mended.ledger, first_month="2018-02").collect().is_empty()
    for arguments, words in {
        ("bills", mended.ledger): "no table 'bills'",
        ("invoices", mended.data): "no ledger here",
        ("invoices", mended.ledger, "January"): "Write it as 2018-01",
    }.items():
        with pytest.raises(InputError, match=words):
            read(*arguments)


def test_export_writes_to_a_standard_output_that_takes_only_text(mended):
    with redirect_stdout(io.StringIO()) as out:
        assert main(["export", "invoices", "--ledger", str(mended.ledger)]) == 0
    assert out.getvalue().splitlines()[1].startswith("2018-01,2018-01/P/A,")


def test_check_names_its_versions_and_goes_on_past_a_month_that_the_ledger_lacks(mended):
    lines = mended.folder / "lines.csv"
    amounts = "".join(f"2018-01,P,{item},{it}\n" for item, it in mended.items().items())
    lines.write_text(f"month,point_id,item,amount\n2017-12,P,capacity,1\n{amounts}")
    result = mended.run("check", lines)
    assert result.status == 3
    for words in ("No differences", "with 2018-01 version 10.", "Not checked: 1 row of 2017-12"):
        assert words in result.out


@pytest.fixture
def upgraded(tmp_path):
    """The first release wrote this ledger: P and Q billed, and then P held for a gap."""
    fixture = ROOT / "tests" / "fixtures" / "first-release"
    shutil.copytree(fixture, tmp_path, copy_function=shutil.copyfile, dirs_exist_ok=True)
    return Office(tmp_path)


def state(office):
    return office.run("status", office.data).out.splitlines()[1]


def carried_over(office):
    return read("invoices", office.ledger).collect()["carried_over"].to_list()


def test_an_old_version_is_stale_only_if_a_rerun_would_differ(upgraded):
    assert state(upgraded).endswith("current")
    rows = [VN, VN | {"point_id": "Q"}]
    for start, words in (("2018-01-15", "stale: contracts changed"), ("2018-02-01", "current")):
        upgraded.contracts(*rows, VN | {"point_id": "new", "valid_from": start})
        assert state(upgraded).endswith(words)
    upgraded.contracts(*reversed(rows))
    assert state(upgraded).endswith("current")
    upgraded.settle()
    upgraded.contracts(VN | {"point_id": "new", "valid_from": "2018-02-01"}, *rows)
    assert state(upgraded).endswith("current")


def test_an_old_version_knows_what_it_carried_over_and_a_rerun_leaves_it(upgraded):
    assert carried_over(upgraded) == [True, False]
    assert "version 2 (unchanged)" in upgraded.settle().out


def test_old_rows_carry_over_and_the_old_globs_still_open(upgraded):
    before = upgraded.read("invoices")
    upgraded.contracts(VN, VN | {"point_id": "Q", "rk_kw": 400})
    assert [upgraded.settle().status for _ in range(2)] == [3, 3]
    assert (upgraded.versions()[-1], carried_over(upgraded)) == ("version=3", [True, False])
    assert upgraded.read("invoices").head(1).equals(before.head(1))
    assert read("determinants", upgraded.ledger).collect()["point_id"].to_list() == ["P", "Q"]
    for name in TABLES:
        glob = f"{upgraded.ledger}/month=*/version=*/{name}.parquet"
        files = sorted(map(str, upgraded.ledger.glob(f"*/*/{name}.parquet")))
        shape = pl.read_parquet(glob, hive_partitioning=True).shape
        assert duckdb.sql(f"from read_parquet({files[::-1]})").pl().shape == shape
        assert pyarrow.dataset.dataset(files, partitioning="hive").to_table().shape == shape
    wide = pl.read_parquet(upgraded.ledger / "month=2018-01/version=3/determinants.wide.parquet")
    assert wide.schema == TABLES["determinants"].polars_schema()


@pytest.fixture
def second_release(tmp_path):
    """The second release wrote this ledger: two months with a trial, two holds and a doubt."""
    fixture = ROOT / "tests" / "fixtures" / "second-release"
    shutil.copytree(fixture, tmp_path, copy_function=shutil.copyfile, dirs_exist_ok=True)
    return Office(tmp_path)


def test_reworded_findings_make_no_new_version(second_release):
    result = second_release.backfill("2012-02", "2012-03")
    assert result.out.count("unchanged") == 2
    stored = second_release.read("findings", "2012-02")["message"].to_list()
    shutil.rmtree(second_release.ledger)
    second_release.settle("2012-02")
    fresh = second_release.read("findings", "2012-02")["message"].to_list()
    assert fresh != stored, "this release words it otherwise"


def test_the_second_releases_months_are_current_until_what_they_used_changes(second_release):
    def states():
        lines = second_release.run("status", second_release.data).out.splitlines()[1:]
        return [line.endswith("current") for line in lines]

    assert states() == [True, True]
    contracts = second_release.file("contracts.csv")
    contracts.write_text(f"{contracts.read_text()}new,A,plastika,X2,2012-03-01,600,500,12m,\n")
    assert states() == [True, False]
    second_release.settle("2012-03")
    assert (second_release.ledger / ".rechecked/2012-02.json").exists()
    second_release.profiles(load("2012-02", 70, "trial", revision=1))
    second_release.settle("2012-02")
    assert states() == [True, False]
