"""Lets the setting `accepted_prices` dismiss a doubt about a price or a percentage."""

import polars as pl

from schemas.dtypes import EXACT
from schemas.settings import Settings

HOW_TO_ACCEPT = (
    'Correct it. If it is right, add {{ operator = "{operator}", item = "{item}", '
    "price = {price} }} to `accepted_prices` in settings.toml."
)
"""The end of a finding's template."""


def drop_accepted(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Return the rows whose `operator`, `item` and `price` the settings don't accept."""
    if rows.is_empty() or not settings.accepted_prices:
        return rows
    accepted = pl.DataFrame(
        [(entry.operator.lower(), entry.item, entry.price) for entry in settings.accepted_prices],
        pl.Schema({"operator": pl.String(), "item": pl.String(), "price": EXACT}),
        orient="row",
    )
    return rows.join(accepted, on=accepted.columns, how="anti", maintain_order="left")
