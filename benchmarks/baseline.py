"""The least that the job could cost: Polars sums each point's columns, and checks nothing."""

import sys

import polars as pl

if __name__ == "__main__":
    data, output = sys.argv[1:]
    rows = pl.scan_parquet(f"{data}/profiles/**/*.parquet")
    energies = pl.col("active_kwh", "inductive_kvarh", "capacitive_kvarh")
    sums = rows.group_by("point_id").agg(energies.sum(), peak_kwh=pl.col("active_kwh").max())
    sums.collect(engine="streaming").write_parquet(output)
