"""`sadzba advise`: optimal against brute force, lawful, and true to the cent."""

import itertools
import random
import re
import shutil
from decimal import Decimal
from functools import cache

import polars as pl
import pytest

from sadzba.profiles.catalogue import hash_file_content
from tests.reference import expected_amounts, write_portfolio
from tests.support.office import NN, ROOT, TRIAL, VN, X2, Office, cents, load, sadzba

pytestmark = pytest.mark.slow

TERMS = {"12m": 12, "3m": 3, "1m": 1}
MRK = 12
# A kW's price by type, the fine for a kW over RK by type and for one over MRK, and whether RK may
# rise within a term: 0108/2018/E, 1.2.15, 1.4.10 and 2.1; 0135/2012/E, I g), II and IV.
MONDI = dict(zip(TERMS, map(Decimal, ("4.9015", "5.8818", "6.8621")), strict=True))
PLASTIKA = dict(zip(TERMS, map(Decimal, ("5.3421", "6.2848", "7.2276")), strict=True))
RULES = {
    "mondi": (MONDI, {it: 5 * MONDI[it] for it in TERMS}, 15 * MONDI["1m"], True),
    "plastika": (PLASTIKA, dict.fromkeys(TERMS, Decimal("33.1939")), Decimal("99.5818"), False),
}
CONTRACT_WARNINGS = "rk_|too_many|nn_rk|rate_changed|fractional"


def advise(office, first, last, *flags):
    """What it prints of each point, and an office that has settled the contracts that it wrote."""
    output = office.folder / "advice.csv"
    result = sadzba(
        "advise", office.data, "--from", first, "--to", last, "--output", output, *flags
    )
    assert result.status in (0, 3), result.err
    rows = re.findall(r"^  (\S+)" + r" +(-?[\d,]+\.\d\d)" * 5, result.out, re.MULTILINE)
    printed = {point: [Decimal(it.replace(",", "")) for it in figures] for point, *figures in rows}
    advised = Office(office.folder / "advised")
    shutil.copytree(office.data, advised.data, dirs_exist_ok=True)
    shutil.copy(output, advised.data / "contracts.csv")
    assert advised.backfill(first, last).status == result.status
    return printed, advised


def cheapest(operator, peaks, start):
    """Tries every lawful sequence of every type and every whole RK, a month at a time."""
    prices, rk_fines, mrk_fine, may_rise = RULES[operator]

    @cache
    def rest(month, kind, held_for, rk, changes):
        if month == len(peaks):
            return 0
        costs = []
        for new_kind, new_rk in itertools.product(TERMS, range(3, MRK + 1)):
            ended = kind is None or held_for % TERMS[kind] == 0
            to_12m = new_kind == "12m" and kind in ("1m", "3m")
            if new_kind == kind:
                lawful = ended or new_rk == rk or (new_rk > rk and may_rise)
            else:
                may_start = ended or (operator == "plastika" and held_for >= 3)
                lawful = (
                    (may_start and not changes)
                    if to_12m
                    else kind is None or held_for >= min(TERMS[kind], 3)
                )
            if lawful:
                over_rk = max(peaks[month] - new_rk, 0) * (new_rk < MRK)
                lines = (
                    new_rk * prices[new_kind],
                    over_rk * rk_fines[new_kind],
                    max(peaks[month] - MRK, 0) * mrk_fine,
                )
                months_held = held_for + 1 if new_kind == kind else 1
                costs.append(
                    sum(map(cents, lines))
                    + rest(month + 1, new_kind, months_held, new_rk, changes + to_12m)
                )
        return min(costs)

    return rest(0, *start, 0)


@pytest.mark.parametrize(("base", "year"), [(VN, 2018), (X2, 2012)], ids=["mondi", "plastika"])
def test_the_advice_is_as_cheap_as_the_best_of_all_lawful_sequences(office, base, year):
    chance, months = random.Random(year), [f"{year}-{it:02}" for it in range(4, 11)]
    peaks, starts, rows = {}, {}, []
    for point in map(str, range(24)):
        level = chance.randint(10, 110)
        peaks[point] = [
            Decimal(chance.choice([level, level + 7, chance.randint(1, 135)])) / 10 for _ in months
        ]
        kind, rk, held_for = (
            chance.choice(list(TERMS)),
            chance.randint(3, MRK),
            chance.randint(0, 2),
        )
        starts[point] = (kind if held_for else None, held_for, rk)
        terms = {
            "mrk_kw": MRK,
            "rk_kw": rk,
            "rk_type": kind,
            "valid_from": f"{year}-0{4 - held_for}-01",
        }
        rows.append(base | terms | {"point_id": point})
    office.contracts(*rows)
    office.profiles(
        *(
            load(month, 0, point, at={f"{month}-05 08:00": float(peak / 4)}, inductive_kvarh=0.0)
            for point in peaks
            for month, peak in zip(months, peaks[point], strict=True)
        )
    )
    _, advised = advise(office, months[0], months[-1])
    # Loads that are nothing but one peak are doubted, on any terms.
    warnings = advised.read("findings").filter(severity="warning")["code"]
    assert warnings.str.starts_with("doubtful_").all()
    for point in peaks:
        paid = sum(
            amount
            for item, amount in advised.items(point).items()
            if item not in ("distribution", "losses")
        )
        assert paid == cheapest(base["operator"], peaks[point], starts[point]), point


def test_at_nn_it_is_the_cheapest_free_rate_with_the_breaker_or_any_rk(office):
    months, small = ["2018-01", "2018-02"], NN | {"breaker_a": 20, "nt_schedule": "night"}
    choices = list(itertools.product(["C1", "C2", "C3", "C4", "C5", "C6"], [None, *range(3, 14)]))
    trying = Office(office.folder / "all")
    for one in (office, trying):
        one.table(
            "nt_windows", {"schedule": "night", "days": "all", "start": "22:00", "end": "06:00"}
        )
    office.contracts(small)
    trying.contracts(
        *(small | {"point_id": f"{rate} {rk}", "rate": rate, "rk_kw": rk} for rate, rk in choices)
    )
    for one, points in ((office, ["P"]), (trying, [f"{rate} {rk}" for rate, rk in choices])):
        one.profiles(
            *(load(it, 0.6, point, at={f"{it}-05 08:00": 1.9}) for it in months for point in points)
        )
    trying.backfill(*months)
    printed, _ = advise(office, *months)
    costs = trying.read("invoices").group_by("point_id").agg(pl.col("net").sum())
    assert printed["P"][:2] == [costs.filter(point_id="C2 None")["net"][0], costs["net"].min()]
    assert printed["P"][2] > 0


@pytest.mark.parametrize("operator", ["meoptis", "metsa", "mondi", "plastika", "teplaren", "park"])
def test_the_contracts_settle_to_the_cost_that_was_claimed(office, operator):
    months = write_portfolio(office.data, operator, seed=3, points=15)
    printed, advised = advise(office, months[0], months[-1])
    assert printed.pop("Total")[2] != 0
    for at, one in enumerate((office, advised)):
        amounts = expected_amounts(one.data, months)
        for point, figures in printed.items():
            assert figures[at] == sum(
                it for key, it in amounts.items() if key[1] == point and key[3] != "vat"
            )
    changed = [point for point, figures in printed.items() if figures[2]]
    findings = advised.read("findings").filter(
        pl.col("point_id").is_in(changed), severity="warning"
    )
    assert findings.filter(pl.col("code").str.contains(CONTRACT_WARNINGS)).is_empty()


def test_a_producer_is_advised_the_best_of_all_rks(office):
    """Its cost jumps where the export RK takes over, and where its offtake becomes small."""
    producers = {"export": (112, 2.0), "tie": (130, 2.0), "small": (10, 0.3), "both": (140, 0.3)}
    base = X2 | {"operator": "park", "valid_from": "2026-11-01", "mrk_kw": 40, "rk_kw": 40}
    trying = Office(office.folder / "all")
    for one, rks in ((office, [40]), (trying, range(20, 41))):
        shutil.copy(ROOT / "tests/reference/park.toml", one.file("tariffs/park.toml"))
        points = [(f"{name}-{rk}", rk, *it) for name, it in producers.items() for rk in rks]
        one.contracts(
            *(base | {"point_id": it, "rk_kw": rk, "export_mrk_kw": kw} for it, rk, kw, _ in points)
        )
        one.profiles(*(load("2026-11", kwh, it, inductive_kvarh=1.0) for it, *_, kwh in points))
    trying.settle("2026-11")
    printed, _ = advise(office, "2026-11", "2026-11")
    for name in producers:
        costs = trying.read("invoices").filter(pl.col("point_id").str.starts_with(name))["net"]
        assert printed[f"{name}-40"][1] == costs.min() < costs.max()


def test_a_years_first_move_needs_no_wait_and_a_doubtful_price_is_named(office):
    base = NN | {"operator": "meoptis", "rate": "JT-LOW", "valid_from": "2007-10-01"}
    office.contracts(base)
    office.profiles(load("2007-11", 5))
    levy = {"operator": "meoptis", "item": "excise", "valid_from": "2007-10-01", "value": 40}
    office.table("levies", levy | {"valid_to": "2007-10-31"})
    _, advised = advise(office, "2007-11", "2007-11")
    assert advised.span()["rate"] == "JT-HIGH"
    assert "rate_changed_early" not in advised.findings()
    flags = ["--from", "2007-11", "--to", "2007-11", "--output", office.folder / "advice.csv"]
    assert re.search(r"doubtful_\w+ +2007-11", sadzba("advise", office.data, *flags).out)


def test_other_points_other_months_and_other_columns_stay_as_they_were(office):
    office.contracts(
        X2 | {"valid_to": "2012-06-30", "rk_type": "1m", "poznámka": "hall 2"},
        X2 | {"valid_from": "2012-07-01", "rk_kw": None, "rk_type": None},
        TRIAL | {"point_id": "trial", "valid_from": "2012-06-01"},
        X2 | {"point_id": "faulty", "mrk_kw": "1,200"},
    )
    office.profiles(
        *(load(f"2012-0{it}", point=point) for it in (5, 6, 7) for point in ("P", "trial"))
    )
    printed, advised = advise(office, "2012-06", "2012-06")
    assert (printed["trial"][2], list(advised.findings("faulty"))) == (0, ["bad_contract_row"])
    assert advised.file("contracts.csv").read_text("utf-8").count("hall 2") == 2
    advised.backfill("2012-05", "2012-07")
    assert advised.read("determinants").filter(point_id="P")["rk_kw"].to_list() == [500, 120, 500]


def test_one_point_may_be_advised_alone_with_what_compensation_would_save(office):
    office.contracts(VN, VN | {"point_id": "Q"})
    office.profiles(*(load(point=it, inductive_kvarh=1.0, capacitive_kvarh=1.0) for it in "PQ"))
    printed, advised = advise(office, "2018-01", "2018-01", "--point", "P")
    today = expected_amounts(office.data, ["2018-01"])
    surcharge, capacitive = (
        today["2018-01", "P", "A", it] for it in ("power_factor", "capacitive")
    )
    assert (list(printed), printed["P"][3:]) == (["P"], [surcharge + capacitive, surcharge])
    assert advised.read("determinants")["rk_kw"].to_list() == [120, 500]


def test_only_a_run_that_may_commit_reads_the_files_for_checksums(office):
    office.contracts(VN)
    office.profiles(load())
    hash_file_content.cache_clear()
    flags = ["--from", "2018-01", "--to", "2018-01", "--output", office.folder / "advice.csv"]
    assert sadzba("advise", office.data, *flags).status == 0
    assert hash_file_content.cache_info().misses == 0
    assert office.settle().status == 0
    assert hash_file_content.cache_info().misses == 1


def test_rk_may_change_with_mrk_in_the_middle_of_a_month(office):
    office.contracts(
        VN | {"mrk_kw": 200, "rk_kw": 200, "valid_to": "2018-02-14"},
        VN | {"mrk_kw": 1500, "rk_kw": 1400, "valid_from": "2018-02-15"},
    )
    peaks = {"2018-02-20": 125, "2018-03-20": 125}
    office.profiles(*(load(f"2018-0{it}", 25, at=peaks) for it in (1, 2, 3)))
    _, advised = advise(office, "2018-01", "2018-03")
    assert advised.read("determinants")["rk_kw"].to_list() == [100, 100, 500, 500]


def test_lawful_terms_that_cost_more_than_todays_are_said_to(office):
    office.contracts(
        VN | {"valid_to": "2018-01-31"}, VN | {"rk_kw": 120, "valid_from": "2018-02-01"}
    )
    office.profiles(load("2018-02"))
    flags = ["--from", "2018-02", "--to", "2018-02", "--output", office.folder / "advice.csv"]
    # It must keep the 380 kW that it gave up, at 4.9015 each.
    assert re.search(r"-1,862.57 .* costs more, as", sadzba("advise", office.data, *flags).out)
