"""The ledger: versions of each month that appear whole and never change."""

from flows.ledger.newest import read

__all__ = ["read"]
