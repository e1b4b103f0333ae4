"""The Polars types that the tables share."""

import polars as pl

from schemas.names import TIME_ZONE

# Polars keeps only the larger scale of a product, so all arithmetic runs at one scale that is
# wide enough for the longest: kWh (6 places) × loss share (6) × price per kWh (9) × surcharge (5).
EXACT = pl.Decimal(38, 26)
MONEY = pl.Decimal(18, 2)
# The widest quantity on a line is a surcharge's base: the product above, less its last factor.
QUANTITY = pl.Decimal(38, 21)
MEASURE = pl.Decimal(38, 12)
INSTANT = pl.Datetime("us", "UTC")
LOCAL_INSTANT = pl.Datetime("us", TIME_ZONE)
