"""What the ledger keeps of a span beside its figures: the terms that applied, and their clauses."""

from collections.abc import Sequence

import polars as pl

from schemas.names import LEVY_ITEMS, Item
from tariffs.book import Book
from tariffs.decision import EventClauses
from transforms.contracts.events import FLAGGED

_FLAGS = (
    "seasonal", "operator_substation", "blocked_heating", "producer_own_use", "breaker_assumed",
    "feeder_idle", "peak_billed", *(kind.value for kind in FLAGGED), "mrk_priced", "vulnerable",
    "export_capacity_exempt", "pays_export", "small_offtake",
)  # fmt: skip


def _given(name: str) -> pl.Expr:
    return pl.col(name).is_not_null()


_ARRANGEMENTS = {name: pl.col(name) for name in _FLAGS} | {
    name: _given(name) for name in ("traction_group", "backup_for", "agreed_cos_phi")
}


def with_grounds(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Also empties the facts of a contract that played no part in the bill."""
    names = [pl.when(it).then(pl.lit(name)) for name, it in _ARRANGEMENTS.items()]
    return spans.with_columns(
        arrangements=_joined(names, ","),
        clauses=_listed(_clauses(book)),
        levy_sources=_listed({it: pl.col(f"{it}_group") for it in (*LEVY_ITEMS, Item.VAT)}),
        installed_w=pl.when(metering="unmetered").then("installed_w"),
        phases=pl.when(_given("amperes")).then("priced_phases"),
        rk_source=pl.when(pl.col("reserves") | _given("rk_kw")).then("rk_source"),
        export_mrk_kw="export_limit_kw",
        annual_kwh=pl.when(_given("break_point_kwh")).then("annual_kwh"),
        transformer_steel=pl.when(_given("transformer_row_kva")).then("transformer_steel"),
        reserved_cos_phi=pl.when("operator_substation").then(
            book.term("reserved_transformer.cos_phi")
        ),
    )


def _clauses(book: Book) -> dict[str, pl.Expr]:
    """By the last part of a tariff file's key, its clause where that term changed an amount."""
    applied = {
        "part_month": pl.col("days") < pl.col("month_days"),
        "transformer_loss": pl.col("transformer_loss_pct") > 0,
        "decision.transformer_kvarh": _given("transformer_kvarh"),
        "decision.tg_phi": _given("tg_phi_kvarh"),
        "no_breaker": pl.col("breaker_assumed") | pl.col("mrk_priced"),
        "agreed_rk": pl.col("rk_source") == "agreed",
        "conversion": _given("mrk_kw") | _given("rk_kw"),
        "rk_minimum": pl.col("rk_source") == "moved",
        "no_rk": pl.col("judged_rk_kw") == 0,
        "trial": pl.col("trial"),
        "traction_group": _given("traction_group"),
        "additional_feeder": _given("feeder_percent"),
        "blocked_heating": pl.col("blocked_heating"),
        "producer_own_use": pl.col("producer_own_use"),
        "export_capacity": pl.col("export_mrk_kw") > 0,
        "power_factor": pl.col("small_offtake"),
        **{f"decision.events.{kind}": _ARRANGEMENTS[kind] for kind in EventClauses.model_fields},
    }
    return {"break_points": pl.col("break_point_clause")} | {
        key.rpartition(".")[2]: pl.when(where).then(book.term(f"{key}.clause"))
        for key, where in applied.items()
    }


def _listed(texts: dict[str, pl.Expr]) -> pl.Expr:
    """As `name: text; name: text`, without the empty ones. No text keeps a semicolon."""
    pairs = [
        pl.lit(f"{name}: ") + text.str.replace_all(";", ",", literal=True)
        for name, text in texts.items()
    ]
    return _joined(pairs, "; ")


def _joined(texts: Sequence[pl.Expr], separator: str) -> pl.Expr:
    return pl.concat_str(texts, separator=separator, ignore_nulls=True).replace("", None)
