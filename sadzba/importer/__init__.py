"""Turns meter exports into canonical Parquet profiles."""
