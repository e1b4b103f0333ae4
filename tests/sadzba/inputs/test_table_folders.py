"""Input tables as Delta tables, and as folders of Parquet files."""

import shutil
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from deltalake import DeltaTable, write_deltalake

from tests.support.office import VN, load

# 2,976 kWh at 10 EUR/MWh.
LEVY = pl.DataFrame(
    {"operator": "mondi", "item": "nuclear_fund", "valid_from": date(2018, 1, 1), "value": 10}
)
VAT = LEVY.with_columns(item=pl.lit("vat"), value=pl.lit(20, pl.Int64))


@pytest.fixture
def office(office):
    office.contracts(VN)
    office.profiles(load())
    return office


def assert_levies_are_billed(office):
    result = office.settle()
    assert result.status == 0, result.err
    assert office.items()["nuclear_fund"] == Decimal("29.76")
    assert office.read("invoices")["vat_percent"].to_list() == [20]


def test_a_delta_table_gives_its_current_rows_and_compacting_it_changes_nothing(office):
    levies = office.data / "levies"
    write_deltalake(levies, LEVY.with_columns(value=pl.lit(99, pl.Int64)), partition_by="operator")
    write_deltalake(levies, LEVY, mode="overwrite")
    write_deltalake(levies, VAT, mode="append")
    assert_levies_are_billed(office)
    assert DeltaTable(levies).optimize.compact()["numFilesRemoved"] == 2
    assert office.run("status", office.data).status == 0
    DeltaTable(levies).delete()
    assert "levies changed" in office.run("status", office.data).out


@pytest.mark.parametrize("folder", ["levies", "levies.parquet"])
def test_a_folder_gives_all_its_files_with_their_partitions(office, folder):
    LEVY.drop("item").write_parquet(office.file(f"{folder}/item=nuclear_fund/part-0.parquet"))
    VAT.with_columns(value=20.0).write_parquet(office.file(f"{folder}/000000_0"))
    office.file(f"{folder}/_SUCCESS").touch()
    assert_levies_are_billed(office)


def test_contracts_may_be_a_delta_table_that_no_output_lands_in(office):
    (office.data / "contracts.csv").unlink()
    write_deltalake(office.data / "contracts", pl.DataFrame([VN]))
    assert office.settle().status == 0
    assert office.span()["measured_kwh"] == 2976
    inside = office.data / "contracts" / "invoices.csv"
    assert (office.run("export", "invoices", "--output", inside).status, inside.exists()) == (
        2,
        False,
    )


def test_a_folder_of_scans_beside_a_table_is_no_table(office):
    office.file("contracts/P.pdf").write_bytes(b"%PDF")
    assert office.settle().status == 0


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("levies.csv", "both levies and levies.csv exist"),
        ("levies/2019.csv", "2019.csv is not Parquet"),
        ("levies/b.parquet", "b.parquet: not a whole Parquet file"),
        ("levies/metadata/v1.metadata.json", "a table in Iceberg format"),
    ],
)
def test_rows_that_would_be_left_out_stop_the_run(office, other, words):
    LEVY.write_parquet(office.file("levies/a.parquet"))
    office.file(other).write_text("operator")
    result = office.settle()
    assert (result.status, words in result.err) == (2, True), result.err


def test_a_folder_of_csv_files_and_a_stray_file_in_a_delta_table_are_refused(office):
    LEVY.write_csv(office.file("levies/2018.csv"))
    assert "save it as levies.csv" in office.settle().err
    shutil.rmtree(office.data / "levies")
    write_deltalake(office.data / "levies", LEVY)
    VAT.write_parquet(office.file("levies/vat.parquet"))
    assert "levies/vat.parquet is not in the Delta table's log" in office.settle().err
    assert office.versions() == []
