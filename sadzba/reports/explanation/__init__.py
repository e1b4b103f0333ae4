"""Explains a point's invoice from the ledger alone. It describes the figures, and prices nothing.

`statement` collects the sentences of the other modules, and the terminal and HTML show them.
"""
