"""Applies a month's events, such as waivers, to its spans, and checks the event rows."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.names import EventKind
from transforms.common.findings import make_findings
from transforms.common.money import MILLION, rounded
from transforms.common.month import Month
from transforms.common.tables import InputRows

FLAG_EVENT_KINDS = [kind for kind in EventKind if kind != EventKind.AGREED_COS_PHI]
_ENERGY_KINDS = (EventKind.LOCAL_GENERATION, EventKind.SHARED_ENERGY, EventKind.STORED_ENERGY)
_IS_ENERGY = pl.col("kind").is_in([kind.value for kind in _ENERGY_KINDS])
_VALUE, _START, _END = pl.col("value"), pl.col("start"), pl.col("end")


def _is_kind(kind: EventKind) -> pl.Expr:
    return pl.col("kind") == kind.value


def with_events(spans: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Add the month's events to each span of their point.

    Each kind in `FLAG_EVENT_KINDS` becomes a Boolean column of its name. The values go into
    `agreed_cos_phi`, `generated_kwh`, `month_shared_kwh` and `month_stored_kwh`.
    """
    by_point = events.group_by("point_id").agg(
        *(_is_kind(kind).any().alias(kind.value) for kind in FLAG_EVENT_KINDS),
        agreed_cos_phi=_VALUE.filter(_is_kind(EventKind.AGREED_COS_PHI)).max(),
        generated_kwh=_VALUE.filter(_is_kind(EventKind.LOCAL_GENERATION)).sum(),
        month_shared_kwh=_VALUE.filter(_is_kind(EventKind.SHARED_ENERGY)).sum(),
        month_stored_kwh=_VALUE.filter(_is_kind(EventKind.STORED_ENERGY)).sum(),
    )
    joined = spans.join(by_point, on="point_id", how="left", maintain_order="left")
    return joined.with_columns(pl.col(kind.value).fill_null(False) for kind in FLAG_EVENT_KINDS)


def list_compensator_outages(events: pl.DataFrame) -> pl.DataFrame:
    """Return one row per compensator outage, with its `point_id`, `start`, `end` and `relief`.

    `relief` is the reactive energy that is forgiven in each interval, in millionths of a kvarh.
    """
    relief = (_VALUE.cast(pl.Decimal(38, 6)) * MILLION / 4).cast(pl.Int64)
    outages = events.filter(_is_kind(EventKind.COMPENSATOR_OUTAGE))
    return outages.select("point_id", "start", "end", relief=relief)


def check_events(month: Month, events: InputRows, spans: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield findings for the month's events that are unreadable, incomplete, repeated or unused."""
    rejected = events.rejected.filter(pl.col("month").fill_null(str(month)) == str(month))
    yield make_findings(rejected, Held.BAD_EVENT, "{fault}")

    rows = events.valid.filter(month=str(month))
    if rows.is_empty():
        return
    agreed, outage = _is_kind(EventKind.AGREED_COS_PHI), _is_kind(EventKind.COMPENSATOR_OUTAGE)
    in_month = (
        (_START < _END)
        & (_START.dt.date() <= month.last_day)
        & (_END > pl.lit(month.first_day).cast(pl.Datetime))
    )
    # What an event needs: the kind that needs it, and the test that it must pass.
    requirements = {
        "a `value` above 0 and up to 1, with two decimals": (
            agreed, (_VALUE > 0) & (_VALUE <= 1) & (rounded(_VALUE, 2) == _VALUE),
        ),
        "one `value`, but the point has several this month": (
            agreed, _VALUE.n_unique().over("point_id", "kind") == 1,
        ),
        "a `value` in kvar, with at most four decimals": (outage, rounded(_VALUE, 4) == _VALUE),
        "a `start` and a later `end` that overlap its month": (outage, in_month),
        "a `value` in kWh": (_IS_ENERGY, _VALUE.is_not_null()),
    }  # fmt: skip
    for requirement, (kind, is_met) in requirements.items():
        faulty = rows.filter(kind, ~is_met.fill_null(False))
        yield make_findings(
            faulty, Held.BAD_EVENT, f"{{source}}: {{kind}} needs {requirement}. Correct the row."
        )
    additive = rows.filter(outage | _IS_ENERGY)
    cells = pl.struct("point_id", "kind", "value", "start", "end", "note")
    yield make_findings(
        additive.with_columns(first=pl.col("source").first().over(cells)).filter(
            ~cells.is_first_distinct()
        ),
        Held.BAD_EVENT,
        "{source} repeats {first}, and would count twice. Remove it or, if both are meant, tell "
        "them apart in `note`.",
    )
    yield make_findings(
        rows.join(spans, on="point_id", how="anti"),
        Warned.UNUSED_EVENT,
        "The event {kind} was not used, as the point has no usable contract in {month}. "
        "Check its point_id and month in events.",
    )
