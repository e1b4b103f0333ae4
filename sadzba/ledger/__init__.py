"""The ledger: versions of each month that appear whole and never change."""
