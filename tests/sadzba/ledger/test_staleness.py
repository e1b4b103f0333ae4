"""A month is stale when something that it was settled from has changed, and only then."""

import os
import shutil

import polars as pl
import pytest

from tests.support.office import NN, ROOT, TRIAL, VN, Office, load

pytestmark = pytest.mark.slow

MONTHS = JAN, FEB, MAR = "2018-01", "2018-02", "2018-03"
DECISION = ROOT / "tariffs" / "decisions" / "mondi-0108-2018.toml"
JANUARY, FROM_FEBRUARY = {"valid_to": "2018-01-31"}, {"valid_from": "2018-02-01"}
MONTHLY = VN | {"rk_type": "1m"}
TABLES = {
    "contracts": [
        VN,
        MONTHLY | {"point_id": "rolls"} | JANUARY,
        MONTHLY | {"point_id": "rolls", "rk_kw": None, "rk_type": None} | FROM_FEBRUARY,
        MONTHLY | {"point_id": "agrees"} | JANUARY,
        MONTHLY | {"point_id": "agrees", "rk_kw": 450} | FROM_FEBRUARY,
        NN | {"point_id": "read", "metering": "register"},
        NN | {"point_id": "night", "rate": "C4", "nt_schedule": "S"},
    ],
    "readings": [
        {"point_id": "read", "period_from": "2018-01-01", "period_to": "2018-02-28", "vt_kwh": 500}
    ],
    "events": [{"point_id": "P", "month": FEB, "kind": "overrun_waived", "note": "agreed"}],
    "levies": [
        {"operator": "mondi", "item": "excise", "valid_from": "2018-01-01", "value": 1.32}
        | JANUARY,
        {"operator": "mondi", "item": "excise", "valid_from": "2018-02-01", "value": 1.32},
    ],
    "nt_windows": [{"schedule": "S", "days": "all", "start": "22:00", "end": "06:00"}],
}
POINTS = ("P", "rolls", "agrees", "night")


def edit(name, at=None, *more, **cells):
    """Changes the cells of one row, and adds rows that differ from it."""

    def change(office):
        rows = list(TABLES[name])
        added = [rows[at] | it for it in more]
        rows[at] = rows[at] | cells
        office.table(name, *rows, *added)

    return change


def write(name, text):
    return lambda office: office.file(name).write_text(text)


def decision(old, new):
    def change(office):
        assert old in DECISION.read_text()
        office.file("tariffs/own.toml").write_text(DECISION.read_text().replace(old, new))

    return change


def reorder(office):
    for name, rows in TABLES.items():
        office.table(name, *(dict(reversed(it.items())) for it in reversed(rows)))


def resave(office):
    contracts = pl.read_csv(office.file("contracts.csv")).with_columns(trial=False, phases=3)
    office.file("contracts.csv").unlink()
    contracts.write_excel(office.file("contracts.xlsx"))


def profile(office, month=FEB):
    return office.file(f"profiles/{month}.parquet")


def write_month(office, month, **at):
    loads = (load(month, point=it, at={f"{month}-02": 0.5, f"{month}-03": 2} | at) for it in POINTS)
    pl.concat(loads).write_parquet(profile(office, month), compression="uncompressed")


def swap_two_values(office):
    before = profile(office).read_bytes()
    write_month(office, FEB, **{f"{FEB}-02": 0.5, f"{FEB}-03": 2, f"{FEB}-02 00:15": 2})
    after = profile(office).read_bytes()
    assert (after != before, len(after), after[-600:]) == (True, len(before), before[-600:])


def rename_as_revision(office):
    profile(office).rename(office.file("profiles/revision=1/a.parquet"))


FROM_APRIL, FROM_MARCH = {"valid_from": "2018-04-01"}, {"valid_from": "2018-03-01"}
TO_MARCH, TO_FEBRUARY = {"valid_to": "2018-03-31"}, {"valid_to": "2018-02-28"}
NEXT_READING = {"period_from": "2018-03-01", "period_to": "2018-04-30"}
CHANGES = {
    "a later point": (edit("contracts", 0, FROM_APRIL | {"point_id": "new"}), []),
    "later terms": (edit("contracts", 0, FROM_APRIL | {"rk_kw": 550}, **TO_MARCH), []),
    "terms from March": (edit("contracts", 0, FROM_MARCH | {"rk_kw": 550}, **TO_FEBRUARY), [MAR]),
    "an RK that rolls over": (edit("contracts", 1, rk_kw=400), MONTHS),
    "an RK that doesn't": (edit("contracts", 3, rk_kw=400), [JAN]),
    "an unreadable later row": (edit("contracts", 0, FROM_APRIL | {"rk_kw": "?"}, **TO_MARCH), []),
    "an unreadable row": (edit("contracts", 3, rk_kw="?"), [JAN]),
    "a reading": (edit("readings", 0, vt_kwh=600), [FEB]),
    "the next reading": (edit("readings", 0, NEXT_READING), []),
    "one that overlaps": (edit("readings", 0, NEXT_READING | {"period_from": "2018-02-28"}), [FEB]),
    "an event": (edit("events", 0, {"month": MAR}), [MAR]),
    "an event's note": (edit("events", 0, note="by letter"), []),
    "a levy within a reading": (edit("levies", 0, value=1.4), [JAN, FEB]),
    "a later levy": (edit("levies", 1, FROM_APRIL | {"value": 1.4}, **TO_MARCH), []),
    "another operator's levy": (edit("levies", 1, {"operator": "metsa"}), []),
    "a levy of a group with no point": (edit("levies", 1, {"group": "households"}), []),
    "a window": (edit("nt_windows", 0, FROM_MARCH | {"start": "13:00", "end": "15:00"}), [MAR]),
    "an unused window": (edit("nt_windows", 0, {"schedule": "T"}), []),
    "a price": (decision("4901.5", "4902.5"), MONTHS),
    "a decision's end": (decision("2021-12-31", "2018-02-28"), [MAR]),
    "a decision's comment": (decision("\noperator", "\n# Copied.\noperator"), []),
    "a setting": (write("settings.toml", "estimate_gaps = true"), MONTHS),
    "a setting's default": (write("settings.toml", "hold_doubtful = false"), []),
    "a seller": (write("settings.toml", '[sellers.mondi]\ncity = "Nitra"'), []),
    "customers": (write("customers.csv", "customer_id,name\nA,Alfa\n"), []),
    "reordered tables": (reorder, []),
    "a table saved otherwise": (resave, []),
    "a touched profile": (lambda it: os.utime(profile(it), (1, 1)), []),
    "a copied profile": (lambda it: shutil.copy(profile(it), profile(it, "copy")), []),
    "a renamed profile": (lambda it: profile(it).rename(profile(it, "other")), []),
    "a profile moved to a revision": (rename_as_revision, [FEB]),
    "a later profile": (lambda it: write_month(it, "2018-04"), []),
    "a correction": (lambda it: it.profiles(load(FEB, 2, revision=1).head(4)), [FEB]),
    "a value that the footer hides": (swap_two_values, [FEB]),
    "a lost profile": (lambda it: profile(it).unlink(), [FEB]),
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("original"))
    for name, rows in TABLES.items():
        office.table(name, *rows)
    for month in MONTHS:
        write_month(office, month)
    assert office.backfill(JAN, MAR).status == 0
    return office


@pytest.fixture
def copy(original, tmp_path):
    shutil.copytree(original.folder, tmp_path, dirs_exist_ok=True)
    return Office(tmp_path)


def stale_in(office):
    result = office.run("status", office.data)
    stale = [it[:7] for it in result.out.splitlines() if "stale" in it]
    assert result.status == 3 or not stale
    return stale


def settle_stale(office, *flags):
    result = office.run("backfill", office.data, "--stale", "--direct", *flags)
    rows = result.out.split("\n\n")[0].splitlines()[1:]
    return {month: status for month, status, *_ in map(str.split, rows)}


def files_in(folder):
    return {it: it.read_bytes() for it in folder.rglob("*") if it.is_file()}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_makes_just_the_months_stale_that_used_it(copy, name):
    change, months = CHANGES[name]
    change(copy)
    assert stale_in(copy) == list(months)


def test_status_has_a_line_a_month_and_reads_no_profile_rows(copy, monkeypatch):
    shutil.rmtree(copy.ledger / f"month={FEB}")
    write_month(copy, "2018-04")
    for path in copy.data.glob("profiles/*"):
        times, content = path.stat(), path.read_bytes()
        path.write_bytes(content[:4] + bytes(1000) + content[1004:])
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    result, total = copy.run("status", copy.data), copy.read("invoices", JAN)["total"].sum()
    lines = [it.split() for it in result.out.splitlines()]
    assert lines[1] == [JAN, "1", "5", f"{total:,}", "EUR", "0", "0", "current"]
    assert (lines[2], lines[4], result.status) == ([FEB, "missing"], ["2018-04", "missing"], 0)


def test_a_rerun_that_finds_no_change_clears_it_and_leaves_the_version_alone(copy):
    copy.profiles(load(FEB, revision=1).head(4))
    before = files_in(copy.ledger / f"month={FEB}")
    assert settle_stale(copy) == {FEB: "unchanged"}
    assert (stale_in(copy), settle_stale(copy)) == ([], {})
    assert files_in(copy.ledger / f"month={FEB}") == before
    copy.profiles(load(FEB, 1.5, revision=1).head(4))
    assert settle_stale(copy, "--from", MAR) == {}
    assert settle_stale(copy) == {FEB: "corrected"}


def test_runs_and_readers_name_a_stale_month(copy):
    copy.profiles(load(JAN, 1.5, revision=1).head(4))
    said = f"{JAN} is stale: profiles/load.parquet (added)."
    assert said in copy.settle(MAR).out
    assert said in copy.backfill(FEB, FEB).out
    # The folder that counts is that of a month's last run.
    assert "stale" not in copy.run("export", "invoices").err
    copy.profiles(load(MAR, 1.5, revision=1).head(4))
    assert f"{MAR} is stale" in copy.run("export", "invoices").err
    assert "stale" not in copy.run("export", "invoices", "--month", FEB).err
    shutil.rmtree(copy.data)
    assert copy.run("export", "invoices").err == ""


def test_a_month_keeps_its_estimate_when_it_is_settled_again(office):
    office.contracts(VN)
    office.profiles(load(at={"2018-01-10": None}))
    office.settle(JAN, "--estimate-gaps")
    office.file("settings.toml").write_text("estimate_gaps = true")
    assert stale_in(office) == []
    office.file("settings.toml").unlink()
    office.contracts(VN | {"rk_kw": 400})
    assert settle_stale(office) == {JAN: "corrected"}
    assert office.read("invoices").select("estimated", "carried_over").rows() == [(True, False)]


@pytest.fixture
def trial(office):
    office.contracts(TRIAL)
    for month, kwh in {"2012-02": 50, "2012-03": 40, "2012-04": 80, "2012-05": 60}.items():
        office.profiles(load(month, kwh), name=f"{month}.parquet")
    return office


def test_a_trials_months_follow_as_far_as_the_floor_moves_also_in_a_dry_run(trial):
    trial.backfill("2012-02", "2012-05")
    trial.profiles(load("2012-02", 70, revision=1))
    before = files_in(trial.folder)
    expected = dict.fromkeys(["2012-02", "2012-03", "2012-04"], "corrected")
    assert (settle_stale(trial, "--dry-run"), files_in(trial.folder)) == (expected, before)
    assert settle_stale(trial) == expected
    assert trial.read("determinants")["billed_rk_kw"].to_list() == [280, 280, 320, 320]
    assert stale_in(trial) == []


def test_a_floor_taken_from_profiles_makes_the_month_depend_on_them(trial):
    trial.settle("2012-04")
    trial.profiles(load("2012-02", 90, revision=1))
    assert stale_in(trial) == ["2012-04"]


def test_a_trial_held_for_its_floor_is_stale_once_that_is_settled(trial):
    trial.profiles(load("2012-02", 50).head(2700), name="2012-02.parquet")
    trial.backfill("2012-02", "2012-03")
    assert (list(trial.findings(month="2012-03")), stale_in(trial)) == (["trial_floor_unknown"], [])
    trial.settle("2012-02", "--estimate-gaps")
    assert settle_stale(trial) == {"2012-03": "corrected"}


def test_a_month_is_stale_once_the_one_that_set_its_floor_is_deleted(trial):
    trial.backfill("2012-02", "2012-03")
    shutil.rmtree(trial.ledger / "month=2012-02")
    assert settle_stale(trial) == {"2012-03": "unchanged"}
    assert stale_in(trial) == []


def test_an_earlier_event_that_completes_a_floor_makes_the_month_stale(trial):
    trial.profiles(load("2012-02", 50).head(2700), name="2012-02.parquet")
    assert trial.settle("2012-03").status == 3
    trial.table("events", {"point_id": "P", "month": "2012-02", "kind": "estimate_gaps"})
    assert settle_stale(trial) == {"2012-03": "corrected"}


def test_a_sum_check_is_stale_once_its_earlier_month_is_corrected(office):
    office.contracts(VN)
    both = {"period_from": "2018-01-01", "period_to": "2018-02-28", "vt_kwh": 2976 + 2688}
    office.table("readings", {"point_id": "P"} | both)
    office.profiles(load(JAN, 0.8), name="january.parquet")
    office.profiles(load(FEB))
    office.backfill(JAN, FEB)
    assert "doubtful_sum" in office.findings(month=FEB)
    office.profiles(load(JAN), name="january.parquet")
    assert settle_stale(office) == {JAN: "corrected", FEB: "corrected"}
