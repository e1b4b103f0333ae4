"""A price that is out by a unit marks each point that it prices."""

import polars as pl

from schemas.findings import Warned
from schemas.names import LEVY_ITEMS, RK_TERM_MONTHS
from tariffs.book import LAST_DAY
from transforms.anomalies.price_ranges import odd_prices, prices_in
from transforms.common.findings import concat_findings, make_findings
from transforms.common.tables import InputTables

_PEAK, _RK, _MRK = pl.col("peak_kw"), pl.col("rk_kw"), pl.col("mrk_kw")
_HAS_ENERGY = pl.col("measured_kwh") > 0
_OVER_MRK = (_PEAK > _MRK) | (pl.col("export_peak_kw") > pl.col("export_mrk_kw").fill_null(0))
_SOURCE = pl.format("Decision {} ({})", "decision", "clause")
# Whether a span may pay a price, by the start of its key. Any other price is paid always.
_PAYS = {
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
        f"reserved {it}": (pl.col("rk_type") == it).fill_null(True) | (_PEAK > _RK)
        for it in RK_TERM_MONTHS
    },
    **{f"levies.{it}": _HAS_ENERGY & (pl.col(f"{it}_clause") != "levies") for it in LEVY_ITEMS},
}


def price_doubts(
    spans: pl.DataFrame, readings: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame
) -> pl.DataFrame:
    """One finding for each point and price."""
    return concat_findings(
        make_findings(rows, Warned.DOUBTFUL_PRICE, "{source}: {doubt}")
        for rows in (
            _of_decisions(spans, tables, ranges),
            _of_supply(spans, tables, ranges),
            *_of_levies(spans, readings, tables, ranges),
        )
    ).unique()


def _of_decisions(spans: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame) -> pl.DataFrame:
    used = set(spans["decision"].unique())
    stated = prices_in(it for it in tables.book.decisions if it.number in used)
    odd = odd_prices(stated, ranges, tables.settings)
    if odd.is_empty():
        return odd
    prices = odd.select("decision", "key", "doubt", of_rate="rate", source=_SOURCE)
    pays = pl.coalesce(
        *(
            pl.when(pl.col("key").str.starts_with(start)).then(paid.fill_null(False))
            for start, paid in _PAYS.items()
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


def _of_supply(spans: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame) -> pl.DataFrame:
    supplied = spans.select("point_id", "source", "operator", "currency", price="supply_per_mwh")
    prices = supplied.drop_nulls("price").with_columns(
        key=pl.lit("supply_per_mwh"), kind=pl.lit("electricity"), unit=pl.lit("MWh")
    )
    return odd_prices(prices, ranges, tables.settings)


def _of_levies(
    spans: pl.DataFrame, readings: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame
) -> list[pl.DataFrame]:
    """A reading pays the prices of all its days."""
    rows = (
        tables.levies.filter(pl.col("item").is_in([it.value for it in LEVY_ITEMS]))
        .join(spans.select("operator", "currency").unique(), on="operator")
        .with_columns(key="item", price="value", kind=pl.lit("levy"), unit=pl.lit("MWh"))
    )
    odd = odd_prices(rows, ranges, tables.settings)
    since = readings.filter(metering="register").group_by("span").agg(pl.col("read_from").min())
    found_rows = []
    for item in odd["item"].unique():
        paid = pl.col(f"{item}_group")
        found_rows.append(
            spans.select(
                "span", "point_id", "operator", "currency", "period_from", "period_to", paid,
                "measured_kwh",
            )
            .join(since, on="span", how="left")
            .join(odd.filter(item=item), on=["operator", "currency"])
            .filter(
                _HAS_ENERGY,
                pl.col("valid_from") <= pl.col("period_to"),
                pl.col("valid_to").fill_null(LAST_DAY) >= pl.coalesce("read_from", "period_from"),
                paid.eq_missing(pl.col("group"))
                | paid.str.split("+").list.contains(pl.col("group")),
            )
        )  # fmt: skip
    return found_rows
