"""Doubts each point that pays a price which is probably in the wrong unit."""

import polars as pl

from schemas.findings import Warned
from schemas.names import LEVY_ITEMS, RK_TERM_MONTHS
from tariffs.book import LAST_DAY
from transforms.anomalies.price_ranges import find_doubtful_prices, tabulate_prices
from transforms.common.findings import concat_findings, make_findings
from transforms.common.tables import InputTables

_PEAK, _RK, _MRK = pl.col("peak_kw"), pl.col("rk_kw"), pl.col("mrk_kw")
_HAS_ENERGY = pl.col("measured_kwh") > 0
_OVER_MRK = (_PEAK > _MRK) | (pl.col("export_peak_kw") > pl.col("export_mrk_kw").fill_null(0))
_SOURCE = pl.format("Decision {} ({})", "decision", "clause")
# Whether a span may pay a price, by the start of its key. Any other price is always paid.
_MAY_PAY = {
    "distribution": _HAS_ENERGY,
    "losses": _HAS_ENERGY,
    "overruns.rk": pl.col("overruns_apply") & (_PEAK > _RK),
    "overruns.mrk": pl.col("overruns_apply") & _OVER_MRK,
    "capacitive": pl.col("pays_capacitive") & (pl.col("capacitive_kvarh") > 0),
    "power_factor": pl.col("assessed") & pl.col("inductive_kvarh").is_not_null(),
    "per_kw": pl.col("contract_rk_kw").is_not_null(),
    "reserved_transformer": pl.col("operator_substation"),
    "export_capacity": pl.col("export_mrk_kw") > 0,
    **{
        f"reserved {rk_type}": (pl.col("rk_type") == rk_type).fill_null(True) | (_PEAK > _RK)
        for rk_type in RK_TERM_MONTHS
    },
    **{
        f"levies.{item}": _HAS_ENERGY & (pl.col(f"{item}_clause") != "levies")
        for item in LEVY_ITEMS
    },
}


def check_prices(
    spans: pl.DataFrame, readings: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame
) -> pl.DataFrame:
    """Return one finding per point and doubtful price, be it a decision's, supply or a levy."""
    return concat_findings(
        make_findings(rows, Warned.DOUBTFUL_PRICE, "{source}: {doubt}")
        for rows in (
            _match_decision_prices(spans, tables, ranges),
            _match_supply_prices(spans, tables, ranges),
            *_match_levy_prices(spans, readings, tables, ranges),
        )
    ).unique()


def _match_decision_prices(
    spans: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame
) -> pl.DataFrame:
    """Return one row per span and doubtful decision price that it may pay, with the `doubt`."""
    used = set(spans["decision"].unique())
    stated = tabulate_prices(
        decision for decision in tables.book.decisions if decision.number in used
    )
    doubtful = find_doubtful_prices(stated, ranges, tables.settings)
    if doubtful.is_empty():
        return doubtful
    prices = doubtful.select("decision", "key", "doubt", of_rate="rate", source=_SOURCE)
    pays = pl.coalesce(
        *(
            pl.when(pl.col("key").str.starts_with(start)).then(paid.fill_null(False))
            for start, paid in _MAY_PAY.items()
        ),
        True,
    )
    of_rate = pl.col("of_rate")
    return (
        spans.lazy()
        .drop("source")
        .join(prices.lazy(), on="decision")
        .filter((of_rate == pl.col("rate")) | (of_rate == ""), pays)
        .select("point_id", "source", "doubt")
        .collect()
    )


def _match_supply_prices(
    spans: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame
) -> pl.DataFrame:
    """Return one row per span whose contract has a doubtful supply price, with the `doubt`."""
    supplied = spans.select("point_id", "source", "operator", "currency", price="supply_per_mwh")
    prices = supplied.drop_nulls("price").with_columns(
        key=pl.lit("supply_per_mwh"), kind=pl.lit("electricity"), unit=pl.lit("MWh")
    )
    return find_doubtful_prices(prices, ranges, tables.settings)


def _match_levy_prices(
    spans: pl.DataFrame, readings: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame
) -> list[pl.DataFrame]:
    """Return a frame per levy, with one row per span and doubtful price that it pays.

    A reading pays the prices of all its days, so rows of earlier months count for it too.
    """
    rows = (
        tables.levies.filter(pl.col("item").is_in([levy.value for levy in LEVY_ITEMS]))
        .join(spans.select("operator", "currency").unique(), on="operator")
        .with_columns(key="item", price="value", kind=pl.lit("levy"), unit=pl.lit("MWh"))
    )
    doubtful = find_doubtful_prices(rows, ranges, tables.settings)
    since = readings.filter(metering="register").group_by("span").agg(pl.col("read_from").min())
    matches = []
    for item in doubtful["item"].unique():
        paid_group = pl.col(f"{item}_group")
        matches.append(
            spans.select(
                "span", "point_id", "operator", "currency", "period_from", "period_to", paid_group,
                "measured_kwh",
            )
            .join(since, on="span", how="left")
            .join(doubtful.filter(item=item), on=["operator", "currency"])
            .filter(
                _HAS_ENERGY,
                pl.col("valid_from") <= pl.col("period_to"),
                pl.col("valid_to").fill_null(LAST_DAY) >= pl.coalesce("read_from", "period_from"),
                paid_group.eq_missing(pl.col("group"))
                | paid_group.str.split("+").list.contains(pl.col("group")),
            )
        )  # fmt: skip
    return matches
