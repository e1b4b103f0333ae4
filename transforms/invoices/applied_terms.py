"""Records which terms and clauses applied to each span, so that the ledger can explain it."""

from collections.abc import Sequence

import polars as pl

from schemas.names import LEVY_ITEMS, Item
from tariffs.book import Book
from tariffs.decision import EventClauses
from transforms.contracts.events import FLAG_EVENT_KINDS

_FLAGS = (
    "seasonal", "operator_substation", "blocked_heating", "producer_own_use", "breaker_assumed",
    "feeder_idle", "peak_billed", *(kind.value for kind in FLAG_EVENT_KINDS), "mrk_priced",
    "vulnerable", "export_capacity_exempt", "pays_export", "small_offtake",
)  # fmt: skip


def _is_given(name: str) -> pl.Expr:
    return pl.col(name).is_not_null()


_ARRANGEMENTS = {name: pl.col(name) for name in _FLAGS} | {
    name: _is_given(name) for name in ("traction_group", "backup_for", "agreed_cos_phi")
}


def with_applied_terms(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add `arrangements`, `clauses`, `levy_sources` and `reserved_cos_phi` to each span.

    The first three list, as text, the special terms that applied, their clauses, and the groups
    whose levy prices were used. Contract values that played no part in the bill are set to null.
    """
    names = [pl.when(applies).then(pl.lit(name)) for name, applies in _ARRANGEMENTS.items()]
    return spans.with_columns(
        arrangements=_join_texts(names, ","),
        clauses=_format_pairs(_applied_clauses(book)),
        levy_sources=_format_pairs(
            {item: pl.col(f"{item}_group") for item in (*LEVY_ITEMS, Item.VAT)}
        ),
        installed_w=pl.when(metering="unmetered").then("installed_w"),
        phases=pl.when(_is_given("amperes")).then("priced_phases"),
        rk_source=pl.when(pl.col("reserves") | _is_given("rk_kw")).then("rk_source"),
        export_mrk_kw="export_limit_kw",
        annual_kwh=pl.when(_is_given("break_point_kwh")).then("annual_kwh"),
        transformer_steel=pl.when(_is_given("transformer_row_kva")).then("transformer_steel"),
        reserved_cos_phi=pl.when("operator_substation").then(
            book.term("reserved_transformer.cos_phi")
        ),
    )


def _applied_clauses(book: Book) -> dict[str, pl.Expr]:
    """Return each term's clause, as an expression that is null where the term didn't apply.

    The terms are named by the last part of their key in the TOML file.
    """
    applied = {
        "part_month": pl.col("days") < pl.col("month_days"),
        "transformer_loss": pl.col("transformer_loss_pct") > 0,
        "decision.transformer_kvarh": _is_given("transformer_kvarh"),
        "decision.tg_phi": _is_given("tg_phi_kvarh"),
        "no_breaker": pl.col("breaker_assumed") | pl.col("mrk_priced"),
        "agreed_rk": pl.col("rk_source") == "agreed",
        "conversion": _is_given("mrk_kw") | _is_given("rk_kw"),
        "rk_minimum": pl.col("rk_source") == "moved",
        "no_rk": pl.col("judged_rk_kw") == 0,
        "trial": pl.col("trial"),
        "traction_group": _is_given("traction_group"),
        "additional_feeder": _is_given("feeder_percent"),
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


def _format_pairs(texts: dict[str, pl.Expr]) -> pl.Expr:
    """Format the texts that aren't null as "name: text; name: text". Their own ";" become ","."""
    pairs = [
        pl.lit(f"{name}: ") + text.str.replace_all(";", ",", literal=True)
        for name, text in texts.items()
    ]
    return _join_texts(pairs, "; ")


def _join_texts(texts: Sequence[pl.Expr], separator: str) -> pl.Expr:
    """Join the texts that aren't null. The result is null if they all are."""
    return pl.concat_str(texts, separator=separator, ignore_nulls=True).replace("", None)
