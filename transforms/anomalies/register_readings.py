"""Checks a register meter's readings: their days, their dials, their bands and their size."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.settings import Thresholds
from tariffs.book import Book
from transforms.anomalies.connection_limits import MEAN_KW
from transforms.anomalies.earlier_months import EarlierMonths, is_point_in, select_baseline_months
from transforms.anomalies.known_readings import KnownReadings, collect_known_readings
from transforms.anomalies.message_parts import format_figure, format_ratio
from transforms.anomalies.reading_days import check_reading_days
from transforms.common.findings import make_findings
from transforms.common.money import per_mega
from transforms.common.tables import InputTables
from transforms.contracts.periods import ACCOUNT
from transforms.metering.readings import READ_DAYS, READ_KWH

_FROM, _TO = pl.col("read_from"), pl.col("read_to")
_KWH = (pl.col("vt_kwh") + pl.col("nt_kwh").fill_null(0)).cast(pl.Float64)
_NT_SHARE = pl.col("nt_kwh").cast(pl.Float64) / _KWH
# NT's share looks swapped if it moves by more than the first, to within the second of VT's share.
_SHARE_JUMP, _SHARE_MATCH = 0.3, 0.1


def check_register_readings(
    spans: pl.DataFrame, due: pl.DataFrame, tables: InputTables, past: EarlierMonths
) -> Iterator[pl.DataFrame]:
    """Yield findings for readings that are missing, billed twice, or unlike the earlier ones.

    `due` has one row per reading that is billed in the month, with its span's limits.
    """
    registers = spans.select(
        "span", *ACCOUNT, "seasonal", "metering", "reading_months", "rate_index"
    ).filter(metering="register")
    if registers.is_empty():
        return
    contracts = tables.contracts.valid.filter(is_point_in(registers))
    known = collect_known_readings(registers, tables.readings.valid, past)
    yield from check_reading_days(registers, known, contracts.filter(metering="register"), past)
    if due.is_empty():
        return
    began = contracts.group_by(ACCOUNT).agg(began=pl.col("valid_from").min())
    due = (
        due.join(began, on=ACCOUNT)
        .join(registers.group_by(ACCOUNT).agg(pl.col("seasonal").any()), on=ACCOUNT)
        .join(registers.select("span", "rate_index"), on="span")
    )
    baselines = past.drop_untrusted(known.earlier.drop_nulls("read_from"))
    yield from _check_dials(due, known)
    yield from _check_bands(due, baselines, tables.book, tables.settings.doubts)
    yield from _compare_with_earlier_readings(due, baselines, tables.settings.doubts)


def _check_dials(due: pl.DataFrame, known: KnownReadings) -> Iterator[pl.DataFrame]:
    """Yield doubts for a dial that doesn't start where it last ended, and for an idle `ratio`."""
    has_dials = pl.coalesce("vt_start", "nt_start").is_not_null()
    yield make_findings(
        due.filter(pl.col("ratio") != 1, ~has_dials, READ_KWH > 0),
        Warned.DOUBTFUL_DIAL,
        "{source}: `ratio` is {ratio}, but it multiplies only dials, so {kwh} kWh are billed as "
        "typed. Enter `vt_start` and `vt_end`, or leave `ratio` empty.",
        kwh=READ_KWH,
    )
    due = due.filter(has_dials)
    if due.is_empty():
        return
    ends = pl.concat(
        rows.select("point_id", "meter", to_then=_TO, vt_then="vt_end", nt_then="nt_end")
        for rows in (known.earlier, known.current)
    )
    previous = (
        due.join(ends, on=["point_id", "meter"], nulls_equal=True)
        .filter(pl.col("to_then") < _FROM)
        .sort("to_then")
        .unique("reading", keep="last")
    )
    for band in ("vt", "nt"):
        yield make_findings(
            previous.filter(pl.col(f"{band}_start") != pl.col(f"{band}_then")),
            Warned.DOUBTFUL_DIAL,
            f"{{source}}: `{band}_start` is {{{band}_start}}, but that dial stood at "
            f"{{{band}_then}} on {{to_then}}: a typing error, or a forgotten reading? Correct it. "
            "If the meter is new, enter its number in `meter`.",
        )


def _check_bands(
    due: pl.DataFrame, baselines: pl.DataFrame, book: Book, thresholds: Thresholds
) -> Iterator[pl.DataFrame]:
    """Yield doubts for an NT that is empty or swapped with VT, where the two prices differ."""
    vt_price, nt_price = (
        per_mega(book.term(f"{key}.price"), book.term(f"{key}.unit"))
        for key in ("distribution_vt", "distribution_nt")
    )
    due = due.filter(vt_price != nt_price)
    if due.is_empty():
        return
    yield make_findings(
        due.filter(~pl.col("has_nt")),
        Warned.DOUBTFUL_BANDS,
        "{source}: NT is empty, but the rate has two bands: a forgotten dial? Enter it, or an "
        "`nt_kwh` of 0 if nothing was used in NT.",
    )
    shares = baselines.filter(_KWH > thresholds.least_kwh).select(
        "point_id", "back", from_then=_FROM, share_then=_NT_SHARE
    )
    then = pl.col("share_then")
    pairs = (
        due.filter("has_nt", _KWH > thresholds.least_kwh)
        .join(shares, on="point_id")
        .filter(pl.col("from_then") >= pl.col("began"), then.is_not_null())
    )
    has_jumped = ((_NT_SHARE - then).abs() > _SHARE_JUMP).all().over("reading")
    is_latest = pl.col("from_then") == pl.col("from_then").max().over("reading")
    yield make_findings(
        select_baseline_months(pairs, ["reading"]).filter(
            has_jumped, is_latest, (1 - _NT_SHARE - then).abs() < _SHARE_MATCH
        ),
        Warned.DOUBTFUL_BANDS,
        "{source}: {now} % of the energy is in NT, and {before} % was in the reading before: VT "
        "and NT swapped? Correct whichever is wrong.",
        now=(_NT_SHARE * 100).round().cast(pl.Int32),
        before=(then * 100).round().cast(pl.Int32),
    )


def _compare_with_earlier_readings(
    due: pl.DataFrame, earlier: pl.DataFrame, thresholds: Thresholds
) -> Iterator[pl.DataFrame]:
    """Yield doubts for the readings whose kWh a day are unlike all the account's recent ones.

    A reading with no earlier one to compare with is doubted if its mean power is near the limit of
    the connection.
    """
    baselines = earlier.select(
        "point_id", "back", from_then=_FROM, to_then=_TO, daily_then=_KWH / READ_DAYS
    )
    daily, daily_then = MEAN_KW * 24, pl.col("daily_then")
    ratio, limit = daily / daily_then, thresholds.reading_times
    pairs = due.join(baselines, on="point_id").filter(
        pl.col("from_then") >= pl.col("began"), (daily_then > 0) | (daily == 0)
    )
    rose = ratio > limit
    fell = (ratio < 1 / limit) & ~pl.col("seasonal")
    matters = (daily - daily_then).abs() * READ_DAYS > thresholds.least_kwh
    unlike = (rose | fell) & matters
    latest = pl.col("to_then") == pl.col("to_then").max().over("reading")
    yield make_findings(
        select_baseline_months(pairs, ["reading"]).filter(unlike.all().over("reading"), latest),
        Warned.DOUBTFUL_READING,
        "The reading of {kwh} kWh from {read_from} to {read_to} is {daily} kWh a day, {times} × "
        "the readings before ({then} a day up to {to_then}): {cause}? Correct whichever is wrong.",
        kwh=READ_KWH,
        daily=format_figure(daily),
        times=format_ratio(ratio),
        then=format_figure(daily_then),
        cause=pl.when(ratio > 1)
        .then(pl.lit("a digit too many, or a dial's value typed as the consumption"))
        .otherwise(pl.lit("a lost digit, a forgotten multiplier, or a meter that stopped")),
    )
    kw = pl.coalesce("breaker_kw", "mrk_kw", "assumed_kw").cast(pl.Float64)
    yield make_findings(
        due.join(pairs, on="reading", how="anti").filter(
            MEAN_KW > kw * thresholds.breaker_percent / 100
        ),
        Warned.DOUBTFUL_READING,
        "The reading of {kwh} kWh from {read_from} to {read_to} is {mean} kW day and night, at a "
        "point of {kw} kW, and no earlier reading supports it: the dial's value, typed as "
        "consumption? Enter the dial in `vt_start` and `vt_end`, and leave `vt_kwh` empty.",
        kwh=READ_KWH,
        mean=format_figure(MEAN_KW),
        kw=format_figure(kw),
    )
