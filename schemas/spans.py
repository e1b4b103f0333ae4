"""The frames between the stages. Each stage adds columns to the spans of the stage before.

`schemas.ledger.Determinants` describes each column that reaches the ledger.
"""

import polars as pl

from schemas.inputs import ContractColumns
from schemas.model import Exact, LocalInstant, StageFrame, derived


class ContractedSpans(ContractColumns, StageFrame):
    """One row per span, with its terms: what `build spans` produces.

    `rate`, `mrk_kw`, `rk_kw` and `rk_type` are the values in force. The values that the contract
    row states are in the columns that start with `contract_`.
    """

    # The contract row. `source` names it, as "contracts.csv, row 5".
    source: str = derived()
    contract_rate: str = derived()
    contract_rk_type: str = derived()
    contract_mrk_kw: Exact = derived()
    contract_rk_kw: Exact = derived()

    # The period that the span is cut from, and its rate's row in the book.
    decision: str = derived()
    starts: pl.Date = derived()
    ends: pl.Date = derived()
    operator_known: bool = derived()
    rate_index: pl.UInt32 = derived()

    # At NN: the amperes that are priced, and their band.
    kw_per_ampere: Exact = derived()
    amperes: Exact = derived()
    band_price: Exact = derived()
    break_point_kwh: Exact = derived()
    priced_phases: pl.Int32 = derived()
    break_point_clause: str = derived()
    breaker_assumed: bool = derived()
    mrk_priced: bool = derived()

    # At VN and VVN: the RK in force. `reserves` is true for a rate that prices an RK.
    minimum_rk_kw: Exact = derived()
    earlier_rk_kw: Exact = derived()
    rk_source: str = derived()
    reserves: bool = derived()

    # The span's number, its days, its share of the month, and the charges that apply to it.
    span: pl.UInt32 = derived()
    period_from: pl.Date = derived()
    period_to: pl.Date = derived()
    days: pl.Int32 = derived()
    month_days: pl.Int32 = derived()
    share_numerator: pl.Int32 = derived()
    share_denominator: pl.Int32 = derived()
    currency: str = derived()
    two_bands: bool = derived()
    overruns_apply: bool = derived()
    export_overruns_apply: bool = derived()
    pays_capacitive: bool = derived()
    assessed: bool = derived()
    export_rk_percent: Exact = derived()
    export_rk_kw: Exact = derived()

    # The month's events.
    overrun_waived: bool = derived()
    power_factor_waived: bool = derived()
    capacitive_waived: bool = derived()
    compensator_outage: bool = derived()
    local_generation: bool = derived()
    switched_by_operator: bool = derived()
    confirmed: bool = derived()
    estimate_gaps: bool = derived()
    shared_energy: bool = derived()
    stored_energy: bool = derived()
    agreed_cos_phi: Exact = derived()
    generated_kwh: Exact = derived()
    month_shared_kwh: Exact = derived()
    month_stored_kwh: Exact = derived()

    # Each levy's price per MWh, its source, and the group that set it.
    system_services_price: Exact = derived()
    system_services_clause: str = derived()
    system_services_group: str = derived()
    system_operation_price: Exact = derived()
    system_operation_clause: str = derived()
    system_operation_group: str = derived()
    nuclear_fund_price: Exact = derived()
    nuclear_fund_clause: str = derived()
    nuclear_fund_group: str = derived()
    excise_price: Exact = derived()
    excise_clause: str = derived()
    excise_group: str = derived()
    vat_percent: Exact = derived()
    vat_group: str = derived()

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every span meets."""
        first, last = pl.col("period_from"), pl.col("period_to")
        return {
            "each span has its own number": pl.col("span").is_unique(),
            "`days` counts the span's days": (last - first).dt.total_days() + 1 == pl.col("days"),
        }


class MeasuredSpans(ContractedSpans):
    """One row per span, with its energy and peaks: what `measure profiles` produces."""

    # From the profiles, so empty without an interval meter. The counts are of intervals.
    intervals_expected: pl.UInt32 = derived()
    intervals_measured: pl.UInt32 = derived()
    intervals_estimated: pl.UInt32 = derived()
    banded: pl.UInt32 = derived()
    capacitive_rows: pl.UInt32 = derived()
    export_rows: pl.UInt32 = derived()
    peak_kw: Exact = derived()
    vt_peak_kw: Exact = derived()
    estimated_peak_kw: Exact = derived()
    group_peak_kw: Exact = derived()
    export_peak_kw: Exact = derived()
    peak_at: LocalInstant = derived()
    inductive_kvarh: Exact = derived()
    relieved_kvarh: Exact = derived()
    capacitive_kvarh: Exact = derived()

    # From the readings.
    read_kwh: Exact = derived()
    read_nt_kwh: Exact = derived()

    # From the one or the other, as the span's meter decides.
    measured_kwh: Exact = derived()
    measured_nt_kwh: Exact = derived()

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every measured span meets."""
        present = pl.col("intervals_measured") + pl.col("intervals_estimated")
        return super().row_rules() | {
            "every interval is there once": present == pl.col("intervals_expected"),
            "NT is a part of the energy": pl.col("measured_nt_kwh") <= pl.col("measured_kwh"),
        }


class CheckedSpans(MeasuredSpans):
    """One row per span that will be billed, with a trial's RK: what `check measures` produces."""

    previous_rk_kw: Exact = derived()
    trial_peak_multiple: Exact = derived()
    trial_minimum_kw: Exact = derived()
    trial_rk_kw: Exact = derived()

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every checked span meets."""
        above_floor = pl.col("trial_rk_kw") >= pl.col("previous_rk_kw")
        return super().row_rules() | {"a trial's RK is not below its floor": above_floor}


class PricedSpans(CheckedSpans):
    """One row per span, with all its determinants: what `price` makes the ledger's tables from."""

    # Energy, with the transformer's losses.
    billed_kwh: Exact = derived()
    vt_kwh: Exact = derived()
    nt_kwh: Exact = derived()
    local_generation_kwh: Exact = derived()
    shared_kwh: Exact = derived()
    stored_kwh: Exact = derived()

    # Peaks and overruns.
    judged_peak_kw: Exact = derived()
    judged_rk_kw: Exact = derived()
    export_limit_kw: Exact = derived()
    rk_overrun_kw: Exact = derived()
    mrk_overrun_kw: Exact = derived()
    export_overrun_kw: Exact = derived()
    overruns_billed: bool = derived()

    # Traction groups.
    group_rk_kw: Exact = derived()
    group_mrk_kw: Exact = derived()
    group_minimum_percent: Exact = derived()
    group_payer: str = derived()

    # The RK that is billed.
    billed_rk_kw: Exact = derived()
    feeder_percent: Exact = derived()
    peak_billed: bool = derived()
    feeder_idle: bool = derived()

    # Producers.
    offtake_rk_kw: Exact = derived()
    month_kwh: Exact = derived()
    small_offtake_kwh: Exact = derived()
    pays_export: bool = derived()
    small_offtake: bool = derived()

    # The transformer's no-load kvarh.
    transformer_kvarh: Exact = derived()
    transformer_month_kvarh: Exact = derived()
    transformer_row_kva: Exact = derived()
    transformer_column_kv: Exact = derived()
    transformer_unlisted: bool = derived()

    # tg φ, and its band of cos φ.
    tg_phi_kvarh: Exact = derived()
    tg_phi_kwh: Exact = derived()
    tg_phi: Exact = derived()
    tg_phi_limit: Exact = derived()
    band_from: Exact = derived()
    band_to: Exact = derived()
    cos_phi: Exact = derived()
    surcharge_percent: Exact = derived()

    # The terms of the surcharge's base.
    base_capacity: Exact = derived()
    base_distribution: Exact = derived()
    base_distribution_percent: Exact = derived()
    base_peak_kw: Exact = derived()
    base_peak_price: Exact = derived()
    base_energy_price: Exact = derived()
    base_energy_deduction: Exact = derived()
