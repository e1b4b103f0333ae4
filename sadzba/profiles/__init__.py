"""Reads the DATA folder: tables as an office saves them, and profiles as any tool writes them."""

import os

# Without this, Polars panics at a Parquet zone that is no whole hour, such as +05:30.
os.environ.setdefault("POLARS_IGNORE_TIMEZONE_PARSE_ERROR", "1")
