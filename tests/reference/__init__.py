"""A second opinion on the settlement rules: plain, slow and exact, for valid input only.

It follows the rules and the decisions' texts, and uses none of the product's code or tariff files.
Keep it so: a helper or a price shared with the product would share its mistakes.
"""

from .billing import expected_amounts
from .portfolio import write_portfolio

__all__ = ["expected_amounts", "write_portfolio"]
