"""Runs determinants.sql in DuckDB, as a process: DATA, the month's first day, an output file."""

import sys
from pathlib import Path
from string import Template

import duckdb

if __name__ == "__main__":
    data, first_day, output = (word.replace("'", "''") for word in sys.argv[1:])
    query = Template(Path(__file__).with_name("determinants.sql").read_text())
    duckdb.execute(query.substitute(data=data, first_day=first_day, output=output))
