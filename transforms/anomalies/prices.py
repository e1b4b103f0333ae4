"""Doubts each point that pays a price which is probably mistyped, or in the wrong unit."""

from itertools import groupby
from operator import attrgetter

import polars as pl

from schemas.findings import Warned
from schemas.names import LEVY_ITEMS, RK_TERM_MONTHS
from tariffs.book import FIRST_DAY, LAST_DAY, Book
from transforms.anomalies.price_doubts import find_decision_doubts, find_doubtful_prices
from transforms.common.findings import concat_findings, make_findings
from transforms.common.tables import InputTables

_PEAK, _RK, _MRK = pl.col("peak_kw"), pl.col("rk_kw"), pl.col("mrk_kw")
_HAS_ENERGY = pl.col("measured_kwh") > 0
_EXPORTS_TOO_MUCH = pl.col("export_overruns_apply") & (
    pl.col("export_peak_kw") > pl.coalesce("export_mrk_kw", "default_export_mrk_kw", 0)
)
_PAYS_CAPACITY = ~pl.col("producer_own_use") & ~(
    pl.col("export_rk_kw") > _RK.fill_null(0)
).fill_null(False)
_PAYS_AMPERES = _PAYS_CAPACITY & pl.col("amperes").is_not_null()
_BAND_PRICE, _ONE_PHASE = pl.col("band_price"), pl.col("pays_one_phase_price")
_SOURCE = pl.format("Decision {} ({})", "decision", "clause")
# Whether a span may pay a price, by the first start that its key has. Any other is always paid.
_MAY_PAY = {
    "distribution_nt": pl.col("measured_nt_kwh") > 0,
    "distribution_vt": pl.col("measured_kwh") > pl.col("measured_nt_kwh").fill_null(0),
    "distribution": _HAS_ENERGY,
    "losses": _HAS_ENERGY,
    "overruns.rk": pl.col("overruns_apply") & (_PEAK > _RK),
    "overruns.mrk": (pl.col("overruns_apply") & (_PEAK > _MRK))
    | (_EXPORTS_TOO_MUCH & ~pl.col("has_export_price")),
    "overruns.export": _EXPORTS_TOO_MUCH,
    "breaker above 1×": _PAYS_AMPERES & _BAND_PRICE.is_null() & _ONE_PHASE,
    "breaker": _PAYS_AMPERES
    & pl.when(unit="A")
    .then(_BAND_PRICE.is_null() & ~_ONE_PHASE)
    .otherwise(_BAND_PRICE == pl.col("price")),
    "per_ampere": _PAYS_AMPERES,
    "per_installed": _PAYS_CAPACITY,
    "flat": _PAYS_CAPACITY,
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
    book, numbers = tables.book, set(spans["decision"].unique())
    used = [decision for decision in book.decisions if decision.number in numbers]
    doubtful = find_decision_doubts(used, book.decisions, ranges, tables.settings)
    if doubtful.is_empty():
        return doubtful
    prices = doubtful.select(
        "decision", "key", "other_key", "price", "unit", "doubt", of_rate="rate", source=_SOURCE
    )
    of_rate = pl.col("of_rate")
    return (
        spans.lazy()
        .drop("source")
        .with_columns(
            default_export_mrk_kw=book.term("overruns.export.default_mrk_kw"),
            has_export_price=book.term("overruns.export.price").is_not_null(),
            pays_one_phase_price=(pl.col("priced_phases") == 1)
            & book.term("breaker.one_phase_per_ampere").is_not_null(),
        )
        .join(prices.lazy(), on="decision")
        .filter(
            (of_rate == pl.col("rate")) | (of_rate == ""), _may_pay("key") | _may_pay("other_key")
        )
        .select("point_id", "source", "doubt")
        .collect()
    )


def _may_pay(key_column: str) -> pl.Expr:
    """Return whether a span may pay the price that a column names."""
    key = pl.col(key_column)
    return pl.coalesce(
        *(
            pl.when(key.str.starts_with(start)).then(paid.fill_null(False))
            for start, paid in _MAY_PAY.items()
        ),
        key.is_not_null(),
    )


def _match_supply_prices(
    spans: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame
) -> pl.DataFrame:
    """Return one row per span whose contract has a doubtful supply price, with the `doubt`."""
    supplied = spans.select("point_id", "source", "operator", "currency", price="supply_per_mwh")
    prices = supplied.drop_nulls("price").with_columns(
        key=pl.lit("supply_per_mwh"), kind=pl.lit("electricity"), unit=pl.lit("MWh"), scale=1.0
    )
    return find_doubtful_prices(prices, ranges, tables.settings)


def _look_up_currency(book: Book) -> pl.Expr:
    """Return the currency of the operator's last decision that starts by a row's `valid_from`.

    It keeps a row in crowns from being the baseline of a row in euros.
    """
    currency = pl.col("currency")
    for _, own in groupby(book.decisions, key=attrgetter("operator")):
        decisions = list(own)
        if len({decision.currency for decision in decisions}) == 1:
            continue
        starts = [FIRST_DAY, *(decision.valid_from for decision in decisions[1:])]
        for start, decision in zip(starts, decisions, strict=True):
            applies = pl.when(pl.col("valid_from") >= start, operator=decision.operator)
            currency = applies.then(pl.lit(decision.currency)).otherwise(currency)
    return currency


def _match_levy_prices(
    spans: pl.DataFrame, readings: pl.DataFrame, tables: InputTables, ranges: pl.DataFrame
) -> list[pl.DataFrame]:
    """Return a frame per levy, with one row per span and doubtful price that it pays.

    A reading pays the prices of all its days, so rows of earlier months count for it too.
    """
    if tables.levies.is_empty():
        return []
    rows = (
        tables.levies.filter(pl.col("item").is_in([levy.value for levy in LEVY_ITEMS]))
        .join(spans.select("operator", "currency").unique(), on="operator")
        .with_columns(row_currency=_look_up_currency(tables.book))
        .with_columns(key="item", price="value", kind=pl.lit("levy"), unit=pl.lit("MWh"), scale=1.0)
    )
    same_price = ("operator", "currency", "key", "group", "row_currency")
    doubtful = find_doubtful_prices(rows, ranges, tables.settings, same_price)
    if doubtful.is_empty():
        return []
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
