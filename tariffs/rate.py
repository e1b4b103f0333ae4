"""A rate (sadzba): a choice of mechanisms, and the rules on which go together."""

from typing import Literal

from tariffs import terms

_CAPACITIES = ("reserved", "breaker", "per_ampere", "per_installed", "flat")
_NEEDS = {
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
    "blocked_heating": ("overruns",),
    "overruns": ("reserved", "conversion"),
    "nt_hours": ("distribution_nt",),
    "vt_share": ("distribution_nt",),
}


class Terms(terms.Strict):
    """Whatever a rate, or a group of rates, states. What it leaves out isn't charged or offered."""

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
    group: str | None = None

    def inheriting(self, base: Terms) -> "Rate":
        """This rate, with `base`'s terms wherever it states none of its own."""
        missing = base.model_fields_set - self.model_fields_set
        return self.model_copy(update={name: getattr(base, name) for name in missing})

    def contradiction(self) -> str | None:
        """Why the rate can't be billed as it stands, if it can't."""
        stated = {name for name, value in self if value}
        capacities = [name for name in _CAPACITIES if name in stated]
        energy = stated & {"distribution", "distribution_vt"}
        for name, any_of in _NEEDS.items():
            if name in stated and not stated.intersection(any_of):
                return f"`{name}` needs " + " or ".join(f"`{other}`" for other in any_of)
        by_type = [self.power_factor.peak] if self.power_factor else []
        by_type += [self.overruns.rk, self.overruns.mrk] if self.overruns else []
        rk_unit = self.agreed_rk.unit if self.agreed_rk else None
        limited = self.power_factor and (
            self.power_factor.peak or self.power_factor.from_mrk_kw or self.power_factor.above_rk_kw
        )
        producers = self.export_capacity or (
            self.power_factor and self.power_factor.producer_from_percent
        )
        by_amperes = self.breaker or self.per_ampere
        in_kw = rk_unit or self.no_breaker or limited or (producers and by_amperes)
        faults = {
            "give `voltage`: NN, VN or VVN": not self.voltage,
            f"{' and '.join(capacities)} both price capacity: keep one": len(capacities) > 1,
            "a price for capacity needs `part_month`": capacities and not self.part_month,
            "give either `distribution`, or `distribution_vt` and `distribution_nt`": (
                not self.unmetered and len(energy) != 1
            ),
            "give `losses`, with a price of 0 if there are none": (
                not self.unmetered and not self.losses
            ),
            "an unmetered rate has `flat` or `per_installed`, and no energy prices": (
                self.unmetered and (energy or self.losses or not (self.flat or self.per_installed))
            ),
            "`reserved` is for VN and VVN, and prices by breaker are for NN": (
                self.reserved if self.voltage == "NN" else by_amperes
            ),
            "`of` and `waiver_bills_peak` need `reserved`: give a fixed `price`": (
                not self.reserved
                and (
                    any(price and price.of for price in by_type)
                    or (self.overruns and self.overruns.waiver_bills_peak)
                )
            ),
            "give `conversion`, so that amperes and kW can be compared": (
                not (self.reserved or self.conversion) and in_kw
            ),
            '`per_kw` needs `agreed_rk` with unit "kW"': self.per_kw and rk_unit != "kW",
        }
        return next((fault for fault, found in faults.items() if found), None)
