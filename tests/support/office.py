"""A billing office in a temporary folder: its DATA, its ledger, and the `sadzba` command."""

import csv
import io
import sys
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from flows.cli import main

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
SADZBA = str(Path(sys.executable).with_name("sadzba"))
ZONE = ZoneInfo("Europe/Bratislava")

VN = {
    "point_id": "P", "customer_id": "A", "operator": "mondi", "rate": "VN",
    "valid_from": "2018-01-01", "mrk_kw": 600, "rk_kw": 500, "rk_type": "12m",
}  # fmt: skip
X2 = VN | {"operator": "plastika", "rate": "X2", "valid_from": "2012-02-01"}
VVN = VN | {"operator": "teplaren", "rate": "VVN", "valid_from": "2015-01-01"}
NN = VN | {"rate": "C2", "breaker_a": 63, "mrk_kw": None, "rk_kw": None, "rk_type": None}
TRIAL = X2 | {"trial": True, "rk_kw": None, "rk_type": None}


@dataclass
class Result:
    status: int
    out: str
    err: str


def sadzba(*arguments):
    """Runs the command in this process."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Result(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def cents(value):
    return Decimal(value).quantize(Decimal("0.01"), ROUND_HALF_UP)


def local(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE).astimezone(UTC)


def load(month="2018-01", kwh=1.0, point="P", at=None, **columns):
    """A whole month at a steady `kwh`, but for the intervals that `at` gives by local time."""
    start = local(f"{month}-01")
    following = (start + timedelta(days=33)).strftime("%Y-%m-01")
    stamps = pl.datetime_range(start, local(following), "15m", closed="left", eager=True)
    active = pl.lit(kwh, pl.Float64)
    for when, value in (at or {}).items():
        active = pl.when(starts_at(when)).then(pl.lit(value, pl.Float64)).otherwise(active)
    return stamps.to_frame("interval_start").select(
        pl.lit(point).alias("point_id"),
        "interval_start",
        active_kwh=active,
        **{name: it if isinstance(it, pl.Expr) else pl.lit(it) for name, it in columns.items()},
    )


def starts_at(text):
    return pl.col("interval_start") == local(text)


def expected_in(path):
    with path.open(encoding="utf-8") as file:
        return {tuple(row[:4]): Decimal(row[4]) for row in list(csv.reader(file))[1:]}


class Office:
    def __init__(self, folder, data=None):
        self.folder, self.data, self.ledger = folder, data or folder / "data", folder / "ledger"
        self.data.mkdir(parents=True, exist_ok=True)

    def table(self, name, *rows):
        with (self.data / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)

    def contracts(self, *rows):
        self.table("contracts", *rows)

    def file(self, name):
        path = self.data / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def profiles(self, *frames, name="load.parquet"):
        pl.concat(frames, how="diagonal_relaxed").write_parquet(self.file(f"profiles/{name}"))

    def run(self, *arguments):
        return sadzba(*arguments, "--ledger", self.ledger)

    def settle(self, month="2018-01", *flags):
        return self.run("settle", self.data, "--month", month, "--direct", *flags)

    def backfill(self, first, last, *flags):
        return self.run("backfill", self.data, "--from", first, "--to", last, "--direct", *flags)

    def read(self, name, month="*"):
        """A table of each month's newest version, read without the product."""
        newest = [
            max(folder.iterdir(), key=lambda it: int(it.name.split("=")[1]))
            for folder in sorted(self.ledger.glob(f"month={month}"))
            if any(folder.iterdir())
        ]
        return pl.concat(pl.read_parquet(it / f"{name}.parquet") for it in newest)

    def amounts(self):
        """By month, point, customer and item, with VAT as an item."""
        keys = ("month", "point_id", "customer_id")
        amounts = Counter()
        for *key, amount in self.read("invoice_lines").select(*keys, "item", "amount").rows():
            amounts[tuple(key)] += amount
        for *key, vat in self.read("invoices").select(*keys, "vat").rows():
            amounts[*key, "vat"] += vat or 0
        return {key: amount for key, amount in amounts.items() if amount}

    def items(self, point="P", month="*"):
        lines = self.read("invoice_lines", month).filter(point_id=point)
        return dict(lines.group_by("item").agg(pl.col("amount").sum()).rows())

    def span(self, point="P", month="*"):
        return self.read("determinants", month).row(
            by_predicate=pl.col("point_id") == point, named=True
        )

    def findings(self, point="P", month="*"):
        """Messages by code."""
        findings = self.read("findings", month).filter(pl.col("point_id").eq_missing(point))
        return dict(findings.select("code", "message").rows())

    def versions(self, month="2018-01"):
        return sorted(it.name for it in self.ledger.glob(f"month={month}/*"))
