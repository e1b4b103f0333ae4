"""The model of a rate (sadzba): the terms that it may state, and which of them go together."""

from typing import Literal

from tariffs import terms

_CAPACITY_TERMS = ("reserved", "breaker", "per_ampere", "per_installed", "flat")
# A rate that states the term on the left must state at least one of those on the right.
_NEEDS_ONE_OF = {
    "distribution_vt": ("distribution_nt",),
    "distribution_nt": ("distribution_vt",),
    "per_kw": ("agreed_rk",),
    "agreed_rk": ("breaker", "per_ampere"),
    "no_breaker": ("breaker", "per_ampere"),
    "trial": ("reserved",),
    "no_rk": ("reserved",),
    "rk_changes": ("reserved",),
    "reserved_transformer": ("reserved",),
    "additional_feeder": ("reserved",),
    "traction_group": ("reserved",),
    "export_capacity": ("part_month",),
    "blocked_heating": ("overruns.rk",),
    "overruns.rk": ("reserved", "conversion"),
    "nt_hours": ("distribution_nt",),
    "vt_share": ("distribution_nt",),
}


class Terms(terms.Strict):
    """The terms of a rate or of a group of rates. A term left out isn't charged or offered."""

    voltage: Literal["NN", "VN", "VVN"] | None = None
    unmetered: bool = False
    free_choice: bool = False
    part_month: terms.PartMonth | None = None

    distribution: terms.EnergyPrice | None = None
    distribution_vt: terms.EnergyPrice | None = None
    distribution_nt: terms.EnergyPrice | None = None
    losses: terms.EnergyPrice | None = None

    reserved: terms.Reserved | None = None
    breaker: terms.Breaker | None = None
    per_ampere: terms.Price | None = None
    per_installed: terms.PerInstalled | None = None
    flat: terms.Price | None = None
    per_kw: terms.KwPrice | None = None
    break_points: terms.BreakPoints | None = None
    agreed_rk: terms.AgreedRk | None = None
    no_breaker: terms.NoBreaker | None = None
    conversion: terms.Conversion | None = None

    overruns: terms.Overruns | None = None
    no_rk: terms.NoRk | None = None
    power_factor: terms.PowerFactor | None = None
    capacitive: terms.ReactivePrice | None = None

    transformer_loss: terms.TransformerLoss | None = None
    trial: terms.Trial | None = None
    reserved_transformer: terms.ReservedTransformer | None = None
    additional_feeder: terms.Feeder | None = None
    producer_own_use: terms.Cited | None = None
    blocked_heating: terms.Cited | None = None
    traction_group: terms.TractionGroup | None = None
    export_capacity: terms.ExportCapacity | None = None

    rk_minimum: terms.RkMinimum | None = None
    rk_changes: terms.RkChanges | None = None
    whole_kw: terms.Cited | None = None
    rk_lowering: terms.Wait | None = None
    rate_change: terms.RateChange | None = None
    temporary: terms.Temporary | None = None
    installed_limit: terms.InstalledLimit | None = None
    nt_hours: terms.NtHours | None = None
    vt_share: terms.VtShare | None = None


class Rate(Terms):
    """One set of prices. It may name a `group` whose terms it shares."""

    group: str | None = None

    def inherit_from(self, base: Terms) -> "Rate":
        """Return a copy of this rate that takes from `base` every term that it doesn't state."""
        missing = base.model_fields_set - self.model_fields_set
        return self.model_copy(update={name: getattr(base, name) for name in missing})

    def find_contradiction(self) -> str | None:
        """Return the first reason why this rate can't be billed, or None if there is none."""
        stated = {name for name, value in self if value}
        if self.overruns and self.overruns.rk:
            stated.add("overruns.rk")
        for name, any_of in _NEEDS_ONE_OF.items():
            if name in stated and not stated.intersection(any_of):
                return f"`{name}` needs " + " or ".join(f"`{other}`" for other in any_of)

        capacities = [name for name in _CAPACITY_TERMS if name in stated]
        energy_prices = stated & {"distribution", "distribution_vt"}
        if not self.voltage:
            return "give `voltage`: NN, VN or VVN"
        if len(capacities) > 1:
            return f"{' and '.join(capacities)} both price capacity: keep one"
        if capacities and not self.part_month:
            return "a price for capacity needs `part_month`"
        if not self.unmetered and len(energy_prices) != 1:
            return "give either `distribution`, or `distribution_vt` and `distribution_nt`"
        if not self.unmetered and not self.losses:
            return "give `losses`, with a price of 0 if there are none"
        if self.unmetered and (
            energy_prices or self.losses or not (self.flat or self.per_installed)
        ):
            return "an unmetered rate has `flat` or `per_installed`, and no energy prices"
        is_nn = self.voltage == "NN"
        if (is_nn and self.reserved) or (not is_nn and self._is_priced_by_amperes()):
            return "`reserved` is for VN and VVN, and prices by breaker are for NN"
        if not self.reserved and self._uses_rk_prices():
            return "`of` and `waiver_bills_peak` need `reserved`: give a fixed `price`"
        if not self.reserved and not self.conversion and self._needs_kw():
            return "give `conversion`, so that amperes and kW can be compared"
        if self.per_kw and not (self.agreed_rk and self.agreed_rk.unit == "kW"):
            return '`per_kw` needs `agreed_rk` with unit "kW"'
        return None

    def _is_priced_by_amperes(self) -> bool:
        return bool(self.breaker or self.per_ampere)

    def _uses_rk_prices(self) -> bool:
        """Return whether a fine or the surcharge is priced from the prices of RK."""
        if self.power_factor and self.power_factor.peak and self.power_factor.peak.of:
            return True
        overruns = self.overruns
        if not overruns:
            return False
        fines = filter(None, (overruns.rk, overruns.mrk))
        return any(fine.of for fine in fines) or bool(overruns.waiver_bills_peak)

    def _needs_kw(self) -> bool:
        """Return whether any term needs the point's RK or MRK in kW."""
        if self.agreed_rk or self.no_breaker:
            return True
        surcharge = self.power_factor
        if surcharge and (surcharge.peak or surcharge.from_mrk_kw or surcharge.above_rk_kw):
            return True
        if self.export_capacity or (surcharge and surcharge.producer_from_percent):
            return self._is_priced_by_amperes()
        return False
