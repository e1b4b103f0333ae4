"""Turns meter exports into Parquet profiles. Start at `importing.import_files`.

The steps, in order:

1. `export_files` unpacks each file, and hands its content to the right reader.
2. `formats` recognises the format, and works out which column is which.
3. `parsing` turns the cells into kWh and kvarh for each point and interval.
4. `storage` compares those rows with the stored ones, and writes what is new or corrected.
5. `import_summary` describes the result.

`options` declares what a user can say about a file, `remembered` keeps those answers for the next
file, and `context` holds what the steps share.
"""
