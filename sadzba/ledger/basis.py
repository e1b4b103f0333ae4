"""A month's basis: a digest of just that part of each input which bears on the month."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from typing import Any

import polars as pl

from sadzba.common.locations import Location
from sadzba.inputs.folder import Inputs, sha256
from sadzba.ledger.bearing import bearing_on, inherited
from sadzba.ledger.checksums import checksummed, files_for
from sadzba.ledger.store import Basis, Ledger
from sadzba.ledger.trials import first_unsettled
from schemas.settings import Settings
from tariffs.decision import Decision
from transforms.common.findings import DOUBTFUL
from transforms.common.month import Month
from transforms.common.tables import InputTables
from transforms.invoices.bill import Bill
from transforms.metering.estimates import DONOR_WEEKS_BEFORE
from transforms.settlement import Draft

_CODE = pl.col("code")
_OF_THE_MONTH_ALONE = ["doubtful_price", "doubtful_lapsed_levy"]
_MEASURES = ["point_id", "period_from", "measured_kwh", "peak_kw", "export_peak_kw",
             "inductive_kvarh", "capacitive_kvarh"]  # fmt: skip


def basis_of(
    draft: Draft[Any],
    bill: Bill,
    inputs: Inputs,
    data: Location,
    estimate_gaps: bool,
    ledger: Ledger,
) -> Basis:
    """`draft` is as the tables alone make it."""
    month, tables = draft.month, draft.tables
    first = first_unsettled(ledger, month, tables.contracts.valid)
    if len(tables.events.valid.filter(month=str(month), kind="estimate_gaps")):
        first = min(first, Month.containing(month.start - timedelta(weeks=DONOR_WEEKS_BEFORE)))
    with ThreadPoolExecutor(1) as aside:
        digests = aside.submit(table_digests, month, tables, estimate_gaps)
        inherits, past = inherited_digest(draft), past_digest(month, bill.findings, tables, ledger)
    return Basis(
        data=str(data.absolute()),
        estimate_gaps=estimate_gaps,
        whole=whole_digest(inputs),
        tables=digests.result(),
        inherited=inherits,
        decisions=decision_digests(month, tables),
        profiles_from=str(first),
        profiles=checksummed(files_for(inputs.profiles, first, month)),
        past=past,
    )


def whole_digest(inputs: Inputs) -> str:
    return _digest([inputs.table_hashes, [it.sha256 for it in inputs.decisions]])


def table_digests(month: Month, tables: InputTables, estimate_gaps: bool) -> dict[str, str]:
    parts = {name: _of_frames(frames) for name, frames in bearing_on(month, tables).items()}
    return parts | {"settings": _of_settings(tables.settings, estimate_gaps)}


def inherited_digest(draft: Draft[Any]) -> str:
    return _of_frames(inherited(draft.month, draft.tables, draft.spans, draft.findings))


def past_digest(month: Month, findings: pl.DataFrame, tables: InputTables, ledger: Ledger) -> str:
    """Of what the doubted meters were held against. Empty if there are none."""
    points = findings.filter(DOUBTFUL, ~_CODE.is_in(_OF_THE_MONTH_ALONE))["point_id"]
    if points.is_empty():
        return ""
    theirs = pl.col("point_id").is_in(points.implode())
    frames = [tables.readings.valid.filter(theirs, pl.col("period_from") <= month.last_day)]
    for version in filter(None, map(ledger.newest, (month - 12).through(month - 1))):
        frames.append(version.table("determinants", theirs, columns=_MEASURES))
        untrusted = DOUBTFUL | (pl.col("severity") == "held")
        frames.append(version.table("findings", theirs, untrusted, columns=["point_id", "code"]))
    return _of_frames(frames)


def decision_digests(month: Month, tables: InputTables) -> dict[str, str]:
    contracts = tables.contracts.valid.filter(month.overlaps("valid_from", "valid_to"))
    rates = dict(contracts.group_by("operator").agg(pl.col("rate").unique()).rows())
    return {
        it.number: _of_decision(it, month, rates[it.operator])
        for it in tables.book.decisions
        if it.operator in rates
        and it.valid_from <= month.last_day
        and it.valid_to >= month.first_day
    }


def _of_decision(decision: Decision, month: Month, names: list[str]) -> str:
    """Its days in the month, its own tables, and the rates that are contracted."""
    rates = {name: rate for name, rate in decision.full_rates.items() if name in names}
    for choice in [it.break_points for it in rates.values() if it.break_points]:
        rates |= {it: decision.full_rates[it.upper()] for it in (choice.low, choice.high)}
    apart = {"name", "valid_from", "valid_to", "groups", "rates"}
    return _digest(
        [
            max(decision.valid_from, month.first_day),
            min(decision.valid_to, month.last_day),
            decision.model_dump(exclude=apart, exclude_defaults=True),
            {name: rate.model_dump(exclude_defaults=True) for name, rate in rates.items()},
        ]
    )


def _of_settings(settings: Settings, estimate_gaps: bool) -> str:
    in_effect = settings.model_copy(update={"estimate_gaps": True}) if estimate_gaps else settings
    return _digest(in_effect.model_dump(exclude={"sellers"}, exclude_defaults=True))


def _of_frames(frames: list[pl.DataFrame]) -> str:
    """Blind to the order of rows and columns, and to a column that is empty or all false."""
    texts = []
    for frame in frames:
        cells = frame.drop("source", strict=False).with_columns(
            pl.col(pl.Boolean).replace(False, None)
        )
        if used := sorted(it.name for it in cells if it.count()):
            texts.append(cells.select(used).sort(used).write_csv())
    return sha256("\n".join(texts).encode())[:16]


def _digest(value: object) -> str:
    return sha256(json.dumps(value, sort_keys=True, default=str).encode())[:16]
