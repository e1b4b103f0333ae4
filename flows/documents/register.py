"""Moved to flows.ledger.register."""

from flows.ledger.register import issued

__all__ = ["issued"]
