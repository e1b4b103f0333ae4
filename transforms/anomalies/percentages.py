"""Doubts a VAT rate that wasn't in force, and a transformer loss that was typed as a fraction."""

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Warned
from schemas.names import Item
from schemas.settings import Settings
from tariffs.vat import VatRates
from transforms.anomalies.accepted import HOW_TO_ACCEPT, drop_accepted
from transforms.common.findings import concat_findings, make_findings
from transforms.common.month import Month
from transforms.common.tables import InputTables


def check_vat(
    month: Month, spans: pl.DataFrame, tables: InputTables, rates: VatRates
) -> pl.DataFrame:
    """Return a doubt for each point whose VAT is not 0, nor a rate for electricity that month."""
    period = rates.find_period(month.first_day)
    if not period:
        return concat_findings([])
    in_force = [period.standard, *period.reduced_for_electricity]
    is_known = pl.col("price").is_in(pl.Series([0, *in_force], dtype=EXACT, strict=False).implode())
    payers = spans.select("point_id", "operator", group="vat_group", price="vat_percent")
    payers = payers.filter(~is_known)
    if payers.is_empty():
        return concat_findings([])
    rows = tables.levies.filter(month.overlaps("valid_from", "valid_to"), item=Item.VAT.value)
    doubtful = payers.unique().join(rows, on=["operator", "group"], nulls_equal=True)
    return make_findings(
        drop_accepted(doubtful, tables.settings),
        Warned.DOUBTFUL_VAT,
        "{source}: vat is {price} %, but in {month} Slovakia's rate for electricity is {rates} % "
        "({law}). " + HOW_TO_ACCEPT,
        month=pl.lit(str(month)),
        rates=pl.lit(" or ".join(map(str, in_force))),
        law=pl.lit(period.source),
    )


def check_transformer_losses(spans: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Return a doubt for each point whose loss is so near 0 that it reads as a fraction."""
    loss = pl.col("transformer_loss_pct")
    is_tiny = (loss != 0) & (loss.abs().cast(pl.Float64) < settings.doubts.least_loss_percent)
    tiny = spans.select("point_id", "source", "operator", loss).filter(is_tiny)
    if tiny.is_empty():
        return concat_findings([])
    tiny = tiny.unique().with_columns(item=pl.lit("transformer_loss_pct"), price=loss.abs())
    return make_findings(
        drop_accepted(tiny, settings),
        Warned.DOUBTFUL_LOSS,
        "{source}: transformer_loss_pct is {transformer_loss_pct} %. The column is in percent: is "
        "{meant} meant? " + HOW_TO_ACCEPT,
        meant=loss * 100,
    )
