"""Explains a point's invoice from the ledger alone. It words the figures, and prices nothing."""
