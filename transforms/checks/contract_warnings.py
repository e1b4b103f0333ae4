"""Warns of contract terms that are billed as they are, but that someone should look at."""

from collections.abc import Iterator
from string import ascii_uppercase, digits

import polars as pl

from schemas.dtypes import EXACT
from schemas.findings import Notice, Warned
from tariffs.book import Book
from transforms.common.findings import concat_findings, make_findings
from transforms.common.month import Month
from transforms.contracts.rollover import IN_TRACTION

_EIC_ALPHABET = digits + ascii_uppercase + "-"
_EIC_PATTERN = r"^\d{2}[A-Z][0-9A-Z-]{12}[0-9A-Z]$"


def check_unusual_terms(spans: pl.DataFrame, book: Book) -> Iterator[pl.DataFrame]:
    """Yield warnings and notices for terms that are unusual, assumed or ignored.

    They cover fractional kW, a high unmetered load, an assumed breaker, an RK that is moved, absent
    or ignored, and a mistyped EIC code.
    """
    limits = [pl.when(~IN_TRACTION).then("contract_rk_kw"), pl.col("contract_mrk_kw")]
    yield make_findings(
        spans.filter(book.has("whole_kw"), pl.any_horizontal(kw != kw.floor() for kw in limits)),
        Warned.FRACTIONAL_KW,
        "From {valid_from} RK is {rk_kw} kW and MRK {mrk_kw} kW, but {decision} ({clause}) "
        "requires whole kW. Round them in the contract.",
        clause=book.term("whole_kw.clause"),
    )
    limit = book.term("installed_limit.watts")
    yield make_findings(
        spans.filter(pl.col("installed_w") > limit),
        Warned.UNMETERED_LOAD_TOO_HIGH,
        "From {valid_from} the installed load is {installed_w} W, and {decision} ({clause}) allows "
        "{limit} W without a meter{scope}. Check the load, or fit a meter.",
        scope=pl.when(book.term("installed_limit.steady_only"))
        .then(pl.lit(" for a steady load; one that runs only now and then has no limit"))
        .otherwise(pl.lit("")),
        limit=limit,
        clause=book.term("installed_limit.clause"),
    )
    yield make_findings(
        spans.filter(pl.col("breaker_assumed") | pl.col("mrk_priced")),
        Warned.BREAKER_ASSUMED,
        "From {valid_from} there is no `breaker_a`, so the price is that of {priced_phases} × "
        "{amperes} A, {why} ({decision}, {clause}). Enter the breaker, or the upstream fuse.",
        why=pl.when("mrk_priced")
        .then(pl.lit("which is `mrk_kw` in amperes"))
        .otherwise(pl.lit("the least without one")),
        clause=book.term("no_breaker.clause"),
    )
    yield make_findings(
        spans.filter(rk_source="moved"),
        Notice.RK_MOVED,
        "From {starts} the RK of {earlier_rk_kw} kW is out of bounds for MRK {mrk_kw} kW, so it "
        "rolls over as {rk_kw} kW. Enter `rk_kw` to agree another.",
    )
    yield make_findings(
        spans.filter("overruns_apply", ~pl.col("producer_own_use"), rk_source="none"),
        Notice.NO_RK_AGREED,
        "From {valid_from} no RK is agreed, so the whole peak is billed as an overrun ({decision}, "
        "{clause}). Enter `rk_kw` and `rk_type` if one was.",
        clause=pl.coalesce(book.term("no_rk.clause"), book.term("overruns.rk.clause")),
    )
    yield make_findings(
        spans.filter(IN_TRACTION, pl.coalesce("contract_rk_kw", "contract_rk_type").is_not_null()),
        Notice.TRACTION_RK_IGNORED,
        "From {valid_from} `rk_kw` and `rk_type` are ignored: traction group '{traction_group}' "
        "orders no RK, and pays for its joint peak ({decision}, {clause}). Leave them empty.",
        clause=book.term("traction_group.clause"),
    )
    yield _check_eic_codes(spans)


def check_nt_hours(
    month: Month, spans: pl.DataFrame, nt_quarters: pl.DataFrame, book: Book
) -> pl.DataFrame:
    """Return a warning for each span whose NT schedule has fewer hours than its rate promises.

    The warning names the first such day.
    """
    keys = ["nt_schedule", "rate_index", "period_from", "period_to"]
    promised = spans.filter(book.has("nt_hours"), metering="interval")
    if promised.is_empty():
        return concat_findings([])
    day = pl.col("day")
    given = nt_quarters.group_by("day", nt_schedule="schedule").agg(hours=pl.len().cast(EXACT) / 4)
    promised_hours = (
        pl.when(day.dt.weekday() > 5)
        .then(book.term("nt_hours.weekend"))
        .otherwise(book.term("nt_hours.weekday"))
    )
    first_short_days = (
        promised.select(keys)
        .unique()
        .join(pl.select(day=pl.date_range(month.first_day, month.last_day)), how="cross")
        .filter(day.is_between("period_from", "period_to"))
        .join(given, on=["nt_schedule", "day"], how="left")
        .with_columns(pl.col("hours").fill_null(0), due=promised_hours)
        .filter(pl.col("hours") < pl.col("due"))
        .sort("day")
        .unique(keys, keep="first")
    )
    return make_findings(
        promised.join(first_short_days, on=keys),
        Warned.NT_SCHEDULE_TOO_SHORT,
        "Schedule '{nt_schedule}' has {hours} h of NT on {day}, and rate {rate} promises {due} "
        "({decision}, {clause}). Check nt_windows.",
        clause=book.term("nt_hours.clause"),
    )


def check_blocked_heating_schedules(spans: pl.DataFrame, nt_quarters: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each span with blocked heating whose schedule has no NT this month."""
    return make_findings(
        spans.filter("blocked_heating").join(
            nt_quarters, left_on="nt_schedule", right_on="schedule", how="anti"
        ),
        Warned.NT_SCHEDULE_TOO_SHORT,
        "Schedule '{nt_schedule}' has no NT this month, so blocked heating has no effect. Check "
        "its dates in nt_windows.",
    )


def _check_eic_codes(spans: pl.DataFrame) -> pl.DataFrame:
    """Return a warning for each point id that looks like an EIC code, but fails its check.

    The last character is computed from the other 15, weighted from 16 down to 2, modulo 37.
    """
    code = pl.col("point_id")
    codes = spans.select(code.unique()).filter(code.str.contains(_EIC_PATTERN))
    if codes.is_empty():
        return concat_findings([])
    values = {character: value for value, character in enumerate(_EIC_ALPHABET)}
    weighted = pl.sum_horizontal(
        code.str.slice(index, 1).replace_strict(values, return_dtype=pl.Int32) * (16 - index)
        for index in range(15)
    )
    check = pl.lit(_EIC_ALPHABET).str.slice(36 - (weighted - 1) % 37, 1)
    return make_findings(
        codes.with_columns(check=check).filter(code.str.tail(1) != pl.col("check")),
        Warned.BAD_EIC,
        "The id looks like an EIC code, but its check character should be {check}. Look for a "
        "typing error.",
    )
