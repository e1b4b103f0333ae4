"""Reads tables as people save them, in CSV, Excel or Parquet.

`sheets.read_sheets` finds the header and returns the cells as text. `table.read_table` builds on
it: it parses the cells into a pandera model's types, and describes each faulty row.
"""
