"""Parquet as other tools write it."""

import os
import shlex
import uuid
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sadzba.common.errors import InputError
from sadzba.profiles.catalogue import read_catalogue
from sadzba.profiles.shards import split_into_shards
from tests.support.office import VN, load, local, sadzba
from transforms.common.month import Month

pytestmark = pytest.mark.slow

PEAK = "2018-01-10 12:00"
ROWS = pl.concat([load(kwh=100.1, point="7", at={PEAK: 131.3}), load("2018-02", 200.0, point="7")])
STAMP = pl.col("interval_start")


@pytest.fixture(autouse=True)
def contract(office):
    office.contracts(VN | {"point_id": "7"})


def assert_read_rightly(office):
    result = office.settle()
    assert result.status == 0, result.err + result.out
    span = office.span("7")
    assert span["measured_kwh"] == 2975 * Decimal("100.1") + Decimal("131.3")
    assert (span["peak_kw"], span["peak_at"]) == (Decimal("525.2"), local(PEAK))


@pytest.mark.parametrize(
    ("column", "dtype"),
    [
        ("interval_start", pa.timestamp("ns", "Asia/Tokyo")),
        ("interval_start", pa.timestamp("ms", "Europe/Bratislava")),
        ("interval_start", pa.timestamp("s", "UTC")),
        ("interval_start", pa.timestamp("us", "+01:00")),
        ("interval_start", pa.timestamp("us", "+05:30")),
        ("active_kwh", pa.float32()),
        ("active_kwh", pa.decimal128(12, 3)),
        ("point_id", pa.int64()),
        ("point_id", pa.dictionary(pa.int32(), pa.string())),
        ("point_id", pa.binary()),
    ],
    ids=str,
)
def test_a_column_may_have_another_type(office, column, dtype):
    table = ROWS.to_arrow()
    table = table.set_column(ROWS.columns.index(column), column, table[column].cast(dtype))
    pq.write_table(table, office.file("profiles/a.parquet"))
    assert_read_rightly(office)


def test_a_run_needs_no_working_directory(office, monkeypatch):
    office.profiles(ROWS)
    (gone := office.folder / "gone").mkdir()
    monkeypatch.chdir(gone)
    gone.rmdir()
    assert_read_rightly(office)


def test_int96_stamps_are_utc(office):
    pq.write_table(
        ROWS.to_arrow(),
        office.file("profiles/a.parquet"),
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    assert_read_rightly(office)


def test_whole_numbers_are_values(office):
    office.profiles(load(point="7", kwh=3).cast({"active_kwh": pl.Int16}))
    office.settle()
    assert office.span("7")["measured_kwh"] == 3 * 2976


def test_hive_folders_may_hold_the_point(office):
    rows = ROWS.with_columns(month=STAMP.dt.month(), note=pl.lit([1, 2]))
    pq.write_to_dataset(
        rows.to_arrow(), office.file("profiles/deep"), partition_cols=["point_id", "month"]
    )
    for name in ("_SUCCESS", ".part-0.parquet.crc", ".DS_Store"):
        office.file(f"profiles/deep/{name}").touch()
    assert_read_rightly(office)
    assert "skipped_file" not in office.findings(None)


def test_files_may_differ_in_schema_and_name(office):
    office.profiles(ROWS.head(1000).cast({"active_kwh": pl.Float32}), name="[a]*.parquet")
    office.profiles(
        ROWS.slice(1000, 1000).with_columns(quality=pl.lit("Measured")), name="B.PARQUET"
    )
    office.profiles(
        ROWS.slice(2000).rename(str.upper).select(reversed(list(map(str.upper, ROWS.columns)))),
        name="000000_0",
    )
    office.profiles(ROWS.clear(), name="empty.parquet")
    assert_read_rightly(office)


def test_a_large_file_is_cut_by_row_groups_and_other_months_are_not_read(office):
    ROWS.write_parquet(office.file("profiles/a.parquet"), row_group_size=500)
    shards = split_into_shards(
        read_catalogue(office.data / "profiles").files, Month(2018, 1), size=1000
    )
    assert [it.rows for it in shards] == [1000, 1000, 1000]
    assert pl.concat(it.verify_and_scan() for it in shards).collect().equals(ROWS.head(2976))


@pytest.mark.parametrize(("order", "largest"), [("point_id", 297_600), ("lot", 20_000)])
def test_shuffled_rows_go_in_small_shards_as_each_has_sums_of_its_own(office, order, largest):
    ids = pl.DataFrame({"point_id": [str(it) for it in range(100)]})
    rows = ids.join(load().drop("point_id"), how="cross")
    rows = rows.with_columns(lot=pl.int_range(pl.len()).shuffle(seed=1)).sort(order).drop("lot")
    path = office.file("profiles/a.parquet")
    pq.write_table(rows.to_arrow(), path, row_group_size=10_000, use_dictionary=False)
    shards = split_into_shards(
        read_catalogue(office.data / "profiles").files, Month(2018, 1), size=300_000
    )
    assert (max(it.rows for it in shards), sum(it.rows for it in shards)) == (largest, 297_600)


def test_stamps_with_no_zone_are_refused_with_the_command_that_mends_them(office):
    office.profiles(
        ROWS.with_columns(
            STAMP.dt.convert_time_zone("Europe/Bratislava").dt.replace_time_zone(None)
        )
    )
    refusal = office.settle()
    assert (refusal.status, office.ledger.exists()) == (2, False)
    command = refusal.err.split("Run: sadzba ")[1].split(" (or")[0]
    assert sadzba(*shlex.split(command)).status == 0
    office.file("profiles/load.parquet").unlink()
    assert_read_rightly(office)


@pytest.mark.parametrize(
    "damage",
    [lambda it: it[:-100], lambda it: b"", lambda it: it[:40] + b"\xff" * 3000 + it[3040:]],
    ids=["cut short", "empty", "overwritten within"],
)
def test_a_damaged_file_is_named(office, damage):
    office.profiles(ROWS, name="a.parquet")
    office.file("profiles/b.parquet").write_bytes(
        damage(office.file("profiles/a.parquet").read_bytes())
    )
    result = office.settle()
    assert (result.status, office.ledger.exists()) == (2, False)
    assert "b.parquet: this Parquet file is truncated or damaged" in result.err


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS.drop("active_kwh"), "missing column active_kwh"),
        (ROWS.with_columns(inductive_kvar=1.0), "Did you mean inductive_kvarh?"),
        (ROWS.cast({"active_kwh": pl.String}), "expected numbers"),
    ],
    ids=["absent", "misspelt", "text"],
)
def test_a_wrong_column_is_refused(office, rows, words):
    office.profiles(rows)
    result = office.settle()
    assert result.status == 2
    assert "load.parquet" in result.err
    assert words in result.err


def test_no_data_file_is_skipped_in_silence(office):
    office.profiles(ROWS)
    office.profiles(ROWS, name="_old/a.parquet")
    assert_read_rightly(office)
    assert "profiles/_old/a.parquet" in office.findings(None)["skipped_file"]
    office.file("profiles/late.csv").write_text("point_id\n")
    assert "late.csv: profiles/ is for Parquet files" in office.settle().err


def test_files_that_differ_only_in_their_stamps_unit_are_each_read_in_their_own(office):
    for unit, rows in (("ms", ROWS.head(1000)), ("us", ROWS.slice(1000))):
        table = rows.with_columns(STAMP.dt.cast_time_unit(unit)).to_arrow()
        pq.write_table(table, office.file(f"profiles/{unit}.parquet"), store_schema=False)
    assert_read_rightly(office)


def test_a_second_read_opens_only_the_files_that_may_hold_its_points(office):
    office.profiles(ROWS, name="own.parquet")
    office.profiles(load(point="8"), name="other.parquet")
    office.profiles(ROWS.head(5), load(point="6").head(1), name="mixed.parquet")
    files = read_catalogue(office.data / "profiles").narrow_to_points(["7"]).files
    assert [it.name for it in files] == ["mixed.parquet", "own.parquet"]
    assert_read_rightly(office)


def test_files_that_polars_alone_tells_apart_are_read_together(office):
    def part(number):
        return ROWS.slice(500 * number, 500)

    for number, ids in enumerate((pl.Enum(["7"]), pl.Enum(["8", "7"]), pl.Categorical)):
        office.profiles(part(number).cast({"point_id": ids}), name=f"{number}.parquet")
    for number, kind in enumerate((("us", "UTC"), ("ns", "UTC"), ("ms", "Asia/Tokyo")), 3):
        pq.write_table(
            part(number).cast({"interval_start": pl.Datetime(*kind)}).to_arrow(),
            office.file(f"profiles/{number}.parquet"),
            use_deprecated_int96_timestamps=True,
        )
    assert_read_rightly(office)


def test_an_unread_column_may_have_any_type(office, capfd):
    in_arrow = [
        pa.scalar([1], pa.list_view(pa.int8())),
        pa.scalar([{"a": [1]}], pa.list_(pa.struct({"a": pa.large_list_view(pa.int8())}))),
        pa.scalar(1, pa.decimal256(50, 2)),
        pa.scalar("1", pa.json_()),
        pa.scalar(1, pa.timestamp("us", "Mars/Olympus")),
    ]
    in_sql = ["INTERVAL 15 MINUTE", "[INTERVAL 1 DAY]", "1::VARIANT", "MAP {'a': 1}", "uuid()",
              "'POINT(1 2)'::GEOMETRY", "'10:00:00+01'::TIMETZ", "{'a': 1}", "NULL"]  # fmt: skip
    parts = (it.to_arrow() for it in ROWS.iter_slices(150))
    for number, value in enumerate(in_arrow):
        table = next(parts).append_column("x", pa.repeat(value, 150))
        pq.write_table(table, office.file(f"profiles/arrow{number}.parquet"))
    for number, value in enumerate(in_sql):
        rows = duckdb.from_arrow(next(parts)).select(f"*, {value} AS x")
        rows.write_parquet(str(office.file(f"profiles/sql{number}.parquet")))
    rest = pa.concat_tables(parts)
    twice = rest.append_column("x", rest["active_kwh"]).append_column("x", rest["point_id"])
    pq.write_table(twice, office.file("profiles/rest.parquet"))
    assert_read_rightly(office)
    assert "panic" not in capfd.readouterr().err


@pytest.mark.parametrize("store_schema", [True, False])
def test_uuid_ids_are_read_as_their_text(office, store_schema):
    point = "0a1b2c3d-2222-4333-8444-5555555555ef"
    office.contracts(VN | {"point_id": point})
    # The repeated row calls for a second read, which filters by the id.
    rows = pl.concat([ROWS, ROWS.head(1)]).to_arrow()
    ids = pa.array([uuid.UUID(point).bytes] * len(rows), pa.uuid())
    pq.write_table(
        rows.set_column(0, "point_id", ids),
        office.file("profiles/a.parquet"),
        store_schema=store_schema,
    )
    assert office.settle().status == 0
    assert office.span(point)["measured_kwh"] == 2975 * Decimal("100.1") + Decimal("131.3")


def test_a_name_need_not_be_utf_8(office):
    try:
        odd = office.file(os.fsdecode(b"profiles/point_id=7/m\xe1j/a.parquet"))
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    with odd.open("wb") as file:
        ROWS.drop("point_id").write_parquet(file, row_group_size=500)
    office.profiles(ROWS.head(1))
    for name in (b"profiles/pozn\xe1mky.txt", b"readings \xe1.csv"):
        office.file(os.fsdecode(name)).touch()
    assert_read_rightly(office)
    assert "m\\\\xe1j/a.parquet" in next(office.ledger.rglob("manifest.json")).read_text()
    files = read_catalogue(office.data / "profiles").files[1:]
    shards = split_into_shards(files, Month(2018, 1), size=1000)
    read = pl.concat(it.verify_and_scan().select(ROWS.columns) for it in shards).collect()
    assert (len(shards), read.equals(ROWS.head(2976))) == (3, True)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_a_page_that_fails_its_checksum_is_refused(office, version):
    path = office.file("profiles/a.parquet")
    pq.write_table(
        ROWS.to_arrow(),
        path,
        row_group_size=700,
        max_rows_per_page=100,
        compression="none",
        use_dictionary=["point_id"],
        data_page_version=version,
        write_page_checksum=True,
    )
    assert_read_rightly(office)
    usual, other = (pa.array([it]).buffers()[1].to_pybytes()[:8] for it in (100.1, 200.2))
    sound = path.read_bytes()
    at = sound.index(usual * 9, len(sound) // 3)
    path.write_bytes(sound[: at + 32] + other + sound[at + 40 :])
    result = office.settle()
    assert (result.status, office.versions()) == (2, ["version=1"])
    assert "a.parquet: this Parquet file is damaged: a page fails its checksum" in result.err


def test_only_the_shard_with_the_damaged_page_is_refused(office):
    path = office.file("profiles/a.parquet")
    options = {"compression": "none", "use_dictionary": False, "write_page_checksum": True}
    pq.write_table(ROWS.to_arrow(), path, row_group_size=1000, **options)
    chunk = pq.read_metadata(path).row_group(1).column(ROWS.columns.index("active_kwh"))
    content = bytearray(path.read_bytes())
    content[chunk.data_page_offset + chunk.total_compressed_size - 8] ^= 1
    path.write_bytes(content)
    files = read_catalogue(office.data / "profiles").files
    first, damaged, last = split_into_shards(files, Month(2018, 1), size=1000)
    first.verify_and_scan()
    last.verify_and_scan()
    with pytest.raises(InputError, match="a page fails its checksum"):
        damaged.verify_and_scan()


def test_a_file_without_checksums_is_not_decoded_by_pyarrow(office, monkeypatch):
    office.profiles(ROWS)
    monkeypatch.delattr(pq, "ParquetFile")
    assert_read_rightly(office)
