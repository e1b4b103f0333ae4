"""A second opinion on the settlement rules: plain, slow and exact, for valid input only.

It was written from the rules and the decisions' texts without sight of the product's code or
tariff files. Keep it so: a helper or a price shared with the product would share its mistakes.
"""

from .billing import expected_amounts
from .portfolio import write_portfolio

__all__ = ["expected_amounts", "write_portfolio"]
