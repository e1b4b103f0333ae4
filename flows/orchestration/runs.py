"""The flows under their released names."""

from flows.settlement import backfill, settle

__all__ = ["backfill", "settle"]
