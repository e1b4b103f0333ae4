"""An export that meets stored intervals: another meter's, padded with zeros, or known already."""

import errno
import shutil
from pathlib import Path

import polars as pl
import pytest

from sadzba.importer.storage import revisions
from tests.support.meter_exports import cez, ims, mscons, powers, quarters, run_import, stored
from tests.support.office import ROOT, VN

RELEASED = ROOT / "tests" / "fixtures" / "imported-by-0.1.0"
STARTS = quarters("2018-01-10 12:00", "2018-01-10 15:00")
JANUARY = quarters("2018-01-01", "2018-02-01")


def steady(kw, starts=STARTS):
    return dict.fromkeys(starts, kw)


def of_meter(number, loads, unknown=()):
    content = cez(loads | steady(0.0, unknown), statuses=dict.fromkeys(unknown, "neznámá hodnota"))
    return content.replace(b"+A/12345 [kW]", b"+A/%d [kW]" % number if number else b"a+")


def imported(office, content, *flags, **name):
    return run_import(office, content, "--point", "P", *flags, **name)


def together(office, contents, *flags):
    paths = [office.folder / f"{at}.csv" for at in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    return office.run("import", *paths, "--into", office.data, "--point", "P", *flags)


def test_a_second_meter_is_refused_until_it_is_added_and_the_sum_is_billed(office):
    office.contracts(VN)
    imported(office, of_meter(1, steady(100.0, JANUARY)))
    assert office.settle().status == 0
    second = of_meter(2, steady(20.0, JANUARY))
    refusal = imported(office, second)
    assert (refusal.status, "the meters 1 and 2 both have values" in refusal.err) == (2, True)
    assert "2018-01" in imported(office, second, "--add").err, "the month that is now stale"
    assert "Nothing changed" in imported(office, second, "--add").out
    assert office.settle().status == 0
    assert (office.span()["measured_kwh"], office.span()["peak_kw"]) == (2976 * 30, 120)


def test_a_correction_replaces_its_own_share_of_a_sum(office):
    meters = [of_meter(1, steady(100.0)), of_meter(2, steady(20.0), unknown=STARTS[:2])]
    assert together(office, meters).status == 2
    together(office, meters, "--add")
    assert powers(office) == steady(120) | steady(None, STARTS[:2])
    imported(office, of_meter(2, steady(30.0)))
    assert powers(office) == steady(130)
    assert "Warning" not in imported(office, meters[0]).out
    assert "--again" in imported(office, meters[1]).out
    assert imported(office, of_meter(3, steady(1.0))).status == 2
    unnamed = of_meter(None, steady(7.0))
    assert "Give --meter" in imported(office, unnamed).err
    imported(office, unnamed, "--meter", "1")
    assert powers(office) == steady(37)
    imported(office, of_meter(None, steady(9.0)), "--replace")
    assert powers(office) == steady(9)


def test_meters_that_have_no_names_are_added_too(office):
    imported(office, of_meter(None, steady(100.0)))
    result = imported(office, of_meter(None, steady(0.1)), "--add", name="hall.csv")
    assert 'the meters "first" and "hall"' in result.out
    assert powers(office) == steady(100.1)


def test_a_correction_of_every_value_is_warned_of_and_another_series_is_not(office):
    run_import(office, mscons(steady(4, JANUARY[:96])))
    assert "Warning" not in run_import(office, mscons(steady(1, JANUARY[:96]), series="PM15")).out
    assert "another meter's" in run_import(office, mscons(steady(8, JANUARY[:96]))).out


def test_another_meter_replaces_on_request(office):
    imported(office, of_meter(1, steady(100.0)))
    imported(office, of_meter(2, steady(20.0), unknown=STARTS[:2]), "--replace")
    assert powers(office) == steady(20) | steady(100, STARTS[:2])


@pytest.mark.parametrize("numbers", [(1, 2), (None, None)], ids=["named", "unnamed"])
@pytest.mark.parametrize("order", ["together", "old first", "new first"])
def test_after_a_swap_a_measured_value_beats_a_missing_one(office, numbers, order):
    old = of_meter(numbers[0], steady(4.0), unknown=STARTS[5:])
    new = of_meter(numbers[1], steady(8.0), unknown=STARTS[:5])
    for files in {"together": [[old, new]], "old first": [[old], [new]]}.get(order, [[new], [old]]):
        assert together(office, files).status == 0
    assert powers(office) == steady(8) | steady(4, STARTS[:5])
    assert not stored(office).select("interval_start", "revision").is_duplicated().any()


def test_the_quarter_hour_of_a_swap_is_shared(office):
    old, new = of_meter(1, steady(4.0), STARTS[6:]), of_meter(2, steady(8.0), STARTS[:5])
    together(office, [old, new], "--add")
    assert list(powers(office).values()) == [4] * 5 + [12] + [8] * 6


@pytest.mark.parametrize(
    ("zeros", "status"),
    [(STARTS[-1:], 2), (STARTS[3:7], 2), (STARTS[3:4], 0)],
    ids=["the last", "an hour", "one within"],
)
def test_zeros_over_real_values_need_a_flag(office, zeros, status):
    run_import(office, ims(steady(100.0), "P"))
    early = steady(100.0) | steady(0.0, zeros)
    assert run_import(office, ims(early, "P")).status == status
    assert powers(office) == (steady(100) if status else early)
    run_import(office, ims(early, "P"), "--replace")
    assert powers(office) == early


def test_a_numbered_correction_may_be_zeros(office):
    run_import(office, mscons(steady(4)), name="P_V1.xml")
    run_import(office, mscons(steady(0)), name="P_V2.xml")
    assert powers(office) == steady(0)


def test_points_corrected_in_several_batches(office, monkeypatch):
    monkeypatch.setattr(revisions, "_BATCH_ROWS", 10)
    for kw in (4.0, 8.0):
        tables = [ims(steady(kw + at), f"P{at}") for at in range(3)]
        run_import(office, "".join(tables))
    assert [powers(office, point=f"P{at}") for at in range(3)] == [
        steady(8 + at) for at in range(3)
    ]


def test_files_that_the_first_release_imported_are_still_known(office):
    shutil.copytree(RELEASED / "data", office.data, dirs_exist_ok=True)
    before = stored(office)
    result = office.run("import", *RELEASED.glob("*.*"), "--into", office.data)
    assert result.out.count("already imported") == 5
    assert result.out.count("other values than this file's are in force for 1 interval.") == 1
    assert "in force for 2 intervals" in result.out, "the flags that it left unread in unread.csv"
    assert stored(office).equals(before)


def test_an_exports_digest_never_changes(office):
    office.run("import", RELEASED / "table.csv", RELEASED / "first.csv", "--into", office.data)
    assert sorted(it.stem for it in office.data.glob("profiles/*")) == [
        "first-076445c2285fda91344d",
        "table-fa00b04ff89c97c8d4b9",
    ]


def test_profiles_may_be_on_another_file_system(office, monkeypatch):
    rename = Path.replace

    def within_a_folder(source, target):
        if source.parent != target.parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", within_a_folder)
    assert run_import(office, ims(steady(4.0))).status == 0
    assert (powers(office), len(list(office.data.rglob("*")))) == (steady(4), 2)


def test_a_delta_table_is_not_imported_into(office):
    row = {"point_id": "P", "interval_start": STARTS[0], "active_kwh": 1.0}
    pl.DataFrame([row]).write_delta(office.data / "profiles")
    result = run_import(office, ims(steady(4.0)))
    assert (result.status, "is a Delta table" in result.err) == (2, True)
