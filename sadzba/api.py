"""Settles a month from Polars frames, with no DATA folder, ledger or Prefect."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import parse_local_path
from sadzba.common.months import parse_month
from sadzba.inputs.decisions import combine_with_shipped, read_decision_file
from sadzba.inputs.folder import assemble_inputs
from sadzba.pipeline.commit import is_empty_month, no_contracts_error
from sadzba.pipeline.stages import MonthContext, compute_month
from sadzba.profiles.frames import catalogue_frame, explain_frame_errors
from sadzba.tabular.table import ParsedTable, read_table
from schemas.inputs import SETTLEMENT_TABLES
from schemas.settings import Settings

Frame = pl.DataFrame | pl.LazyFrame


@dataclass(frozen=True)
class Settlement:
    """One month's results, with the columns of the ledger's tables of the same names."""

    invoices: pl.DataFrame
    """One row per point and customer."""
    invoice_lines: pl.DataFrame
    """One row per span and item."""
    determinants: pl.DataFrame
    """One row per span, with the quantities that it was priced from."""
    findings: pl.DataFrame
    """One row per problem. A point with a finding of severity `held` has no invoice."""


def settle_frames(
    month: str,
    contracts: Frame,
    profiles: Frame | None = None,
    *,
    levies: Frame | None = None,
    readings: Frame | None = None,
    events: Frame | None = None,
    nt_windows: Frame | None = None,
    decisions: Iterable[str | Path] | str | Path = (),
    estimate_gaps: bool = False,
) -> Settlement:
    """Settle one month in memory, by the same stages as `sadzba settle`. Nothing is written.

    Each frame has the columns of the DATA table of the same name, and is read as a Parquet file
    of that table would be. There is no ledger, so the month is not compared with earlier ones,
    and a trial's floor comes from the earlier months in `profiles`.

    Args:
        month: As "2018-01".
        contracts: One row per point and period of unchanged terms.
        profiles: One row per point and quarter-hour. It may hold other months too.
        levies: The prices of the levies, and the VAT rate.
        readings: The readings of register meters.
        events: Waivers, agreements and confirmations.
        nt_windows: The hours of the low tariff.
        decisions: The paths of price decisions in TOML, to use beside the shipped ones.
        estimate_gaps: Fill gaps of up to 10 % of a span from other weeks.

    Raises:
        InputError: If the input is unusable as a whole. A fault at one point only holds that point.
    """
    context = MonthContext(parse_month(str(month), "month"), estimate_gaps=estimate_gaps)
    optional = {"levies": levies, "readings": readings, "events": events, "nt_windows": nt_windows}
    frames = {name: frame for name, frame in optional.items() if frame is not None}
    paths = [decisions] if isinstance(decisions, str | Path) else decisions
    inputs = assemble_inputs(
        {
            name: _read_frame(name, frame)
            for name, frame in {"contracts": contracts, **frames}.items()
        },
        combine_with_shipped(read_decision_file(parse_local_path(path)) for path in paths),
        Settings(),
        catalogue_frame(None if profiles is None else _as_lazy("profiles", profiles)),
        table_hashes={},
    )
    computed = compute_month(context, inputs)
    bill = computed.bill
    if is_empty_month(computed.contracted, bill):
        raise no_contracts_error([context.month])
    return Settlement(bill.invoices, bill.invoice_lines, bill.determinants, bill.findings)


def _read_frame(name: str, frame: Frame) -> ParsedTable:
    """Validate a frame by passing it, in memory, through the reader of Parquet tables."""
    content = io.BytesIO()
    with explain_frame_errors(name):
        _as_lazy(name, frame).collect().write_parquet(content)
    return read_table(name, content.getvalue(), SETTLEMENT_TABLES[name])


def _as_lazy(name: str, frame: object) -> pl.LazyFrame:
    if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
        raise InputError(
            f"{name}: found {type(frame).__name__}, expected a Polars DataFrame or LazyFrame."
        )
    return frame.lazy()
