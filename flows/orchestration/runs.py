"""The public names of the flows."""

from flows.settlement import backfill, settle

__all__ = ["backfill", "settle"]
