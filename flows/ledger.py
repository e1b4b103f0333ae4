"""Keeps the released name `flows.ledger.read`. New programs call `sadzba.read_ledger`."""

from sadzba.ledger.reading import read_ledger as read

__all__ = ["read"]
