"""A month's waivers and agreements."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Held, Warned
from schemas.names import EventKind
from transforms.common.findings import make_findings
from transforms.common.money import MILLION, rounded
from transforms.common.month import Month
from transforms.common.tables import InputRows

FLAGGED = [kind for kind in EventKind if kind != EventKind.AGREED_COS_PHI]
_VALUE, _START, _END = pl.col("value"), pl.col("start"), pl.col("end")


def _is(kind: EventKind) -> pl.Expr:
    return pl.col("kind") == kind.value


def with_events(spans: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Adds a flag named after each kind, and the values of the kinds that have one."""
    by_point = events.group_by("point_id").agg(
        *(_is(kind).any().alias(kind.value) for kind in FLAGGED),
        agreed_cos_phi=_VALUE.filter(_is(EventKind.AGREED_COS_PHI)).max(),
        generated_kwh=_VALUE.filter(_is(EventKind.LOCAL_GENERATION)).sum(),
    )
    joined = spans.join(by_point, on="point_id", how="left", maintain_order="left")
    return joined.with_columns(pl.col(kind.value).fill_null(False) for kind in FLAGGED)


def outages_in(events: pl.DataFrame) -> pl.DataFrame:
    """One row per outage, with its `relief` per quarter-hour in millionths of a kvarh."""
    relief = (_VALUE.cast(pl.Decimal(38, 6)) * MILLION / 4).cast(pl.Int64)
    outages = events.filter(_is(EventKind.COMPENSATOR_OUTAGE))
    return outages.select("point_id", "start", "end", relief=relief)


def event_findings(month: Month, events: InputRows, spans: pl.DataFrame) -> Iterator[pl.DataFrame]:
    rejected = events.rejected.filter(pl.col("month").fill_null(str(month)) == str(month))
    yield make_findings(rejected, Held.BAD_EVENT, "{fault}")

    rows = events.valid.filter(month=str(month))
    agreed, outage = _is(EventKind.AGREED_COS_PHI), _is(EventKind.COMPENSATOR_OUTAGE)
    in_month = (
        (_START < _END)
        & (_START.dt.date() <= month.last_day)
        & (_END > pl.lit(month.first_day).cast(pl.Datetime))
    )
    needs = {
        "a `value` above 0 and up to 1, with two decimals": (
            agreed, (_VALUE > 0) & (_VALUE <= 1) & (rounded(_VALUE, 2) == _VALUE),
        ),
        "one `value`, but the point has several this month": (
            agreed, _VALUE.n_unique().over("point_id", "kind") == 1,
        ),
        "a `value` in kvar, with at most four decimals": (outage, rounded(_VALUE, 4) == _VALUE),
        "a `start` and a later `end` that reach into its month": (outage, in_month),
        "a `value` in kWh": (_is(EventKind.LOCAL_GENERATION), _VALUE.is_not_null()),
    }  # fmt: skip
    for need, (kind, sound) in needs.items():
        faulty = rows.filter(kind, ~sound.fill_null(False))
        yield make_findings(
            faulty, Held.BAD_EVENT, f"{{source}}: {{kind}} needs {need}. Correct the row."
        )
    adding = rows.filter(outage | _is(EventKind.LOCAL_GENERATION))
    cells = pl.struct("point_id", "kind", "value", "start", "end", "note")
    yield make_findings(
        adding.with_columns(first=pl.col("source").first().over(cells)).filter(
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
