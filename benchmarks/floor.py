"""The floor: Polars only decoding the five columns. Run as a process, as Sadzba is."""

import sys

import polars as pl

if __name__ == "__main__":
    rows = pl.scan_parquet(f"{sys.argv[1]}/profiles/**/*.parquet")
    # Counting each column's nulls is the least work that still has every value decoded.
    print(rows.select(pl.all().is_null().sum()).collect(engine="streaming").row(0))
