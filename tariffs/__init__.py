"""Price decisions: the shipped TOML files, their model, and the look-up of their figures."""

from pathlib import Path

SHIPPED_FOLDER = Path(__file__).parent / "decisions"
VAT_RATES_FILE = Path(__file__).parent / "vat_rates.toml"
