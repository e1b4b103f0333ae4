"""The measures and the prices are held against limits, and against the months before."""

from functools import cache

import polars as pl

from sadzba.common.text import format_count
from sadzba.inputs.decision_files import shipped
from sadzba.inputs.folder import Inputs
from sadzba.ledger.store import Ledger
from sadzba.pipeline.floors import with_floors
from sadzba.pipeline.measure import Metered
from sadzba.pipeline.run import Run
from sadzba.pipeline.stage import stage
from schemas.ledger import TABLES
from transforms.anomalies.history import Earlier, Past
from transforms.anomalies.lapses import lapsed_levies
from transforms.anomalies.price_ranges import ranges_of
from transforms.anomalies.prices import price_doubts
from transforms.anomalies.screening import as_settings_say, meter_findings
from transforms.common.findings import concat_findings, drop_held
from transforms.common.month import Month
from transforms.settlement import Draft


def _size(draft: Draft) -> str:
    return format_count(len(draft.findings), "finding")


@stage(_size)
def check_measures(run: Run, inputs: Inputs, metered: Metered) -> Draft:
    draft = with_floors(
        metered.draft, inputs.profiles, run.ledger.determinants, run.job.estimate_gaps, run.workers
    )
    return with_doubts(draft, metered.days, earlier_in(run.ledger))


def earlier_in(ledger: Ledger) -> Earlier:
    def earlier(month: Month, table: str, where: pl.Expr, columns: list[str]) -> pl.DataFrame:
        if version := ledger.newest(month):
            return version.table(table, where, columns=columns)
        return _no_rows(table)[columns]

    return earlier


@cache
def _no_rows(table: str) -> pl.DataFrame:
    return TABLES[table].no_rows()


def with_doubts(draft: Draft, days: pl.DataFrame, earlier: Earlier) -> Draft:
    """Holds the impossible and notes the doubtful, in a draft that has its trials' floors."""
    tables, past = draft.tables, Past(draft.month, earlier)
    of_meters = meter_findings(draft.spans, days, draft.readings, tables, past)
    spans = drop_held(draft.spans, of_meters)
    ranges = ranges_of((it.decision for it in shipped()), tables.settings)
    findings = [
        of_meters,
        price_doubts(spans, draft.readings, tables, ranges),
        *lapsed_levies(spans, tables.levies, past),
    ]
    return draft.noting(as_settings_say(concat_findings(findings), tables.settings))
