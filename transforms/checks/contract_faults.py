"""Holds the points whose contract rows can't be billed as they are."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held
from tariffs.book import Book
from transforms.common.findings import make_findings
from transforms.common.money import percent_of
from transforms.common.month import Month
from transforms.contracts.lookback import with_lookback_start
from transforms.contracts.low_voltage import is_priced_by_amperes
from transforms.contracts.rollover import IN_TRACTION, minimum_rk_percent
from transforms.determinants.transformer_losses import has_no_load_kvarh

_RK, _MRK = pl.col("rk_kw"), pl.col("mrk_kw")
_RATE_TEMPLATE = "rate {contract_rate} of {decision}"


def _is_given(name: str) -> pl.Expr:
    return pl.col(name).is_not_null()


def check_rejected_rows(
    month: Month, rejected: pl.DataFrame, lookback: pl.DataFrame
) -> pl.DataFrame:
    """Return a hold for each rejected contract row that may affect this month's bill.

    `lookback` says from which day each point's rows matter.
    """
    first, last = pl.col("valid_from"), pl.col("valid_to")
    is_outside = ((first > month.last_day) | (last < pl.col("since"))).fill_null(False)
    relevant = with_lookback_start(rejected, month, lookback).filter(~is_outside)
    return make_findings(relevant, Held.BAD_CONTRACT_ROW, "{fault}")


def check_overlapping_rows(
    month: Month, periods: pl.DataFrame, lookback: pl.DataFrame
) -> pl.DataFrame:
    """Return a hold for each contract row that overlaps another on days that affect this month."""
    # Periods are in order of their start, so any overlap shows between two neighbours.
    rows = periods.select("point_id", "source", "valid_from", "starts", "ends")
    pairs = (
        with_lookback_start(rows, month, lookback)
        .filter(pl.col("ends") >= pl.col("since"))
        .with_columns(earlier=pl.col("source").shift())
        .filter(
            pl.col("point_id") == pl.col("point_id").shift(),
            pl.col("starts") <= pl.col("ends").shift(),
        )
    )
    return make_findings(
        pairs,
        Held.OVERLAPPING_CONTRACTS,
        "{source} overlaps {earlier} on {day}. A point has one row at a time: end the earlier on "
        "{eve}, or remove one.",
        day=pl.max_horizontal("starts", "since"),
        eve=pl.col("valid_from").dt.offset_by("-1d"),
    )


def check_contract_terms(spans: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield holds for spans with no rate, or with terms not offered, missing or out of bounds."""
    if len(unpriced := spans.filter(~_is_given("rate_index"))):
        yield from _check_unknown_rates(unpriced, book)
    priced = spans.filter(_is_given("rate_index"))
    yield from _check_terms_not_offered(priced, book)
    yield from _check_missing_terms(priced, book)
    yield from _check_bounds(priced, book)


def _check_unknown_rates(spans: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield holds that say why a span has no rate: no such operator, decision or rate."""
    known, covered = pl.col("operator_known"), _is_given("decision")
    operators = ", ".join(dict.fromkeys(decision.operator for decision in book.decisions))
    yield make_findings(
        spans.filter(~known),
        Held.UNKNOWN_OPERATOR,
        "{source}: no decision has the operator '{operator}'. Use one of {known}, or add its "
        "decision to tariffs/.",
        known=pl.lit(operators),
    )
    validity = (
        book.calendar.drop_nulls()
        .group_by("operator")
        .agg(known=pl.format("{} from {} to {}", "decision", "starts", "ends").str.join("; "))
    )
    yield make_findings(
        spans.filter(known, ~covered).join(validity, on="operator"),
        Held.NO_DECISION,
        "{source}: no decision of {operator} covers {period_from} to {period_to} (there is "
        "{known}). Add the decision to tariffs/, or correct the row's dates.",
    )
    rates = book.rates.group_by("decision").agg(known=pl.col("rate").str.join(", "))
    yield make_findings(
        spans.filter(covered).join(rates, on="decision"),
        Held.UNKNOWN_RATE,
        "{source}: {decision} has no rate '{contract_rate}'. Use one of {known}.",
    )


def _check_terms_not_offered(spans: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield holds for contract terms that the rate, or the kind of meter, doesn't allow."""
    rk_unit = book.term("agreed_rk.unit")
    terms = {
        "trial": (pl.col("trial"), book.has("trial")),
        "blocked_heating": (pl.col("blocked_heating"), book.has("blocked_heating")),
        "producer_own_use": (pl.col("producer_own_use"), book.has("producer_own_use")),
        "backup_for": (_is_given("backup_for"), book.has("additional_feeder")),
        "traction_group": (_is_given("traction_group"), book.has("traction_group")),
        "transformer_loss_pct": (_is_given("transformer_loss_pct"), book.has("transformer_loss")),
        "rk_kw": (_is_given("contract_rk_kw"), book.has("reserved") | rk_unit.eq_missing("kW")),
        "rk_a": (_is_given("rk_a"), rk_unit.eq_missing("A")),
    }
    for name, (used, offered) in terms.items():
        yield make_findings(
            spans.filter(used, ~offered),
            Held.TERM_NOT_OFFERED,
            f"{{source}}: {_RATE_TEMPLATE} doesn't offer `{name}`. Leave it empty, or correct "
            "the rate.",
        )
    yield make_findings(
        spans.filter("vulnerable", book.term("voltage") != "NN"),
        Held.TERM_NOT_OFFERED,
        f"{{source}}: only a customer at NN can be `vulnerable` (Decree 154/2024, § 24(13)), and "
        f"{_RATE_TEMPLATE} is for {{voltage}}. Leave it empty, or correct the rate.",
        voltage=book.term("voltage"),
    )
    yield make_findings(
        spans.filter("trial", book.has("trial"), book.has("traction_group"), IN_TRACTION),
        Held.TERM_NOT_OFFERED,
        "{source}: a member of a traction group has no RK for a `trial` to set ({decision}, "
        "{clause}). Leave one of the two empty.",
        clause=book.term("traction_group.clause"),
    )
    register = spans.filter(metering="register")
    yield make_findings(
        register.filter(book.term("voltage") != "NN"),
        Held.INTERVAL_METER_NEEDED,
        f"{{source}}: {_RATE_TEMPLATE} needs an interval meter. Set `metering` to interval.",
    )
    yield make_findings(
        register.filter(book.has("agreed_rk"), rk_source="agreed"),
        Held.INTERVAL_METER_NEEDED,
        "{source}: an agreed RK needs an interval meter ({decision}, {clause}). Leave `rk_kw` "
        "and `rk_a` empty, or set `metering` to interval.",
        clause=book.term("agreed_rk.clause"),
    )


def _check_missing_terms(spans: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield holds for contract cells that the rate needs, but that are empty."""
    reserves, transformer = book.has("reserved"), has_no_load_kvarh(book)
    no_breaker = is_priced_by_amperes(book) & ~book.has("no_breaker") & ~_is_given("breaker_a")
    producer = pl.col("producer_own_use") | (pl.col("export_rk_kw") > 0).fill_null(False)
    no_rk = pl.col("rk_source").eq("none") & ~book.has("no_rk") & ~producer
    no_type = reserves & (_RK > 0) & ~_is_given("rk_type")
    # What is needed: the keys of the terms whose clause may be cited, and where it is lacking.
    missing = {
        "`mrk_kw`": (["reserved"], reserves & ~_is_given("mrk_kw")),
        "`rk_kw` above 0, as there is none to roll over": (["reserved"], no_rk),
        "`rk_type` beside its RK: 12m, 3m or 1m": (["reserved"], no_type),
        "`breaker_a`; with no breaker, the rating of the metering set": (
            ["breaker", "per_ampere"],
            no_breaker,
        ),
        "`installed_w`": (["per_installed"], book.has("per_installed") & ~_is_given("installed_w")),
        "`annual_kwh`": (["break_points"], book.has("break_points") & ~_is_given("annual_kwh")),
        "`transformer_steel` beside `transformer_kva`: old or new": (
            ["decision.transformer_kvarh"],
            transformer & ~_is_given("transformer_steel"),
        ),
        "`transformer_kv` beside `transformer_kva`": (
            ["decision.transformer_kvarh"],
            transformer & ~_is_given("transformer_kv"),
        ),
    }
    for what, (keys, lacks) in missing.items():
        yield make_findings(
            spans.filter(lacks),
            Held.MISSING_TERM,
            f"{{source}}: {_RATE_TEMPLATE} ({{clause}}) needs {what}. Enter it.",
            clause=pl.coalesce(book.term(f"{key}.clause") for key in keys),
        )


def _check_bounds(spans: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield holds for an RK above MRK or below its minimum, and for losses out of their range."""
    # An RK in amperes is compared with the breaker in amperes, so that rounding to kW can't matter.
    in_amperes = _is_given("rk_a") & ~_is_given("contract_mrk_kw")
    agreed = spans.filter(rk_source="agreed").with_columns(
        rk=pl.when(in_amperes).then("rk_a").otherwise(_RK),
        mrk=pl.when(in_amperes).then("breaker_a").otherwise(_MRK),
        unit=pl.when(in_amperes).then(pl.lit("A")).otherwise(pl.lit("kW")),
        percent=minimum_rk_percent(book),
        clause=pl.coalesce(
            book.term(f"{key}.clause") for key in ("rk_minimum", "agreed_rk", "reserved")
        ),
    )
    rk, mrk = pl.col("rk"), pl.col("mrk")
    minimum = percent_of(mrk, pl.col("percent"))
    yield make_findings(
        agreed.filter(rk > mrk),
        Held.RK_ABOVE_MRK,
        "{source}: RK {rk} {unit} is above MRK ({decision}, {clause}). Enter at most {mrk} {unit}.",
    )
    yield make_findings(
        agreed.filter((rk < minimum) | (rk == 0)),
        Held.RK_BELOW_MINIMUM,
        "{source}: RK {rk} {unit} is too low: it must be above 0 and at least {percent} % of MRK "
        "{mrk} {unit} ({decision}, {clause}). Enter {minimum} {unit} or more.",
        minimum=minimum,
    )
    low, high = book.term("transformer_loss.min_percent"), book.term("transformer_loss.max_percent")
    yield make_findings(
        spans.filter(~pl.col("transformer_loss_pct").is_between(low, high)),
        Held.TRANSFORMER_LOSS_OUT_OF_BOUNDS,
        "{source}: `transformer_loss_pct` is {transformer_loss_pct}, but {decision} ({clause}) "
        "allows from {low} to {high}. Correct it, or leave it empty for primary metering.",
        low=low,
        high=high,
        clause=book.term("transformer_loss.clause"),
    )
