"""Profiles with padded ids, INT96 timestamps, or pages that Polars can't decode."""

import json
from dataclasses import replace
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sadzba.common.errors import InputError
from sadzba.inputs.profile_ids import find_ids_in_profiles
from sadzba.profiles.catalogue import read_catalogue
from sadzba.profiles.shards import read_matching_rows, split_into_shards
from sadzba.reports.settled_profiles import read_load_curves
from tests.support.office import VN, load, sadzba
from transforms.common.month import Month

JANUARY = Month(2018, 1)


def write_decimals(path, rows, encoding="DELTA_BYTE_ARRAY", **options):
    table = rows.cast({"active_kwh": pl.Decimal(38, 10)}).to_arrow()
    encodings = {"active_kwh": encoding}
    pq.write_table(table, path, use_dictionary=False, column_encoding=encodings, **options)


def list_shards(office):
    return split_into_shards(read_catalogue(office.data / "profiles").files, JANUARY)


@pytest.mark.slow
def test_spaces_round_an_id_do_not_count(office):
    office.contracts(*(VN | {"point_id": point} for point in "ABCD"))
    office.profiles(load(point="A  ", kwh=1.0), load(point="A", kwh=1.0).head(5), name="a.parquet")
    write_decimals(office.file("profiles/b.parquet"), load(point="\xa0B", kwh=2.0))
    office.profiles(load(kwh=3.0).drop("point_id"), name="point_id=%20C/c.parquet")
    office.profiles(load(point="D", kwh=4.0), load(point="D\t", kwh=5.0).head(1), name="d.parquet")
    office.profiles(load(point="X ", kwh=1.0), load(point="X", kwh=1.0), name="x.parquet")
    office.settle()
    assert [office.span(point)["measured_kwh"] for point in "ABC"] == [2976, 5952, 8928]
    assert "conflict" in office.findings("D")
    assert office.findings("X")["uncontracted_energy"].startswith("2976 kWh")


def test_padded_ids_are_found_when_only_some_points_are_read(office):
    stored_ids = ["P  ", " P1", "\u200bQ", "P\xa0", "R"]
    for number, point in enumerate(stored_ids):
        office.profiles(load(point=point, kwh=1.0).slice(number, 1), name=f"{number}.parquet")
    office.profiles(load(kwh=1.0).drop("point_id").tail(1), name="point_id=Q%20/a.parquet")
    catalogue = read_catalogue(office.data / "profiles")
    curves = read_load_curves(catalogue, JANUARY, ["P", "P1", "Q"]).drop_nulls("kw")
    assert curves["point_id"].to_list() == ["P", "P", "P1", "Q", "Q"]
    assert len(read_load_curves(catalogue, JANUARY, ["P", "P1"]).drop_nulls("kw")) == 3
    assert find_ids_in_profiles(["P1", "Q", "Z"], catalogue) == {"P1", "Q"}


@pytest.mark.parametrize(
    ("zone", "described_by", "is_refused"),
    [
        (None, "arrow", True),
        (None, "pandas", True),
        (None, "spark", False),
        ("Europe/Bratislava", "arrow", False),
        ("Europe/Bratislava", "pandas", False),
    ],
)
def test_int96_is_refused_only_if_the_footer_says_no_zone(office, zone, described_by, is_refused):
    rows = load().head(3)
    table = rows.cast({"interval_start": pl.Datetime("us", zone)}).to_arrow()
    column = {"name": "interval_start", "pandas_type": "datetimetz" if zone else "datetime"}
    options = {"use_deprecated_int96_timestamps": True, "store_schema": described_by == "arrow"}
    with pq.ParquetWriter(office.file("profiles/a.parquet"), table.schema, **options) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({described_by: json.dumps({"columns": [column]})})
    if is_refused:
        with pytest.raises(InputError, match=r"a\.parquet: its timestamps have no time zone"):
            list_shards(office)
    else:
        assert list_shards(office)[0].scan().collect().equals(rows)


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"])
@pytest.mark.parametrize("is_foreseen", [True, False])
def test_pyarrow_reads_the_file_of_a_shard_that_polars_fails_at(office, encoding, is_foreseen):
    write_decimals(office.file("profiles/a.parquet"), load(point="A", kwh=1.5), "PLAIN")
    write_decimals(office.file("profiles/b.parquet"), load(point="B", kwh=2.5), encoding)
    (shard,) = list_shards(office)
    assert shard.scan_keys[1] is None
    if not is_foreseen:
        shard = replace(shard, scan_keys=shard.scan_keys[:1] * 2)
    assert pl.concat(read_matching_rows([shard]))["active_kwh"].sum() == 4 * 2976


@pytest.mark.parametrize("has_checksums", [True, False])
def test_a_changed_value_that_pyarrow_decodes_is_damage(office, has_checksums):
    path = office.file("profiles/b.parquet")
    write_decimals(office.file("profiles/a.parquet"), load(point="A"))
    write_decimals(path, load(kwh=2.5), compression="none", write_page_checksum=has_checksums)
    stored, changed = (int(Decimal(kwh).scaleb(10)).to_bytes(16) for kwh in ("2.5", "9"))
    content = path.read_bytes()
    start = content.rindex(stored, 0, len(content) - pq.read_metadata(path).serialized_size - 8)
    path.write_bytes(content[:start] + changed + content[start + 16 :])
    assert pq.read_table(path)["active_kwh"][0] == pa.scalar(Decimal(9), pa.decimal128(38, 10))
    with pytest.raises(InputError, match=r"b\.parquet: this Parquet file is truncated or damaged"):
        list(read_matching_rows(list_shards(office)))


@pytest.mark.slow
def test_an_import_corrects_the_rows_stored_under_a_padded_id(office):
    office.contracts(VN | {"point_id": "P"})
    write_decimals(office.file("profiles/a.parquet"), load(point="P  ", kwh=1.0))
    load(point="P", kwh=2.0).write_parquet(export := office.folder / "export.parquet")
    assert sadzba("import", str(export), "--into", str(office.data)).status == 0
    office.settle()
    assert office.span("P")["measured_kwh"] == 2 * 2976
