"""Tables that are not a quarter-hour a row of one point."""

import io
import uuid
from datetime import timedelta
from itertools import accumulate, groupby

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from tests.support.meter_exports import (
    QUARTER,
    delimited,
    period,
    powers,
    quarters,
    run_import,
    sheets,
    stored,
    wall,
)
from tests.support.office import VN, ZONE

AUTUMN = {it: 4.0 + at % 9 for at, it in enumerate(quarters("2018-10-27", "2018-10-30"))}
DOUBLE = {it: 2 * kw for it, kw in AUTUMN.items()}
FIVE = timedelta(minutes=5)
LOCAL = ["--timezone", "Europe/Bratislava"]
P = ["--point", "P", *LOCAL]


def long(loads, header="active_kwh"):
    return [["interval_start", header], *([wall(it), kw / 4] for it, kw in loads.items())]


def days(loads, label):
    """A column for each of the longest day's intervals."""

    def column(start):
        return label(start), label is not period and start.astimezone(ZONE).fold

    by_day = {
        day: {column(it): loads[it] for it in own}
        for day, own in groupby(loads, lambda it: wall(it).date())
    }
    columns = max(by_day.values(), key=len)
    rows = ([day, *map(own.get, columns)] for day, own in by_day.items())
    return delimited([["Dátum", *(it for it, _ in columns)], *rows])


@pytest.mark.parametrize(
    "label",
    [
        lambda it: f"{wall(it):%H:%M}",
        lambda it: f"{wall(it) + QUARTER:%H:%M}",
        lambda it: f"{wall(it):%H:%M}-{wall(it) + QUARTER:%H:%M}",
        period,
    ],
    ids=["starts", "ends", "ranges", "periods"],
)
def test_a_day_a_row(office, label):
    result = run_import(office, days(AUTUMN, label), *P, "--unit", "kw")
    assert result.status == 0, result.err
    assert (powers(office), len(stored(office))) == (AUTUMN, len(AUTUMN))


@pytest.mark.parametrize("flags", [["--points", "columns"], []], ids=["by flag", "by contracts"])
def test_a_column_a_point(office, flags):
    if not flags:
        office.contracts(VN, VN | {"point_id": "Q"})
    rows = ([wall(it), kw, kw / 2, 3 * kw] for it, kw in AUTUMN.items())
    content = delimited([["Čas od", "P [kW]", "Q [kWh]", "Spolu"], *rows])
    assert run_import(office, content, *LOCAL, *flags).status == 0
    assert (powers(office, point="P"), powers(office, point="Q")) == (AUTUMN, DOUBLE)
    assert stored(office)["point_id"].n_unique() == 2


def test_two_columns_of_one_point_are_its_meters(office):
    content = delimited([["Čas od", "A", "B"], *([wall(it), kw, kw] for it, kw in AUTUMN.items())])
    flags = [*LOCAL, "--unit", "kw", "--rename", "A=P", "--rename", "B=P"]
    assert "the meters A and B both have values" in run_import(office, content, *flags).err
    run_import(office, content, *flags, "--add")
    assert powers(office, point="P") == DOUBLE


def test_a_sheet_a_point(office):
    content = sheets(A=long(AUTUMN), B=long(DOUBLE))
    assert "the meters A and B both have values" in run_import(office, content, *P).err
    assert run_import(office, content, *LOCAL, "--points", "sheets", "--rename", "B=Q").status == 0
    assert (powers(office, point="A"), powers(office, point="Q")) == (AUTUMN, DOUBLE)


def test_sheets_that_follow_one_another_are_one_point(office):
    first, rest = (dict(list(AUTUMN.items())[it]) for it in (slice(96), slice(96, None)))
    assert run_import(office, sheets(a=long(first), b=long(rest)), *P).status == 0
    assert powers(office) == AUTUMN


def test_offtake_and_export_as_alternating_rows(office):
    rows = (
        [wall(it), word, kw * times]
        for it, kw in AUTUMN.items()
        for word, times in {"odber": 1, "D": 2, "U": 50}.items()
    )
    content = delimited([["Čas od", "Smer", "kW"], *rows])
    flags = [*P, "--column", "value=kW"]
    assert "--series D=SERIES --series U=SERIES" in run_import(office, content, *flags).err
    run_import(office, content, *flags, "--series", "D=export_kwh", "--series", "U=none")
    assert (powers(office), powers(office, "export_kwh")) == (AUTUMN, DOUBLE)
    assert len(stored(office)) == len(AUTUMN)


def test_dial_values_are_refused_and_on_request_read_as_differences(office):
    dials = accumulate(AUTUMN.values(), initial=32_000)
    rows = long(dict(zip([*AUTUMN, max(AUTUMN) + QUARTER], dials, strict=True)))
    assert "as a meter's dial does" in run_import(office, delimited(rows), *P).err
    assert run_import(office, delimited(rows[:11] + rows[12:]), *P, "--dial").status == 0
    known = {it: kw for it, kw in powers(office).items() if kw is not None}
    assert known == {it: kw for at, (it, kw) in enumerate(AUTUMN.items()) if at not in (9, 10)}
    rows[20][1] = 5.0
    assert "row 21: the dial is lower" in run_import(office, delimited(rows), *P, "--dial").err


@pytest.mark.parametrize(("unit", "stamp"), [("kw", "start"), ("kwh", "end")])
def test_five_minutes_add_up_and_a_missing_part_leaves_a_gap(office, unit, stamp):
    shares = [0.5, 1, 1.5] if unit == "kw" else [0.125, 0.0625, 0.0625]
    rows = [
        [wall(it + FIVE * (at + (stamp == "end"))), kw * share]
        for it, kw in AUTUMN.items()
        for at, share in enumerate(shares)
    ]
    flags = ["--column", "active_kwh=x", "--unit", unit, "--stamp", stamp]
    assert run_import(office, delimited([["Čas", "x"], *rows[1:]]), *P, *flags).status == 0
    assert powers(office) == AUTUMN | {min(AUTUMN): None}


def test_ten_minutes_do_not_fit_a_quarter_hour(office):
    loads = {min(AUTUMN) + 2 * FIVE * at: 4 for at in range(12)}
    assert "row 3:" in run_import(office, delimited(long(loads)), *P).err


def test_one_points_hours_among_others_quarter_hours_are_refused(office):
    rows = [["A", *it] for it in long(AUTUMN)[1:]] + [["B", *it] for it in long(AUTUMN)[1::4]]
    content = delimited([["point_id", "interval_start", "active_kwh"], *rows])
    assert "the rows of B are further apart" in run_import(office, content, *LOCAL).err


def test_parquet_with_uuid_ids_and_a_column_of_no_use(office):
    point, content = uuid.UUID(int=2**100 + 7), io.BytesIO()
    columns = {
        "point_id": pa.array([point.bytes] * len(AUTUMN), pa.uuid()),
        "interval_start": list(AUTUMN),
        "active_kwh": pa.array([kw / 4 for kw in AUTUMN.values()], pa.float32()),
        "raw": [b"\xff"] * len(AUTUMN),
    }
    pq.write_table(pa.table(columns), content)
    assert run_import(office, content.getvalue()).status == 0
    assert powers(office, point=str(point)) == AUTUMN


@pytest.mark.parametrize("words", ["a cell merged with the one above", "a formula with no saved"])
def test_a_value_that_a_sheet_only_seems_to_have_is_refused(office, words):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for at, (stamp, kwh) in enumerate(long(AUTUMN)[:4]):
            sheet.write_row(at, 0, [str(stamp), kwh])
        sheet.merge_range("B2:B3", 7) if "merged" in words else sheet.write("B3", "=3+4")
    assert f"row 3: found '{words}" in run_import(office, content.getvalue(), *P).err
