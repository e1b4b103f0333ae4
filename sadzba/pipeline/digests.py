"""Hashes what the stages take from the tables and the ledger, whatever its layout in the files."""

import json
from dataclasses import fields
from typing import Any

import polars as pl
import xxhash

from sadzba.ledger.history import History
from sadzba.pipeline.trial_floors import FloorSources
from schemas.settings import NOT_FOR_SETTLING, Settings
from tariffs.book import Book
from tariffs.decision import Decision
from transforms.anomalies.earlier_months import MONTHS_BACK
from transforms.common.month import Month
from transforms.common.tables import InputTables
from transforms.settlement import Draft

# These say where a row stands in its file or in the book, and no amount depends on them.
_POSITIONS = ("source", "note", "reading", "rate_index")
# A span's contract row may reach far beyond the month. The later stages use only the span's days.
_ROW_EXTENT = ("valid_from", "valid_to", "starts", "ends")


def digest_draft(draft: Draft[Any]) -> dict[str, str]:
    """Return a digest of each field of a month's first draft.

    The stages that compute amounts get nothing of the tables but the draft. So a new column or
    field is covered with no change here.
    """
    digests = {}
    for field in fields(draft):
        value = getattr(draft, field.name)
        if field.name == "book":
            digests[field.name] = _digest_terms(draft.spans, value)
        elif field.name == "findings":
            # A message quotes row numbers, and a warning about a whole file affects no point.
            matters = pl.col("point_id").is_not_null() | (pl.col("severity") == "held")
            digests[field.name] = _digest_frames(value.filter(matters).drop("message").unique())
        elif field.name != "month":
            digests[field.name] = _digest_frames(value.drop(_ROW_EXTENT, strict=False))
    return digests


def digest_settings(settings: Settings, estimate_gaps: bool) -> str:
    """Return a digest of the settings that a settlement uses, with the flag --estimate-gaps."""
    in_effect = settings.model_copy(update={"estimate_gaps": True}) if estimate_gaps else settings
    return digest_values(in_effect.model_dump(exclude=NOT_FOR_SETTLING, exclude_defaults=True))


def digest_floor_sources(sources: FloorSources, book: Book) -> str:
    """Return a digest of all that the trials' floors come from, apart from profiles."""
    unsettled = [
        [_digest_frames(spans.drop(_ROW_EXTENT)), _digest_terms(spans, book)]
        for spans in sources.unsettled.values()
    ]
    return digest_values([_digest_frames(*sources.known), unsettled])


def digest_past(
    month: Month,
    points: list[str],
    columns: dict[str, list[str]],
    tables: InputTables,
    history: History,
) -> str:
    """Return a digest of all that the anomaly checks can know of some points, beyond the draft.

    `columns` has the columns that the checks read from each table of the earlier months.
    """
    if not points:
        return ""
    theirs, begun = pl.col("point_id").is_in(pl.Series(points).implode()), tables.until(month)
    frames = [begun.contracts.valid.filter(theirs), begun.readings.valid.filter(theirs)]
    for back in MONTHS_BACK:
        frames += (history.read(month - back, name, theirs, columns[name]) for name in columns)
    decisions = [
        _dump_decision(decision, set(decision.full_rates))
        for decision in tables.book.decisions
        if decision.valid_from <= month.last_day
    ]
    return digest_values([_digest_frames(begun.levies, *frames), decisions])


def digest_values(values: object) -> str:
    """Return a digest of anything that can be written as JSON."""
    return xxhash.xxh3_64_hexdigest(json.dumps(values, sort_keys=True, default=str).encode())


def _digest_terms(spans: pl.DataFrame, book: Book) -> str:
    """Return a digest of the decisions that price some spans, with just the rates that they use."""
    used = spans.select("decision", rate=book.rate_name, pair=book.pair_name).unique()
    terms = []
    for decision in book.decisions:
        if len(rates := used.filter(decision=decision.number)):
            terms.append(_dump_decision(decision, {*rates["rate"], *rates["pair"]}))
    return digest_values(terms)


def _dump_decision(decision: Decision, rate_names: set[str]) -> list[object]:
    """Return a decision's own terms, and those of some of its rates. The spans show its days."""
    left_out = {"name", "valid_from", "valid_to", "groups", "rates"}
    rates = {
        name: rate.model_dump(exclude_defaults=True)
        for name, rate in decision.full_rates.items()
        if name in rate_names
    }
    return [decision.model_dump(exclude=left_out, exclude_defaults=True), rates]


def _digest_frames(*frames: pl.DataFrame) -> str:
    """Return a digest that ignores the order of rows and columns.

    It also ignores a column that is empty or all false, so that an upgrade may add one.
    """
    digest = xxhash.xxh3_64()
    for frame in frames:
        if used := sorted(column.name for column in frame if _is_digested(column)):
            cells = frame[used].with_columns(pl.col(pl.Boolean).replace(False, None))
            digest.update(cells.sort(used).write_csv().encode())
        digest.update(b"\0")
    return digest.hexdigest()


def _is_digested(column: pl.Series) -> bool:
    """Return whether a column has a value other than false, and is not a row's position."""
    if column.name in _POSITIONS:
        return False
    return column.any() if column.dtype == pl.Boolean else column.count() > 0
