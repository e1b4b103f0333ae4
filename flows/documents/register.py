"""Moved to flows.ledger.register."""

from flows.ledger.register import Register, issued

__all__ = ["Register", "issued"]
