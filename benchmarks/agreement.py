"""A time counts only if its result is right. Each check stops the benchmark when it fails."""

import sys
from pathlib import Path

import polars as pl

from benchmarks.portfolio import MONTH
from transforms.common.money import MILLION

_QUANTITIES = ("measured_kwh", "nt_kwh", "peak_kw", "inductive_kvarh", "capacitive_kvarh")


def table(ledger: Path, name: str) -> pl.DataFrame:
    return pl.read_parquet(ledger / "*" / "*" / f"{name}.parquet")


def same_results(first: Path, second: Path) -> None:
    """Two ledgers must have identical tables."""
    for name in ("invoices", "invoice_lines", "determinants", "findings"):
        if not table(first, name).equals(table(second, name)):
            sys.exit(f"{name} differ between {first} and {second}.")


def same_energy(ledger: Path, summed: Path) -> None:
    """The baseline's sums must be each point's measured energy, to the precision of floats."""
    ours = table(ledger, "determinants").group_by("point_id").agg(pl.col("measured_kwh").sum())
    both = pl.read_parquet(summed).join(ours, on="point_id", how="left")
    difference = pl.col("active_kwh").cast(pl.Float64) - pl.col("measured_kwh").cast(pl.Float64)
    if len(differing := both.remove(difference.abs() < 0.001)):
        sys.exit(f"The baseline sums {len(differing)} points otherwise:\n{differing}")


def same_determinants(ledger: Path, queried: Path) -> int:
    """DuckDB must find each span whole, and measure it as the ledger does."""
    spans = pl.read_parquet(queried)
    if not spans["proven"].all():
        sys.exit("DuckDB finds gaps in the clean month.")
    ours = table(ledger, "determinants").select(
        "point_id",
        "period_from",
        (pl.col(_QUANTITIES).fill_null(0) * MILLION).cast(pl.Int64),
        peak_slot=(pl.col("peak_at").dt.epoch("s") - int(MONTH.start.timestamp())) // 900,
    )
    if len(differing := spans.join(ours, on=ours.columns, how="anti")):
        sys.exit(f"DuckDB measures {len(differing)} spans otherwise:\n{differing}")
    return len(spans)


def same_amounts(ledger: Path, peer: pl.DataFrame) -> int:
    """A peer doesn't round, so each of our lines may lie half a cent from its figure."""

    def total(*items: str) -> pl.Expr:
        return pl.col("amount").filter(pl.col("item").is_in(items)).sum().cast(pl.Float64)

    ours = (
        table(ledger, "invoice_lines")
        .group_by("point_id", "month")
        .agg(our_energy=total("distribution", "losses"), our_overrun=total("rk_overrun"))
    )
    near = peer.join(ours, on=["point_id", "month"]).filter(
        (pl.col("energy") - pl.col("our_energy")).abs() < 0.0101,
        (pl.col("overrun") - pl.col("our_overrun")).abs() < 0.0051,
    )
    if len(differing := peer.join(near, on=["point_id", "month"], how="anti")):
        sys.exit(f"A peer prices {len(differing)} point-months otherwise:\n{differing}")
    return len(near)
