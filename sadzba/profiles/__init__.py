"""Reads the profiles, which are Parquet files or a Delta table written by any tool.

`catalogue` lists the files and reads their footers, `shards` cuts them into pieces of work, and
`measuring` runs the pass and the second read over those pieces.
"""

import os

# Without this, Polars panics at a Parquet time zone that is not a whole hour, such as +05:30.
os.environ.setdefault("POLARS_IGNORE_TIMEZONE_PARSE_ERROR", "1")
