"""The rules of settlement as pure Polars functions, which touch no file and no clock."""
