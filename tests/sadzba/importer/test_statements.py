"""What a file states is used, a flag that contradicts it is refused, and the rest is asked once."""

import os
import shlex
from datetime import timedelta

import pytest

from tests.support.meter_exports import (
    cez,
    delimited,
    mscons,
    powers,
    quarters,
    run_import,
    sheets,
    stored,
    wall,
    zsdis,
)
from tests.support.office import VN, sadzba

EIC, NEIGHBOUR = "24ZZS0000000001V", "24ZZS0000000002T"
DAY = {it: 100.0 + at % 7 for at, it in enumerate(quarters("2018-01-10", "2018-01-11"))}
NEXT_DAY = {it + timedelta(days=1): kw for it, kw in DAY.items()}
LOCAL = ["--timezone", "Europe/Bratislava", "--stamp", "start"]
VALUES = [*LOCAL, "--column", "active_kwh=Odber", "--point", "P"]
REACTIVE = delimited(zsdis(DAY, kind="Jalový výkon", unit="kVAr"))


def table(header, row=lambda kw: [kw], above=(), loads=DAY):
    return delimited(
        [*above, ["Čas", *header], *([wall(it), *row(kw)] for it, kw in loads.items())]
    )


def named(header):
    return [*LOCAL, "--point", "P", "--column", f"active_kwh={header}"]


def message(function):
    return mscons(DAY).replace("<NAD>", f"<BGM><DOCUMENTFUNC>{function}</DOCUMENTFUNC></BGM><NAD>")


def with_lengths(hourly_at=None):
    minutes = iter(60 if at == hourly_at else 15 for at in range(96))
    return table(["Odber", "Dĺžka (min)", "MJ"], lambda kw: [kw, next(minutes), "kW"])


UNDERSTOOD = {
    "a unit above": (table(["Odber"], above=[["Jednotka: kW"]]), VALUES),
    "a unit in the title": (table(["Odber"], above=[["Hodnoty v kW"]]), VALUES),
    "a column of units": (table(["Odber", "Einheit"], lambda kw: [kw, "KW"]), VALUES),
    "units that differ by row": (
        table(["Odber", "Unit"], lambda kw: [kw / 4, "kWh"] if kw % 2 else [kw, "kW"]),
        VALUES,
    ),
    "a row of units": (table(["Odber"]).replace("\n", "\n;[kW]\n", 1), VALUES),
    "a bare Wh": (table(["Odber v Wh"], lambda kw: [int(kw * 250)]), named("Odber v Wh")),
    "MWh": (table(["Odber"], lambda kw: [kw / 4000]), [*VALUES, "--unit", "mwh"]),
    "kW/h, which is no unit": (
        table(["[kW/h]"], lambda kw: [kw / 4]),
        [*named("[kW/h]"), "--unit", "kwh"],
    ),
    "a point above": (table(["Odber"], above=[["OOM:", "P"]]), [*VALUES[:-2], "--unit", "kw"]),
    "a column of lengths": (with_lengths(), VALUES),
    "a total with no word": (table(["kW"]) + f";{sum(DAY.values())}\n", named("kW")),
    "Slovak headers": (
        delimited(
            [["Odberné miesto", "Začiatok intervalu", "Činný odber (kWh)"]]
            + [["P", it.isoformat(), kw / 4] for it, kw in DAY.items()]
        ),
        [],
    ),
    "a replacement message": (message(5), []),
    "an outage, which is measured": (
        cez(DAY, statuses=dict.fromkeys(DAY, "naměřená data, výpadek napětí")),
        ["--point", "P"],
    ),
    "a corrected measurement": (
        delimited(zsdis(DAY)).replace("Nameraná", "Opravená - nameraná"),
        ["--point", "P"],
    ),
    "an ignored status": (
        table(["kW", "Status"], lambda kw: [kw, "x"]),
        [*named("kW"), "--ignore", "status"],
    ),
}


@pytest.mark.parametrize("case", UNDERSTOOD)
def test_what_a_file_states_needs_no_flag(office, case):
    content, flags = UNDERSTOOD[case]
    result = run_import(office, content, *flags)
    assert result.status == 0, result.err
    assert powers(office, point="P") == DAY
    assert "quality" not in stored(office).columns


REFUSED = {
    "'Jednotka' above the header names another unit": (delimited(zsdis(DAY)), ["--unit", "kwh"]),
    "row 2 names another unit": (UNDERSTOOD["a column of units"][0], [*VALUES, "--unit", "kwh"]),
    "gives the unit as kWh, but the column": (
        table(["Odber [kW]"], above=[["Jednotka:", "kWh"]]),
        named("Odber [kW]"),
    ),
    f"it is the file of {NEIGHBOUR}": (delimited(zsdis(DAY, NEIGHBOUR)), ["--point", EIC]),
    "'Čas od' names another stamp": (delimited(zsdis(DAY)), ["--stamp", "end"]),
    "--series SERIES": (REACTIVE, []),
    "gives the power as reactive": (REACTIVE, ["--column", "active_kwh=Hodnota profilu"]),
    "gives the power as active": (delimited(zsdis(DAY)), ["--series", "inductive_kvarh"]),
    "names another meter": (cez(DAY), ["--meter", "7"]),
    "names another unit than --unit kwh": (mscons(DAY), ["--unit", "kwh"]),
    "DOCUMENTFUNC is 1 (a cancellation)": (message(1), []),
    "row 26: '2018-01-10 06:00:00' lasts 60 minutes": (with_lengths(hourly_at=24), VALUES),
    "row 3: '10.1.2018 06:00 - 07:00' lasts 60 minutes": (
        "Dátum;Čas;kWh\n10.1.2018;05:45 - 06:00;1\n10.1.2018;06:00 - 07:00;4\n",
        named("kWh"),
    ),
    "'10.01.2018 00:15:07' is not on a quarter-hour": (
        delimited(zsdis(DAY)).replace("00:15:00", "00:15:07"),
        [],
    ),
    "--quality x=QUALITY": (UNDERSTOOD["an ignored status"][0], named("kW")),
    "more cells than the header": ("time,kW,\n2018-01-10 00:00,31,25\n", named("kW")),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_contradiction_is_refused_with_nothing_written(office, words):
    content, flags = REFUSED[words]
    result = run_import(office, content, *flags)
    assert (result.status, list(office.data.iterdir())) == (2, [])
    assert words in result.err


@pytest.mark.parametrize("header", ["Status", ""])
def test_a_column_of_flags_is_read_without_being_named(office, header):
    flags = iter(["odhad", "neplatná", *[None] * 94])
    result = run_import(office, table(["kW", header], lambda kw: [kw, next(flags)]), *named("kW"))
    assert stored(office).select("active_kwh", "quality").rows()[:3] == [
        (25, "estimated"),
        (None, "missing"),
        (25.5, None),
    ]
    assert ("has no header" in result.out) == (not header)


def test_a_header_that_suggests_another_series_is_warned_of(office):
    result = run_import(office, table(["Dodávka [kW]"]), *named("Dodávka [kW]"))
    assert "its header suggests export_kwh" in result.out


def test_zsdis_is_offtake_unless_a_flag_says_generation_and_its_losses_are_warned_of(office):
    office.contracts(VN | {"point_id": EIC, "transformer_loss_pct": 2})
    offtake = run_import(office, sheets(a=zsdis(DAY)))
    assert "read as offtake" in offtake.out
    assert "billed twice" in offtake.out
    generation = run_import(
        office, sheets(a=zsdis(dict.fromkeys(DAY, 8))), "--series", "export_kwh"
    )
    assert "Warning" not in generation.out
    assert (powers(office), set(powers(office, "export_kwh").values())) == (DAY, {8})


@pytest.mark.parametrize("name", ["máj 2018.csv", os.fsdecode(b"m\xe1j.csv")], ids=["UTF-8", "not"])
def test_one_refusal_gives_a_command_that_works_and_is_remembered(office, name):
    office.contracts(VN)
    refusal = run_import(office, table(["Odber [kW]"]), name=name)
    assert refusal.status == 2
    _, *command = shlex.split(refusal.err.splitlines()[-1])
    assert command[-8:] == ["--column", "active_kwh=Odber [kW]", "--point", "POINT_ID", *LOCAL]
    command[1], command[-5] = office.folder / name, "P"
    assert sadzba(*command, "--ratio", "2", "--remember").status == 0
    assert run_import(office, table(["Odber [kW]"], loads=NEXT_DAY)).status == 0
    assert powers(office) == {it: 2 * kw for it, kw in (DAY | NEXT_DAY).items()}


def test_what_is_remembered_of_one_point_never_reaches_another(office):
    office.contracts(VN)
    run_import(office, table(["kW"]), *named("kW"), "--ratio", "2", "--remember")
    others = table(["kW"], lambda kw: [kw + 1])
    assert "Give --point P if it corrects them" in run_import(office, others).err
    assert run_import(office, others, "--point", "Q", "--remember").status == 0
    assert powers(office, point="Q") == {it: kw + 1 for it, kw in DAY.items()}
    assert "--point ID" in run_import(office, table(["kW"], loads=NEXT_DAY)).err
    office.settle()
    assert "skipped_file" not in office.findings(None)


def test_a_meters_point_is_remembered_and_damage_to_the_memory_is_named(office):
    run_import(office, cez(DAY), "--point", "P", "--remember")
    run_import(office, cez(NEXT_DAY))
    assert powers(office, point="P") == DAY | NEXT_DAY
    office.file("layouts.json").write_text('[{"headers": [], "flags": {"unit": "hp"}}]')
    assert "layouts.json: it can't be read ([1].flags.unit" in run_import(office, cez(DAY)).err


def test_finer_messages_are_added_up(office):
    start, five = next(iter(DAY)), timedelta(minutes=5)
    content = mscons({start + five * at: kw for at, kw in enumerate([3, 6, 12])}, length=five)
    assert run_import(office, content).status == 0
    assert powers(office) == {start: 7}
