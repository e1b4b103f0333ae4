"""The models of the terms that a rate is put together from. Each term cites its clause.

Field names are the keys of the TOML files. docs/decisions.md describes every key.
"""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Figure = Annotated[Decimal, Field(ge=0, le=1_000_000, decimal_places=6)]
Positive = Annotated[Figure, Field(gt=0)]
Percent = Annotated[Decimal, Field(ge=0, le=1000, decimal_places=3)]
Share = Annotated[Percent, Field(le=100)]
Multiple = Annotated[Decimal, Field(ge=0, le=100, decimal_places=3)]
Count = Annotated[int, Field(ge=0, le=10_000, strict=True)]
Size = Annotated[Count, Field(gt=0)]
Places = Annotated[Count, Field(le=6)]
RkType = Literal["12m", "3m", "1m"]


class Strict(BaseModel):
    """An immutable model that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Cited(Strict):
    """A term with the `clause` of the price decision that states it."""

    clause: str = Field(min_length=1)


class Price(Cited):
    """A price whose unit follows from its key, such as a month or an ampere."""

    price: Figure


class EnergyPrice(Price):
    """A price of active energy."""

    unit: Literal["kWh", "MWh"]


class ReactivePrice(Price):
    """A price of reactive energy."""

    unit: Literal["kvarh", "Mvarh"]


class KwPrice(Price):
    """A monthly price of power."""

    unit: Literal["kW", "MW"]


class PowerPrice(Cited):
    """A price of power: `times` × either a fixed `price`, or the price `of` an RK type."""

    times: Multiple = Decimal(1)
    price: Figure | None = None
    unit: Literal["kW", "MW"] | None = None
    of: Literal["agreed"] | RkType | None = None

    @model_validator(mode="after")
    def _check_price_source(self) -> Self:
        """Check that there is either a `price` with a `unit`, or an `of`, but not both."""
        has_price = self.price is not None
        if has_price == (self.of is not None) or has_price != (self.unit is not None):
            raise ValueError("give either `price` with its `unit`, or `of`")
        return self


class PartMonth(Cited):
    """The share of the monthly charges that a part of a month pays.

    It is days × 12 / `days_in_year` or, without that key, days / days in the month.
    """

    days_in_year: Literal[360, 365, 366] | None = None


class Reserved(Cited):
    """The monthly price of RK at VN and VVN, for each RK type."""

    price_12m: Figure
    price_3m: Figure
    price_1m: Figure
    unit: Literal["kW", "MW"]


class BreakerBand(Strict):
    """The monthly price of a three-phase breaker of `up_to` amperes."""

    up_to: Size | None = None
    price: Figure


class Breaker(Cited):
    """Monthly prices by the band of a three-phase breaker, and the rule for one phase."""

    bands: list[BreakerBand] = Field(min_length=1)
    per_ampere_above: Figure | None = None
    one_phase_up_to: Size | None = None
    one_phase_per_ampere: Figure | None = None
    one_phase_divisor: Size | None = None

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        """Check that a breaker of any size, with one phase or three, has exactly one price."""
        bounds = [band.up_to for band in self.bands]
        if None in bounds[:-1]:
            raise ValueError("only the last of `bands` may leave out `up_to`")
        for lower, upper in pairwise(bound for bound in bounds if bound is not None):
            if upper <= lower:
                raise ValueError(f"`bands` are out of order: up_to {upper} follows {lower}")
        if (bounds[-1] is None) != (self.per_ampere_above is None):
            raise ValueError(
                "price what lies above the last of `bands` in one way: "
                "by a band with no `up_to`, or by `per_ampere_above`"
            )
        limit_keys = [self.one_phase_up_to, self.one_phase_per_ampere]
        by_limit = self.one_phase_divisor is None and None not in limit_keys
        by_divisor = self.one_phase_divisor is not None and limit_keys == [None, None]
        if not (by_limit or by_divisor):
            raise ValueError(
                "give either `one_phase_up_to` with `one_phase_per_ampere`, or `one_phase_divisor`"
            )
        return self


class PerInstalled(Price):
    """An unmetered point's monthly price for each started block of `watts` installed."""

    watts: Size


class BreakPoints(Cited):
    """A choice between two rates by yearly consumption.

    The rate is `high` above the `annual_kwh` of the breaker's band, and otherwise `low`.
    """

    low: str
    high: str
    annual_kwh: list[Figure]


class AgreedRk(Cited):
    """The right of an NN point with an interval meter to agree an RK below its breaker."""

    unit: Literal["kW", "A"]


class NoBreaker(Cited):
    """The least that a point with no known breaker pays for: three phases of `amperes`."""

    amperes: Size
    fitted_from_next_month: Cited | None = None


class Conversion(Cited):
    """The figures that convert amperes to kW. The kW are rounded to `decimals`, if given."""

    three_phase_kv: Positive
    one_phase_kv: Positive
    cos_phi: Annotated[Positive, Field(le=1)]
    decimals: Places | None = None


class RkMinimum(Cited):
    """The lowest RK that may be agreed, in percent of MRK."""

    percent: Share
    seasonal_percent: Share | None = None


class RkChanges(Cited):
    """When RK may rise within its term, and when its type may change.

    Without `raise_after_months`, RK may not rise within its term. With `on_first_day`, every change
    must take effect on the 1st of a month.
    """

    raise_after_months: Count | None = None
    leave_12m_after_months: Count
    changes_to_12m: Count
    seasonal_changes_to_12m: Count | None = None
    to_12m_within_term: bool = False
    on_first_day: bool = False


class NoRk(Cited):
    """The fine when no RK is agreed: the whole peak pays `times` × the price of a 1m RK."""

    times: Multiple


class ExportOverrun(Cited):
    """The fine for exceeding the export MRK, and the export MRK of a contract that gives none.

    Without a `price` of its own, it is that of an MRK overrun.
    """

    default_mrk_kw: Figure | None = None
    price: Figure | None = None
    unit: Literal["kW", "MW"] | None = None

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        """Check that a price has its unit."""
        if (self.price is None) != (self.unit is None):
            raise ValueError("give both `price` and `unit`, or neither")
        return self


class Overruns(Strict):
    """The fines for exceeding RK, MRK and the export MRK, at an MRK of `from_mrk_kw` or more."""

    rk: PowerPrice | None = None
    mrk: PowerPrice | None = None
    export: ExportOverrun | None = None
    from_mrk_kw: Figure = Decimal(0)
    decimals: Places | None = None
    rk_stops_at_mrk: bool = False
    both_at_equal_rk: bool = False
    waiver_bills_peak: Cited | None = None

    @model_validator(mode="after")
    def _check_fines(self) -> Self:
        """Check that both offtake fines are priced, or else only the export fine."""
        is_export_only = not (self.rk or self.mrk) and self.export and self.export.unit
        if not (self.rk and self.mrk) and not is_export_only:
            raise ValueError("give both `rk` and `mrk`, or only `export` with a `price` of its own")
        return self


class TransformerLoss(Cited):
    """The percentages of transformer losses that a contract may add to the measured energy."""

    min_percent: Percent = Decimal(0)
    max_percent: Percent
    raises_capacity: bool = False


class Trial(Cited):
    """How RK is billed in trial operation, and how many months a trial may last."""

    peak_times: Multiple = Decimal(1)
    mrk_percent: Percent | None = None
    priced_at: RkType
    reactive_charges: bool
    months: Size | None = None
    extended_months: Size | None = None


class PowerFactor(Cited):
    """The surcharge for a poor cos φ: who pays it, and the base that its percentage applies to."""

    from_mrk_kw: Figure | None = None
    above_rk_kw: Figure | None = None
    producer_from_percent: Share | None = None
    capacity: bool = False
    distribution_percent: Percent | None = None
    peak: PowerPrice | None = None
    energy: EnergyPrice | None = None
    energy_deduction: EnergyPrice | None = None


class ReservedTransformer(Price):
    """The monthly price of using the operator's substation, per kVA or MVA of RK / `cos_phi`."""

    unit: Literal["kVA", "MVA"]
    cos_phi: Annotated[Positive, Field(le=1)]


class Feeder(Cited):
    """The percentage of the capacity charge that an additional feeder pays, idle or used."""

    idle_percent: Percent
    used_percent: Percent = Decimal(100)
    above_main: bool = False


class TractionGroup(Cited):
    """The rule that a traction group pays for its joint peak.

    It pays for at least `mrk_percent` of its members' summed MRK.
    """

    mrk_percent: Share = Decimal(20)


class ExportCapacity(KwPrice):
    """The monthly price of a producer's export RK, which is `mrk_percent` of its export MRK."""

    mrk_percent: Share


class Wait(Cited):
    """The months for which a contract term must stay as it is before it may change."""

    months: Size


class RateChange(Wait):
    """The months between two changes of rate, and the changes that need not wait.

    If `free_moves_a_year` is given, a move between the two rates of a break point takes effect
    from the next month.
    """

    free_with_breaker: bool = False
    free_moves_a_year: Size | None = None


class Temporary(Cited):
    """How many `days` temporary offtake may last, and how often in a year."""

    days: Size
    times_a_year: Size


class InstalledLimit(Cited):
    """The highest load that may be connected without a meter."""

    watts: Figure
    steady_only: bool = False


class NtHours(Cited):
    """The hours of NT that a rate promises on each weekday, and on each day of a weekend."""

    weekday: Annotated[Figure, Field(le=24)]
    weekend: Annotated[Figure, Field(le=24)]


class VtShare(Cited):
    """The limit on a heating rate's energy in VT.

    A point that takes more than `percent` in VT in `months` months of one season moves to the
    rate `moves_to`.
    """

    percent: Percent
    months: Size
    season_from: Annotated[Size, Field(le=12)]
    season_to: Annotated[Size, Field(le=12)]
    moves_to: str
