"""The tables of a ledger version."""

import polars as pl

from schemas.findings import SEVERITIES
from schemas.model import LocalInstant, Measure, Money, Quantity, Table, optional, required
from schemas.names import Item

_ITEMS = [item.value for item in Item]
_CODES = [code.value for codes in SEVERITIES for code in codes]


class _MonthlyTable(Table):
    month: str = required("As 2018-01.")


class Invoices(_MonthlyTable):
    """One row per month, point and customer."""

    invoice_id: str = required("month/point/customer; the same in every version.", unique=True)
    operator: str = required("The distribution operator.")
    customer_id: str = required("Who is billed.")
    point_id: str = required("The offtake point.")
    currency: str = required("The decision's currency.")
    net: Money = required("The sum of the lines.")
    vat_percent: Measure = optional("The VAT rate; empty if `levies` has none.")
    vat: Money = optional("VAT on `net`.")
    total: Money = required("`net` + `vat`.")
    estimated: bool = required("Some of its intervals are estimated.")
    carried_over: bool = required("Its point is held, and this is the version before's invoice.")

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every invoice meets."""
        with_vat = pl.col("net") + pl.col("vat").fill_null(0)
        return {"`total` is `net` + `vat`": pl.col("total") == with_vat}


class InvoiceLines(_MonthlyTable):
    """One row per span and item."""

    invoice_id: str = required("The invoice.")
    customer_id: str = required("Who is billed.")
    point_id: str = required("The offtake point.")
    period_from: pl.Date = required("The span's first day.")
    period_to: pl.Date = required("The span's last day.")
    item: str = required("What is charged.", isin=_ITEMS)
    quantity: Quantity = required("How much, unrounded, in `unit`.")
    unit: str = required("The decision's own unit; a currency for a surcharge's base.")
    unit_price: Quantity = required("Per `unit`; for a surcharge, its percentage / 100.")
    factor: Measure = required("An overrun's multiple, a transformer's uplift, a feeder's share.")
    numerator: pl.Int32 = required("Of a part month's share; else 1.")
    denominator: Measure = required("Of that share, and of kW to kVA; else 1.")
    amount: Money = required("quantity × unit_price × factor × numerator / denominator, rounded.")
    currency: str = required("The decision's currency.")
    decision: str = required("The price decision's number.")
    clause: str = required("Its clause, or `levies` or `contracts` for a price from that table.")


class Determinants(_MonthlyTable):
    """One row per span: everything that its lines were priced from."""

    point_id: str = required("The offtake point.")
    customer_id: str = required("Who is billed.")
    period_from: pl.Date = required("The span's first day.")
    period_to: pl.Date = required("The span's last day.")
    operator: str = required("The distribution operator.")
    decision: str = required("The price decision's number.")
    rate: str = required("The rate billed, after any break point.")
    metering: str = required("interval, register or unmetered.")
    intervals_expected: pl.Int32 = optional("Quarter-hours in the span.")
    intervals_measured: pl.Int32 = optional("Of those, measured.")
    intervals_estimated: pl.Int32 = optional("Of those, estimated.")
    measured_kwh: Measure = optional("Active energy at the meter.")
    transformer_loss_pct: Measure = optional("What is added for the transformer.")
    billed_kwh: Measure = optional("Energy with those losses.")
    vt_kwh: Measure = optional("Billed energy in VT, on a two-band rate.")
    nt_kwh: Measure = optional("Billed energy in NT, on a two-band rate.")
    local_generation_kwh: Measure = optional("Energy free of `system_services`.")
    peak_kw: Measure = optional("4 × the highest measured interval.")
    peak_at: LocalInstant = optional("When that interval starts.")
    export_peak_kw: Measure = optional("4 × the highest export.")
    export_mrk_kw: Measure = optional("The limit that export was compared with.")
    installed_w: Measure = optional("The installed load of an unmetered point.")
    amperes: Measure = optional("The amperes that were priced, at NN.")
    phases: pl.Int32 = optional("Their phases.")
    mrk_kw: Measure = optional("MRK in force.")
    rk_kw: Measure = optional("RK in force; empty in a trial.")
    rk_type: str = optional("The type whose price applied.")
    rk_source: str = optional("agreed, rolled_over, moved, none, trial, traction or mrk.")
    billed_rk_kw: Measure = optional("The kW that `capacity` charges for.")
    judged_peak_kw: Measure = optional("The peak compared with RK; VT's with blocked heating.")
    judged_rk_kw: Measure = optional("The RK that it was compared with.")
    overruns_billed: bool = required("False if waived, not priced, or billed in another span.")
    trial: bool = required("Trial operation.")
    trial_peak_multiple: Measure = optional("In a trial, the multiple of the peak that is billed.")
    trial_minimum_kw: Measure = optional("In a trial, the floor that MRK sets.")
    previous_rk_kw: Measure = optional("In a trial, the floor that the month before sets.")
    inductive_kvarh: Measure = optional("After any outage's relief; empty if not measured.")
    capacitive_kvarh: Measure = optional("Capacitive supply.")
    transformer_kvarh: Measure = optional("The transformer's no-load kvarh.")
    tg_phi_kvarh: Measure = optional("The kvarh in tg φ, over the customer's assessed spans.")
    tg_phi_kwh: Measure = optional("The kWh in tg φ, likewise.")
    tg_phi: Measure = optional("Their ratio, to three places; empty if not assessed.")
    tg_phi_limit: Measure = optional("The highest tg φ that is free.")
    band_from: Measure = optional("The lowest tg φ of the band applied.")
    band_to: Measure = optional("Its highest; empty in the top band.")
    cos_phi: Measure = optional("The band's cos φ; beyond the table, computed from tg φ.")
    agreed_cos_phi: Measure = optional("The cos φ of an event, which chose the band instead.")
    surcharge_percent: Measure = optional("The band's percentage.")
    base_capacity: Money = optional("In the surcharge's base: the `capacity` line.")
    base_distribution: Money = optional("In the base: the distribution lines ...")
    base_distribution_percent: Measure = optional("... at this percentage.")
    base_peak_kw: Measure = optional("In the base: the peak ...")
    base_peak_price: Measure = optional("... at this price per kW.")
    base_energy_price: Measure = optional("In the base: billed energy at this price per MWh ...")
    base_energy_deduction: Measure = optional("... less this one.")
    arrangements: str = optional("The special terms and events that applied, comma-separated.")
    clauses: str = optional("The clauses that changed its amounts, as `part_month: 2.7; ...`.")
    levy_groups: str = optional("The contract's levy groups.")
    levy_sources: str = optional("The groups that set a price, as `excise: household; ...`.")
    annual_kwh: Measure = optional("The yearly consumption that chose the rate ...")
    break_point_kwh: Measure = optional("... against this break point.")
    relieved_kvarh: Measure = optional("What a compensator's outage took off `inductive_kvarh`.")
    transformer_steel: str = optional("In the table of no-load kvarh: the core ...")
    transformer_row_kva: Measure = optional("... the row ...")
    transformer_column_kv: Measure = optional("... the column ...")
    transformer_month_kvarh: Measure = optional("... and its kvarh for a whole month.")
    reserved_cos_phi: Measure = optional("What turns RK into `reserved_transformer`'s kVA.")
    feeder_percent: Measure = optional("The part of `capacity` that an additional feeder pays.")
    traction_group: str = optional("The point's traction group.")
    group_payer: str = optional("The member that is billed its `capacity`.")
    group_peak_kw: Measure = optional("The peak of the members' summed load.")
    group_mrk_kw: Measure = optional("Their summed MRK ...")
    group_minimum_percent: Measure = optional("... of which at least this much is billed.")
    export_rk_kw: Measure = optional("A producer's export RK ...")
    export_rk_percent: Measure = optional("... which is this much of its export MRK.")
    offtake_rk_kw: Measure = optional(
        "A producer's offtake RK, which its export RK is compared with."
    )
    month_kwh: Measure = optional("A producer's billed energy, over the customer's spans ...")
    small_offtake_kwh: Measure = optional("... which pays no surcharge below this.")
    shared_kwh: Measure = optional("Shared energy, which is taken off `supply`.")
    stored_kwh: Measure = optional(
        "Stored energy, free of `system_services` and `system_operation`."
    )


class BilledReadings(_MonthlyTable):
    """One row per reading of a register meter that the month bills."""

    point_id: str = required("The offtake point.")
    customer_id: str = required("Who is billed.")
    read_from: pl.Date = optional("The first day read. Empty if version 0.1.0 billed it.")
    read_to: pl.Date = required("The last day read; if 0.1.0 billed it, the span's last day.")
    vt_kwh: Measure = required("Energy at the meter in VT, or all of it.")
    nt_kwh: Measure = optional("Energy at the meter in NT.")
    meter: str = optional("The meter's number.")
    vt_start: Measure = optional("The VT dial at the start.")
    vt_end: Measure = optional("The VT dial at the end.")
    nt_start: Measure = optional("The NT dial at the start.")
    nt_end: Measure = optional("The NT dial at the end.")
    ratio: Measure = optional("What the dials' difference was multiplied by; empty is 1.")


class Findings(_MonthlyTable):
    """One row per problem."""

    point_id: str = optional("Empty if it concerns no single point.")
    severity: str = required("held, warning or notice.", isin=list(SEVERITIES.values()))
    code: str = required("A stable code.", isin=_CODES)
    message: str = required("What, where, and how to fix it.")


class Corrections(_MonthlyTable):
    """One row per point, customer and item that changed against the version before."""

    point_id: str = required("The offtake point.")
    customer_id: str = required("Who is billed.")
    item: str = required("An invoice item, or vat.", isin=_ITEMS)
    currency: str = required("The amounts' currency.")
    previous_amount: Money = required("In the version before; 0.00 if it had none.")
    amount: Money = required("In this version; 0.00 if it has none.")
    difference: Money = required("`amount` − `previous_amount`.")

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        """Return the conditions that every correction meets."""
        change = pl.col("amount") - pl.col("previous_amount")
        return {"`difference` is `amount` − `previous_amount`": pl.col("difference") == change}


TABLES: dict[str, type[Table]] = {
    "invoices": Invoices,
    "invoice_lines": InvoiceLines,
    "determinants": Determinants,
    "findings": Findings,
    "corrections": Corrections,
    "billed_readings": BilledReadings,
}
