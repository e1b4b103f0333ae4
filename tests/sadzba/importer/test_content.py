"""Everything in an export is accounted for by what it holds, whatever its words are."""

import json
import re
import shlex
from datetime import timedelta

import pytest

from sadzba.common.shell import format_command
from tests.support.meter_exports import delimited, powers, quarters, run_import, wall
from tests.support.office import VN

QUARTER, HOUR = timedelta(minutes=15), timedelta(hours=1)
DAY = {start: 100.0 + n % 7 for n, start in enumerate(quarters("2018-01-10", "2018-01-11"))}
NEXT_DAY = {start + timedelta(days=1): kw for start, kw in DAY.items()}
ZONE = ["--timezone", "Europe/Bratislava"]
COLUMNS = ["--column", "interval_start=Aika", "--column", "active_kwh=Arvo"]
LAYOUT = [*ZONE, *COLUMNS, "--unit", "kw"]
FLAGS = [*LAYOUT, "--stamp", "start", "--point", "HALA-1"]


@pytest.fixture(autouse=True)
def contracts(office):
    office.contracts(VN | {"point_id": "HALA-1"}, VN | {"point_id": "HALA-2"})


def export(*above, loads=DAY, **more_columns):
    """Return an export with Finnish headers, which are on none of our lists."""
    rows = (
        [wall(start), kw, *(cell(start) for cell in more_columns.values())]
        for start, kw in loads.items()
    )
    return delimited([*above, ["Aika", "Arvo", *more_columns], *rows])


def times(factor, loads=DAY):
    return {start: kw * factor for start, kw in loads.items()}


def offered(warning, flag):
    """Return the first use of a flag in a message, as a shell would split it."""
    return shlex.split(re.search(rf"{flag} ('[^']*'|\S*[^\s.])", warning)[0])


CONTRADICTIONS = {
    "hourly rows": (
        export(loads=dict([*DAY.items()][::4]), Loppu=lambda start: wall(start + HOUR)),
        "a peak needs quarter-hours",
    ),
    "one long row": (
        export(Loppu=lambda start: wall(start + (2 if start.hour == 9 else 1) * QUARTER)),
        "row 42",
    ),
    "the other end": (export(Alku=lambda start: wall(start - QUARTER)), "--stamp"),
    "a unit in a title": (export(["Mittaustiedot, MWh"]), "Mittaustiedot, MWh"),
    "a unit in a constant column": (export(Mitta=lambda _: "kWh"), "kWh"),
    "another point in a title": (export(["Käyttöpaikka HALA-2, tammikuu"]), "HALA-2"),
    "another point in a constant column": (export(Paikka=lambda _: "HALA-2"), "Paikka"),
    "a unit in words": (export(["Kilowattstunden"]), "Kilowattstunden"),
    "another point in lower case": (export(["Kohde: hala-2"]), "HALA-2"),
    "a second table of another day": (
        export() + export(["Toinen"], loads=NEXT_DAY),
        "a second table",
    ),
    "a second table": (export() + "\n" + export(["Toinen"], loads=times(2)), "a second table"),
}


@pytest.mark.parametrize(("content", "place"), CONTRADICTIONS.values(), ids=CONTRADICTIONS)
def test_what_contradicts_the_flags_is_refused_by_its_place(office, content, place):
    refusal = run_import(office, content, *FLAGS)
    assert refusal.status == 2
    assert place in refusal.err
    assert not list(office.data.glob("profiles/**/*.parquet"))


@pytest.mark.parametrize(
    "above",
    [
        [["Kerroin: 40"]],
        [["Szorzó", "40"]],
        [["Wandlerfaktor = 40"]],
        [["Virtamuuntaja 200/5 A"]],
        [["CT = 200:5"]],
        [["Faktor: 40-fach"]],
        [["Virta: 20/5 A", "Jännite: 1000/100 V"]],
        [["Kerroin", "Vuosi"], ["40", "2018"]],
    ],
    ids=str,
)
def test_a_labelled_number_draws_a_warning_whose_ratio_applies_it(office, above):
    warning = run_import(office, export(*above), *FLAGS).out
    assert re.search("Warning: .* not multiplied", warning)
    assert powers(office, point="HALA-1") == DAY
    again = run_import(office, export(*above), *FLAGS, *offered(warning, "--ratio"))
    assert "not multiplied" not in again.out
    assert powers(office, point="HALA-1") == times(40)


@pytest.mark.parametrize(
    ("above", "more_columns", "quoted"),
    [
        ([["Kerroin: 40"]], {}, "Kerroin: 40"),
        ([], {"Tila": lambda start: "ARV" if start.hour == 9 else "MIT"}, "ARV, MIT"),
        ([["Ajat UTC"]], {}, "Ajat UTC"),
    ],
    ids=["a number", "codes", "a zone"],
)
def test_a_dismissed_warning_is_remembered(office, above, more_columns, quoted):
    first = export(*above, **more_columns)
    warning = run_import(office, first, *FLAGS).out
    assert quoted in warning
    dismissed = run_import(office, first, *FLAGS, *offered(warning, "--ignore"), "--remember")
    following = run_import(office, export(*above, loads=NEXT_DAY, **more_columns))
    assert "Warning" not in dismissed.out + following.out
    assert powers(office, point="HALA-1") == DAY | NEXT_DAY


HARMLESS = {
    "titles": export(["Kuormitusraportti 2018"], ["Halli 3"], ["Luotu: 11.01.2018 06:30"]),
    "a figure with its own unit": export(["Sopimusteho: 260 kW"], ["Yhteensä: 2 472 kWh"]),
    "what looks like a unit": export(["Lastgang KW 2/2018"], ["MW Logistik"], ["Hinta EUR/MWh"]),
    "an address": export(["Hlavná 25, 811 01 Bratislava"]),
    "figures that the rows explain": export(["Rivit: 96"], [f"Summa: {sum(DAY.values())}"]),
    "its own point": export(["Käyttöpaikka HALA-1"]),
    "a constant column": export(Laite=lambda _: "E650"),
    "another measurement": export(Jännite=lambda start: 230 + start.hour + start.minute / 100),
    "each interval's end": export(Loppu=lambda start: wall(start + QUARTER)),
    "the same times in UTC": export(Toinen=lambda start: wall(start - HOUR)),
}


@pytest.mark.parametrize("content", HARMLESS.values(), ids=HARMLESS)
def test_what_cannot_change_the_values_draws_no_warning(office, content):
    outcome = run_import(office, content, *FLAGS)
    assert (outcome.status, "Warning" in outcome.out) == (0, False)
    assert powers(office, point="HALA-1") == DAY


def by_meter(meter, loads, **more_columns):
    return export(loads=loads, Mittari=lambda _: meter, **more_columns)


@pytest.mark.parametrize("is_from_first_release", [False, True])
def test_a_remembered_ratio_outlasts_a_new_meter_and_an_extra_column(office, is_from_first_release):
    flags = [*LAYOUT, "--stamp", "start", "--column", "meter=Mittari"]
    first = ["--rename", "111=HALA-1", "--ratio", "40", "--remember"]
    assert run_import(office, by_meter("111", DAY), *flags, *first).status == 0
    if is_from_first_release:
        path = next(office.data.rglob("layouts.json"))
        layouts = json.loads(path.read_text())
        layouts[0]["ratios"] = {"111": "40"}
        path.write_text(json.dumps(layouts))
    changed = by_meter("222", NEXT_DAY, Laite=lambda _: "E650")
    assert run_import(office, changed, *flags, "--rename", "222=HALA-1").status == 0
    assert powers(office, point="HALA-1") == times(40, DAY | NEXT_DAY)


def test_a_file_that_can_bill_nothing_draws_a_warning(office):
    flags = [*LAYOUT, "--stamp", "start", "--column", "meter=Mittari"]
    assert "under its meter's number, 111" in run_import(office, by_meter("111", DAY), *flags).out
    reactive = [flag.replace("active_kwh", "inductive_kvarh") for flag in FLAGS]
    assert "no active energy and no export" in run_import(office, export(), *reactive).out


def test_the_suggested_command_leaves_open_what_the_file_does_not_say(office):
    part_of_a_day = dict([*DAY.items()][1:50])
    command = run_import(office, export(loads=part_of_a_day)).err.splitlines()[-1]
    assert {"SERIES=Arvo", "POINT_ID", "ZONE"} <= set(shlex.split(command))
    assert not re.search("--stamp (start|end)", command)


def test_a_unit_among_other_words_is_suggested_and_never_assumed(office):
    flags = [flag for flag in FLAGS if flag not in ("--unit", "kw")]
    refusal = run_import(office, export(["Raportti, MWh"]), *flags)
    assert (refusal.status, refusal.err.split()[-2:]) == (2, ["--unit", "mwh"])


def test_a_dials_placeholder_zero_is_a_gap(office):
    starts = list(DAY)
    dials = {start: 0 if n == 5 else 7000 + 25 * n for n, start in enumerate(starts)}
    flags = [*ZONE, *COLUMNS, "--unit", "kwh", "--dial", "--point", "HALA-1"]
    assert run_import(office, export(loads=dials), *flags).status == 0
    known = {start: kw for start, kw in powers(office, point="HALA-1").items() if kw is not None}
    assert known == dict.fromkeys([*starts[:4], *starts[6:-1]], 100)


def test_a_repeated_header_is_picked_by_its_position(office):
    content = export(Toinen=lambda _: 8).replace("Toinen", "Arvo")
    assert "twice, as #2 and #3" in run_import(office, content, *FLAGS).err
    flags = [flag.replace("=Arvo", "=#2") for flag in FLAGS]
    assert run_import(office, content, *flags, "--column", "export_kwh=#3").status == 0
    assert powers(office, point="HALA-1") == DAY
    assert set(powers(office, "export_kwh", point="HALA-1").values()) == {8}


@pytest.mark.parametrize(
    ("platform", "variables", "expected"),
    [
        ("linux", {}, r"""'C:\máj 5.csv' 'x=$a 5%' --dial"""),
        ("win32", {"MSYSTEM": "MINGW64"}, r"""'C:\máj 5.csv' 'x=$a 5%' --dial"""),
        ("win32", {"PROMPT": "$P$G"}, r""""C:\máj 5.csv" "x=$a 5"^%"" --dial"""),
        ("win32", {}, r""""C:\máj 5.csv" "x=`$a 5%" --dial"""),
    ],
    ids=["sh", "Git Bash", "cmd", "PowerShell"],
)
def test_a_command_is_quoted_for_the_users_shell(monkeypatch, platform, variables, expected):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", platform)
        patch.setattr("os.environ", variables)
        line = format_command([r"C:\máj 5.csv", "x=$a 5%", "--dial"])
    assert line == expected
