"""`sadzba import`: exports become the quarter-hours that they stand for, or are refused."""

import gzip
import io
import re
import zipfile
from datetime import datetime
from decimal import Decimal

import polars as pl
import pytest

from sadzba.tabular import limits
from tests.sadzba.tabular.test_tables import workbook
from tests.support.fuzzing import xls
from tests.support.meter_exports import (
    QUARTER,
    cez,
    delimited,
    ims,
    mscons,
    powers,
    quarters,
    run_import,
    sheets,
    ssd,
    stored,
    wall,
    zsdis,
)
from tests.support.office import SHARED, VN, expected_in, local, sadzba

pytestmark = pytest.mark.slow

DAYS = {"spring": ("2018-03-24", "2018-03-27"), "autumn": ("2018-10-27", "2018-10-30")}
HOUR = dict.fromkeys(quarters("2018-01-10 12:00", "2018-01-10 13:00"), 100.0)
JANUARY = dict.fromkeys(quarters("2018-01-01", "2018-02-01"), 4.0)
NAMED = ["--point", "P", "--column", "interval_start=čas", "--column", "active_kwh=odber"]
LOCAL_KW = [*NAMED, "--unit", "kw", "--timezone", "Europe/Bratislava"]
needs_shared = pytest.mark.skipif(
    not SHARED.exists(), reason="outside data is not part of the project"
)


def plain(rows):
    return delimited([["čas", "odber"], *rows])


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


LAYOUTS = {
    "SSD as CSV": (lambda it: delimited(ssd(it)), ["--point", "P"]),
    "SSD with start stamps": (lambda it: delimited(ssd(it, ends=False)), ["--point", "P"]),
    "SSD as XLSX": (lambda it: workbook(*ssd(it)), ["--point", "P"]),
    "SSD as XLS": (lambda it: xls(ssd(it)), ["--point", "P"]),
    "IMS": (lambda it: zipped(a=ims(it)), []),
    "IMS with periods as 1,0": (lambda it: re.sub(r";(\d+);", r";\1,0;", ims(it)), []),
    "MSCONS": (mscons, []),
    "MSCONS gzipped": (lambda it: gzip.compress(mscons(it).encode()), []),
    "ČEZ with 24:00": (cez, []),
    "ČEZ with 00:00": (lambda it: cez(it, midnight="00:00"), []),
    "ČEZ's short header": (lambda it: cez(it).replace(b"+A/12345 [kW]", b"a+"), ["--point", "P"]),
    "ZSDIS": (lambda it: xls(zsdis(it)), []),
    "ZSDIS beside its hourly sheet": (
        lambda it: sheets(a=zsdis(it), **{"Nameraná hodinová práca": zsdis(HOUR, unit="kWh")}),
        [],
    ),
    "local starts": (
        lambda it: plain([wall(at), kw] for at, kw in it.items()),
        [*LOCAL_KW, "--stamp", "start"],
    ),
    "the newest first": (
        lambda it: plain([wall(at), kw] for at, kw in reversed(it.items())),
        [*LOCAL_KW, "--stamp", "start"],
    ),
    "ends on the start's clock": (
        lambda it: plain([wall(at) + QUARTER, kw] for at, kw in it.items()),
        [*LOCAL_KW, "--stamp", "end"],
    ),
    "stamps with offsets": (
        lambda it: plain([at.isoformat(), kw] for at, kw in it.items()),
        [*NAMED, "--unit", "kw", "--stamp", "start"],
    ),
    "a date and a range": (
        lambda it: delimited(
            [["date", "time", "Odber [W]"]]
            + [
                [wall(at).date(), f"{wall(at):%H:%M} - {wall(at + QUARTER):%H:%M}", kw * 1000]
                for at, kw in it.items()
            ]
        ),
        ["--point", "P", "--column", "active_kwh=Odber [W]", "--timezone", "Europe/Bratislava"],
    ),
}


@pytest.mark.parametrize("season", DAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_value_lands_on_its_quarter_hour_through_a_clock_change(office, layout, season):
    loads = {start: at + 0.5 for at, start in enumerate(quarters(*DAYS[season]))}
    write, flags = LAYOUTS[layout]
    result = run_import(office, write(loads), *flags)
    assert result.status == 0, result.err
    assert powers(office) == loads
    assert len(stored(office)) == len(loads)


def test_four_rows_of_100_kw_are_100_kwh(office):
    result = run_import(office, cez(HOUR))
    assert re.search(r"12345 +2018-01-10 12:00 +2018-01-10 13:00 +100 +100 +0 +0\n", result.out)
    assert stored(office)["active_kwh"].to_list() == [25] * 4


@pytest.mark.parametrize("midnight", ["24:00:00", "00:00"])
def test_energy_that_ends_at_midnight_belongs_to_the_month_before(office, midnight):
    office.contracts(VN)
    run_import(office, cez(JANUARY | {local("2018-01-31 23:45"): 400.0}, midnight), "--point", "P")
    assert office.settle().status == 0
    assert (office.span()["measured_kwh"], office.span()["peak_kw"]) == (2975 + 100, 400)


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("kw", [0.0, 5.0])
def test_the_hour_that_spring_skips_may_be_listed_only_if_it_is_empty(office, stamp, kw):
    starts = (datetime(2018, 3, 25) + QUARTER * at for at in range(96))
    rows = ([it + QUARTER * (stamp == "end"), kw if it.hour == 2 else 4.0] for it in starts)
    result = run_import(office, plain(rows), *LOCAL_KW, "--stamp", stamp)
    if kw:
        assert (result.status, list(office.data.iterdir())) == (2, [])
        assert "the hour from 02:00 to 03:00 on 2018-03-25 doesn't exist" in result.err
    else:
        assert powers(office) == dict.fromkeys(quarters("2018-03-25", "2018-03-26"), 4)


def test_an_unknown_value_is_a_gap_and_an_estimate_stays_one(office):
    office.contracts(VN)
    unknown, estimated = list(HOUR)[:2]
    statuses = {unknown: "neznámá hodnota", estimated: "platný odhad"}
    run_import(office, cez(JANUARY | {unknown: 0}, statuses=statuses), "--point", "P")
    assert stored(office).drop_nulls("quality").select("active_kwh", "quality").rows() == [
        (None, "missing"),
        (1, "estimated"),
    ]
    assert (office.settle().status, list(office.findings())) == (3, ["gap"])


def test_coefficients_above_the_header_multiply_every_series(office):
    rows = [["Koeficient U=", 220], ["Koeficient I= 1,5"], *ssd(HOUR)]
    assert run_import(office, workbook(*rows), "--point", "P").status == 0
    assert set(powers(office).values()) == {33_000}
    assert set(powers(office, "inductive_kvarh").values()) == {16_500}
    assert "capacitive_kvarh" not in stored(office).columns


def test_a_second_import_changes_nothing_and_a_correction_is_a_higher_revision(office):
    office.contracts(VN)
    run_import(office, cez(JANUARY), "--point", "P")
    assert "4 corrected" in run_import(office, cez(JANUARY | HOUR), "--point", "P").out
    before = stored(office)
    assert (
        "Nothing changed" in run_import(office, cez(JANUARY), "--point", "P", name="again.csv").out
    )
    assert stored(office).equals(before)
    assert before.filter(revision=1)["active_kwh"].to_list() == [25] * 4
    office.settle()
    assert office.span()["measured_kwh"] == 2972 + 100


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (cez(JANUARY), ["--ratio", "40"]),
        (cez(HOUR, statuses=dict.fromkeys(HOUR, "neznámá hodnota")), []),
    ],
    ids=["a wrong ratio", "an older export"],
)
def test_a_mistaken_import_shows_and_is_undone(office, content, flags):
    office.contracts(VN)
    run_import(office, cez(JANUARY), "--point", "P")
    run_import(office, content, "--point", "P", *flags)
    passed_over = run_import(office, cez(JANUARY), "--point", "P").out
    assert "--again" in passed_over
    assert (" 119040 " if flags else " 2972 ") in passed_over
    assert " 2976 " in run_import(office, cez(JANUARY), "--point", "P", "--again").out
    assert "Nothing changed" in run_import(office, cez(JANUARY), "--point", "P", "--again").out
    assert (office.settle().status, office.span()["measured_kwh"]) == (0, 2976)


@pytest.mark.parametrize("deleted", [False, True])
def test_the_right_file_again_ends_a_conflict(office, deleted):
    office.contracts(VN)
    (wrong := office.folder / "wrong.csv").write_bytes(cez(JANUARY | HOUR))
    (right := office.folder / "right.csv").write_bytes(cez(JANUARY))
    sadzba("import", wrong, right, "--into", office.data, "--point", "P")
    assert office.settle().status == 3
    if deleted:
        next(office.data.glob("profiles/wrong-*")).unlink()
    sadzba("import", right, "--into", office.data, "--point", "P", "--again")
    assert (office.settle().status, office.span()["measured_kwh"]) == (0, 2976)


def test_a_zone_that_is_not_the_layouts_own_is_warned_of(office):
    assert "Warning" in run_import(office, cez(HOUR), "--timezone", "UTC").out


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_a_later_version_of_a_message_wins_in_either_order(office, order):
    for version in order:
        run_import(office, mscons(dict.fromkeys(HOUR, version)), name=f"P_D_V{version}.xml")
    assert set(powers(office).values()) == {2}


def test_a_file_of_one_series_keeps_the_others(office):
    run_import(office, mscons(HOUR), name="in.xml")
    run_import(office, mscons(dict.fromkeys(HOUR, 8), series="PM15"), name="out.xml")
    assert (
        stored(office).filter(revision=1).select("active_kwh", "export_kwh").rows() == [(25, 2)] * 4
    )


def test_files_that_disagree_in_one_import_hold_the_point(office):
    office.contracts(VN)
    result = run_import(office, zipped(a=ims(JANUARY, "P"), b=ims(HOUR, "P")))
    assert "4 intervals given twice with different values" in result.out
    assert (office.settle().status, list(office.findings())) == (3, ["conflict"])


STARTS = [*LOCAL_KW, "--stamp", "start"]
ONE_ROW = plain([["10.1.2018 12:15", 1.5]])
REFUSED = {
    "--stamp start or --stamp end": (ONE_ROW, LOCAL_KW),
    "--unit kw": (ONE_ROW, [*NAMED, "--stamp", "end", "--timezone", "UTC"]),
    "--timezone Europe/Bratislava": (ONE_ROW, [*NAMED, "--stamp", "end", "--unit", "kw"]),
    "--point ID": (delimited(ssd(HOUR)), []),
    "--column interval_start=HEADER": (ONE_ROW, []),
    "no column 'odber'": (ONE_ROW.replace("odber", "x"), STARTS),
    "--date-order": (plain([["01/02/2018 12:15", 1.5]]), STARTS),
    "--decimal": (plain([["10.1.2018 12:15", "1.500"]]), STARTS),
    "--quality X7=QUALITY": (cez(HOUR, statuses=dict.fromkeys(HOUR, "X7")), []),
    "another unit than --unit kwh": (cez(HOUR), ["--unit", "kwh"]),
    "--stamp says start": (cez(JANUARY), ["--stamp", "start"]),
    "row 2: found 'abc'": (plain([["10.1.2018 12:15", "abc"]]), STARTS),
    "row 2: found '32.1.2018 12:15'": (plain([["32.1.2018 12:15", 1]]), STARTS),
    "not on a quarter-hour": (plain([["10.1.2018 12:10", 1]]), STARTS),
    "needs quarter-hours": (plain([f"10.1.2018 {hour}:00", 1] for hour in range(9)), STARTS),
    "has periods 1 to 96": (ims(HOUR).replace(";49;", ";97;"), []),
    "no quarter-hours": (plain([]), STARTS),
    "CONTROL_VALUE is 500": (mscons(HOUR, control=500), []),
    "not well-formed": (mscons(HOUR)[:-20], []),
    "XML entities": ('<!DOCTYPE a [<!ENTITY b "P">]>' + mscons(HOUR, point="&b;"), []),
    "can't be opened": (zipped(a=ims(HOUR))[:-30], []),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_a_file_does_not_tell_is_asked_for_and_a_fault_is_named(office, words):
    content, flags = REFUSED[words]
    result = run_import(office, content, *flags)
    assert (result.status, list(office.data.iterdir())) == (2, [])
    assert "export.csv" in result.err
    assert words in result.err


def test_flags_answer_those_questions(office):
    content = delimited(
        [["čas", "odber", "quality"], ["01/02/2018 12:15", "1.500", "X7"], ["Spolu", "1.500"]]
    )
    flags = [
        "--date-order",
        "mdy",
        "--decimal",
        "comma",
        "--quality",
        "X7=estimated",
        "--ratio",
        "2",
    ]
    assert run_import(office, content, *STARTS, *flags).status == 0
    assert (powers(office), stored(office)["quality"][0]) == (
        {local("2018-01-02 12:15"): 3000},
        "estimated",
    )


@pytest.mark.parametrize("pack", [gzip.compress, lambda it: zipped(a=it)], ids=["gzip", "zip"])
def test_an_archive_that_unzips_too_large_is_refused(office, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 10_000)
    assert "past the limit of 10,000 bytes unzipped" in run_import(office, pack(b"0" * 10_001)).err


@needs_shared
def test_the_steel_plants_raw_file_gives_its_case(office):
    case = SHARED / "cases" / "steel-mondi"
    columns = [
        "interval_start=date",
        "active_kwh=Usage_kWh",
        "inductive_kvarh=Lagging_Current_Reactive_Power_kVarh",
        "capacitive_kvarh=Leading_Current_Reactive_Power_kVarh",
    ]
    flags = ["--point", "primary", "--stamp", "end", "--timezone", "+01:00"]
    content = (SHARED / "data" / "Steel_industry_data.csv").read_bytes()
    assert run_import(office, content, *flags, *(f"--column={it}" for it in columns)).status == 0
    office.contracts(VN | {"point_id": "primary", "rk_kw": 550})
    assert office.backfill("2018-01", "2018-12").status == 0
    expected = expected_in(case / "expected.csv")
    assert office.amounts() == {key: it for key, it in expected.items() if key[1] == "primary"}


@needs_shared
@pytest.mark.parametrize(
    ("point", "code", "series"),
    [("24ZZS00000000001", "PS15", "active_kwh"), ("24ZZSVYR00000099", "PM15", "export_kwh")],
)
def test_oktes_own_files_import_to_their_totals(office, point, code, series):
    text = (SHARED / "data" / "okte" / f"{point}_20260501_D_V1.xml").read_text()
    line = text.split(f">{code}<")[1].split("</LIN>")[0]
    kwh = sum(map(Decimal, re.findall("<QUANTITY>(.*?)<", line))) / 4
    assert run_import(office, text).status == 0
    assert stored(office).filter(point_id=point)[series].cast(pl.Decimal(18, 6)).sum() == kwh
