"""What holds for any portfolio, shown on seeded random ones, and the extremes of real use."""

import random
import shutil
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pyarrow.parquet as pq
import pytest

from sadzba.profiles.catalogue import read_catalogue
from schemas.ledger import TABLES
from tests.reference import write_portfolio
from tests.support.office import VN, X2, Office, cents, load
from transforms.metering.placement import build_id_table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["meoptis", "mondi", "plastika", "teplaren"])
def settled(request, tmp_path_factory):
    office = Office(tmp_path_factory.mktemp(request.param))
    office.month = write_portfolio(office.data, request.param, seed=7, points=20)[1]
    assert office.settle(office.month).status == 0
    return office


def test_the_order_and_cut_of_rows_and_files_changes_nothing(settled, office):
    shutil.copytree(
        settled.data, office.data, dirs_exist_ok=True, ignore=shutil.ignore_patterns("profiles")
    )
    chance = random.Random(1)
    for table in office.data.glob("*.csv"):
        header, *rows = table.read_text("utf-8").splitlines()
        table.write_text("\n".join([header, *chance.sample(rows, len(rows))]), "utf-8")
    files = sorted(settled.data.rglob("*.parquet"))
    rows = pl.concat(map(pl.read_parquet, files), how="diagonal_relaxed").sample(
        fraction=1, shuffle=True, seed=1
    )
    cuts = sorted(chance.sample(range(len(rows)), 5))
    for start, end in zip([0, *cuts], [*cuts, len(rows)], strict=True):
        office.profiles(rows[start:end], name=f"{chance.random()}/part.parquet")
    office.settle(settled.month)
    assert {it for it in TABLES if not office.read(it).equals(settled.read(it))} <= {"findings"}
    # A finding names its row, which has moved.
    unnumbered = pl.col("message").str.replace_all(r"row \d+", "row")
    found = (
        sorted(it.read("findings").with_columns(unnumbered).rows(), key=str)
        for it in (office, settled)
    )
    assert next(found) == next(found)


def test_rows_in_time_order_with_their_ids_spelled_out_change_nothing(settled, office):
    shutil.copytree(settled.data, office.data, dirs_exist_ok=True)
    for path in office.data.rglob("*.parquet"):
        rows = pl.read_parquet(path).sort("interval_start").to_arrow()
        pq.write_table(rows, path, use_dictionary=False)
    assert all(it.footer.spelled_ids for it in read_catalogue(office.data / "profiles").files)
    office.settle(settled.month)
    assert [it for it in TABLES if not office.read(it).equals(settled.read(it))] == []


@pytest.mark.parametrize("count", [1, 2, 9, 20_000])
def test_the_table_of_ids_knows_each_of_them_and_no_other(count):
    ids = [f"24ZSD{number:011}" for number in range(2 * count)]
    rows = pl.LazyFrame({"point_id": [*ids, "", None]})
    numbered = build_id_table(pl.Series(ids[:count])).with_point_number(rows).collect()
    assert numbered["point"].to_list() == [*range(count), *[None] * (count + 2)]


def test_an_invoice_does_not_depend_on_unrelated_points(settled, office):
    shutil.copytree(settled.data, office.data, dirs_exist_ok=True)
    contracts = pl.read_csv(office.data / "contracts.csv", infer_schema=False)
    links = [it for it in ("traction_group", "backup_for") if it in contracts.columns]
    linked = {
        point
        for it in links
        for row in contracts.drop_nulls(it).select("point_id", it).rows()
        for point in row
    }
    dropped = sorted(set(contracts["point_id"]) - linked)[::2]
    kept = ~pl.col("point_id").is_in(dropped)
    contracts.filter(kept).write_csv(office.data / "contracts.csv")
    office.settle(settled.month)
    assert 0 < len(office.read("invoices")) < len(settled.read("invoices"))
    assert office.read("invoice_lines").equals(settled.read("invoice_lines").filter(kept))


def test_net_is_the_sum_of_the_lines_and_vat_is_taken_on_it(settled):
    lines = settled.read("invoice_lines")
    for invoice in settled.read("invoices").rows(named=True):
        assert invoice["net"] == sum(lines.filter(invoice_id=invoice["invoice_id"])["amount"])
        vat = cents(invoice["net"] * (invoice["vat_percent"] or 0) / 100)
        assert (invoice["vat"] or 0, invoice["total"]) == (vat, invoice["net"] + vat)


def test_every_amount_follows_from_its_own_row(settled):
    columns = ("quantity", "unit_price", "factor", "numerator", "denominator", "amount")
    rows = settled.read("invoice_lines").select(columns).rows()
    assert len(rows) > 50
    for quantity, price, factor, numerator, denominator, amount in (
        map(Fraction, it) for it in rows
    ):
        exact = quantity * price * factor * numerator / denominator
        assert amount * 100 == int(exact * 100 + Fraction(1, 2))


def test_a_100_mw_plant_is_exact(office):
    office.contracts(X2 | {"mrk_kw": 100_000, "rk_kw": 99_999, "transformer_loss_pct": 4})
    peak = {"2012-10-05 08:00": 25_999.999999}
    office.profiles(load("2012-10", 24_999.123457, at=peak, inductive_kvarh=50_000.0))
    office.settle("2012-10")
    kwh = (2979 * Decimal("24999.123457") + Decimal("25999.999999")) * Decimal("1.04")
    capacity, distribution = (
        cents(99_999 * Decimal("5.3421") * Decimal("1.04")),
        cents(kwh * Decimal("0.009406")),
    )
    assert office.items() == {
        "capacity": capacity,
        "distribution": distribution,
        "losses": cents(kwh * Decimal("0.003256")),
        "rk_overrun": cents(4001 * Decimal("33.1939")),
        "mrk_overrun": cents(4000 * Decimal("99.5818")),
        "power_factor": cents((capacity + distribution * Decimal("2.56421")) * Decimal("2.6974")),
    }


def test_the_largest_values_allowed_do_not_overflow(office):
    office.contracts(VN | {"mrk_kw": 4_000_000, "rk_kw": 4_000_000})
    office.profiles(load(kwh=1e6, inductive_kvarh=1e6, capacitive_kvarh=1e6, export_kwh=1e6))
    assert office.settle().status == 0
    assert office.items()["distribution"] == 2_976_000 * Decimal("10.52")


@pytest.mark.parametrize(("kwh", "amount"), [(125, "1.32"), (124.999999, "1.31"), (375, "3.95")])
def test_a_half_cent_rounds_away_from_zero(office, kwh, amount):
    """At 10.52 a MWh, 125 kWh are 1.315 and 375 kWh are 3.945."""
    office.contracts(VN)
    office.profiles(load(kwh=0, at={"2018-01-05 08:00": kwh}))
    office.settle()
    assert office.items()["distribution"] == Decimal(amount)
