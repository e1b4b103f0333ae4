"""The spans frame: the columns that a function may count on after each stage, by their source.

Those that reach the ledger are described in `schemas.ledger.Determinants`.
"""

import polars as pl

from schemas.dtypes import EXACT, LOCAL_INSTANT
from schemas.inputs import Contracts
from schemas.names import LEVY_ITEMS, EventKind, Item

Shape = dict[str, pl.DataType]
_TEXT, _FLAG, _DAY, _WHOLE, _COUNT = pl.String(), pl.Boolean(), pl.Date(), pl.Int32(), pl.UInt32()


def _of(dtype: pl.DataType, names: str) -> Shape:
    return dict.fromkeys(names.split(), dtype)


CONTRACTED: Shape = {
    # The contract's row. Its `rate`, `mrk_kw`, `rk_kw` and `rk_type` are now those in force.
    **Contracts.polars_schema(),
    **_of(_TEXT, "source contract_rate contract_rk_type"),
    **_of(EXACT, "contract_mrk_kw contract_rk_kw"),
    # contracts/periods
    **_of(_TEXT, "decision"),
    **_of(_DAY, "starts ends"),
    **_of(_FLAG, "operator_known"),
    **_of(_COUNT, "rate_index"),
    # contracts/low_voltage
    **_of(EXACT, "kw_per_ampere amperes band_price break_point_kwh"),
    **_of(_WHOLE, "priced_phases"),
    **_of(_TEXT, "break_point_clause"),
    **_of(_FLAG, "breaker_assumed mrk_priced"),
    # contracts/rollover
    **_of(EXACT, "minimum_rk_kw earlier_rk_kw"),
    **_of(_TEXT, "rk_source"),
    **_of(_FLAG, "reserves"),
    # contracts/spans
    **_of(_COUNT, "span"),
    **_of(_DAY, "period_from period_to"),
    **_of(_WHOLE, "days month_days share_numerator share_denominator"),
    **_of(_TEXT, "currency"),
    **_of(_FLAG, "two_bands overruns_apply pays_capacitive assessed"),
    **_of(EXACT, "export_rk_percent export_rk_kw"),
    # contracts/events
    **{kind.value: _FLAG for kind in EventKind},
    **_of(EXACT, "agreed_cos_phi generated_kwh"),
    # determinants/levy_prices
    **{f"{item}_price": EXACT for item in LEVY_ITEMS},
    **{f"{item}_clause": _TEXT for item in LEVY_ITEMS},
    **{f"{item}_group": _TEXT for item in (*LEVY_ITEMS, Item.VAT)},
    **_of(EXACT, "vat_percent"),
}
"""After `build spans`."""

MEASURED: Shape = {
    **CONTRACTED,
    # metering/measures; empty without an interval meter
    **_of(_COUNT, "intervals_expected intervals_measured intervals_estimated"),
    **_of(_COUNT, "banded capacitive_rows export_rows"),
    **_of(EXACT, "peak_kw vt_peak_kw estimated_peak_kw group_peak_kw export_peak_kw"),
    **_of(LOCAL_INSTANT, "peak_at"),
    **_of(EXACT, "inductive_kvarh relieved_kvarh capacitive_kvarh"),
    # metering/readings
    **_of(EXACT, "read_kwh read_nt_kwh"),
    # either
    **_of(EXACT, "measured_kwh measured_nt_kwh"),
}
"""After `measure profiles`."""

CHECKED: Shape = {
    **MEASURED,
    # determinants/trials
    **_of(EXACT, "previous_rk_kw trial_peak_multiple trial_minimum_kw trial_rk_kw"),
}
"""After `check measures`."""

PRICED: Shape = {
    **CHECKED,
    # determinants/energy
    **_of(EXACT, "billed_kwh vt_kwh nt_kwh local_generation_kwh"),
    # determinants/peaks
    **_of(EXACT, "judged_peak_kw judged_rk_kw export_limit_kw"),
    # determinants/overruns
    **_of(EXACT, "rk_overrun_kw mrk_overrun_kw export_overrun_kw"),
    # determinants/traction
    **_of(EXACT, "group_rk_kw group_mrk_kw group_minimum_percent"),
    **_of(_TEXT, "group_payer"),
    # determinants/billed_rk
    **_of(EXACT, "billed_rk_kw feeder_percent"),
    **_of(_FLAG, "peak_billed feeder_idle"),
    # determinants/producers
    **_of(EXACT, "offtake_rk_kw month_kwh small_offtake_kwh"),
    **_of(_FLAG, "pays_export small_offtake"),
    # determinants/transformer_losses
    **_of(EXACT, "transformer_kvarh transformer_month_kvarh"),
    **_of(EXACT, "transformer_row_kva transformer_column_kv"),
    **_of(_FLAG, "transformer_unlisted"),
    # determinants/tg_phi
    **_of(EXACT, "tg_phi_kvarh tg_phi_kwh tg_phi"),
    # determinants/cos_phi_bands
    **_of(EXACT, "tg_phi_limit band_from band_to cos_phi surcharge_percent"),
    # charges/overruns
    **_of(_FLAG, "overruns_billed"),
    # charges/power_factor
    **_of(EXACT, "base_capacity base_distribution base_distribution_percent"),
    **_of(EXACT, "base_peak_kw base_peak_price base_energy_price base_energy_deduction"),
}
"""After `price`, which takes the ledger's determinants from it."""
