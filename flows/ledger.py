"""Keeps the released name `flows.ledger.read`. New programs call `sadzba.read_ledger`."""

from sadzba.ledger.newest import read

__all__ = ["read"]
