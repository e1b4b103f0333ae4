"""The mechanisms that a rate is put together from. Each cites its clause."""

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
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Cited(Strict):
    clause: str = Field(min_length=1)


class Price(Cited):
    price: Figure


class EnergyPrice(Price):
    unit: Literal["kWh", "MWh"]


class ReactivePrice(Price):
    unit: Literal["kvarh", "Mvarh"]


class KwPrice(Price):
    unit: Literal["kW", "MW"]


class PowerPrice(Cited):
    """`times` × either a fixed `price`, or the reserved capacity's price `of` some RK type."""

    times: Multiple = Decimal(1)
    price: Figure | None = None
    unit: Literal["kW", "MW"] | None = None
    of: Literal["agreed"] | RkType | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.price is None) == (self.of is None) or (self.price is None) != (self.unit is None):
            raise ValueError("give either `price` with its `unit`, or `of`")
        return self


class PartMonth(Cited):
    """days × 12 / `days_in_year`; without it, days / days in the month."""

    days_in_year: Literal[360, 365, 366] | None = None


class Reserved(Cited):
    price_12m: Figure
    price_3m: Figure
    price_1m: Figure
    unit: Literal["kW", "MW"]


class BreakerBand(Strict):
    up_to: Size | None = None
    price: Figure


class Breaker(Cited):
    """A monthly price by the band of a three-phase breaker, and what one phase pays."""

    bands: list[BreakerBand] = Field(min_length=1)
    per_ampere_above: Figure | None = None
    one_phase_up_to: Size | None = None
    one_phase_per_ampere: Figure | None = None
    one_phase_divisor: Size | None = None

    @model_validator(mode="after")
    def _every_breaker_has_one_price(self) -> Self:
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
        by_limit = [self.one_phase_up_to is not None, self.one_phase_per_ampere is not None]
        if by_limit != [self.one_phase_divisor is None] * 2:
            raise ValueError(
                "give either `one_phase_up_to` with `one_phase_per_ampere`, or `one_phase_divisor`"
            )
        return self


class PerInstalled(Price):
    watts: Size


class BreakPoints(Cited):
    """The rate is `high` above the yearly kWh of the breaker's band, else `low`."""

    low: str
    high: str
    annual_kwh: list[Figure]


class AgreedRk(Cited):
    """An NN point with an interval meter may agree an RK under its breaker."""

    unit: Literal["kW", "A"]


class NoBreaker(Cited):
    """The three-phase breaker whose price is the least that a point with none on record pays."""

    amperes: Size
    fitted_from_next_month: Cited | None = None


class Conversion(Cited):
    """Amperes to kW, rounded to `decimals` if given."""

    three_phase_kv: Positive
    one_phase_kv: Positive
    cos_phi: Annotated[Positive, Field(le=1)]
    decimals: Places | None = None


class RkMinimum(Cited):
    percent: Share
    seasonal_percent: Share | None = None


class RkChanges(Cited):
    """When RK may rise within its term (never, without `raise_after_months`), and change type."""

    raise_after_months: Count | None = None
    leave_12m_after_months: Count
    changes_to_12m: Count
    seasonal_changes_to_12m: Count | None = None
    to_12m_within_term: bool = False


class NoRk(Cited):
    """With no RK agreed, the whole peak pays `times` × the 1m price."""

    times: Multiple


class ExportOverrun(Cited):
    default_mrk_kw: Figure | None = None


class Overruns(Strict):
    rk: PowerPrice
    mrk: PowerPrice
    export: ExportOverrun | None = None
    from_mrk_kw: Figure = Decimal(0)
    decimals: Places | None = None
    rk_stops_at_mrk: bool = False
    waiver_bills_peak: Cited | None = None


class TransformerLoss(Cited):
    min_percent: Percent = Decimal(0)
    max_percent: Percent
    raises_capacity: bool = False


class Trial(Cited):
    peak_times: Multiple = Decimal(1)
    mrk_percent: Percent | None = None
    priced_at: RkType
    reactive_charges: bool
    months: Size | None = None
    extended_months: Size | None = None


class PowerFactor(Cited):
    """Who is assessed, and the terms of the base that the band's percentage applies to."""

    from_mrk_kw: Figure | None = None
    above_rk_kw: Figure | None = None
    producer_from_percent: Share | None = None
    capacity: bool = False
    distribution_percent: Percent | None = None
    peak: PowerPrice | None = None
    energy: EnergyPrice | None = None
    energy_deduction: EnergyPrice | None = None


class ReservedTransformer(Price):
    unit: Literal["kVA", "MVA"]
    cos_phi: Annotated[Positive, Field(le=1)]


class Feeder(Cited):
    idle_percent: Percent
    used_percent: Percent = Decimal(100)


class TractionGroup(Cited):
    """A group pays for its joint peak, and at least for `mrk_percent` of its summed MRK."""

    mrk_percent: Share = Decimal(20)


class ExportCapacity(KwPrice):
    """The export RK is `mrk_percent` of the export MRK."""

    mrk_percent: Share


class Wait(Cited):
    months: Size


class RateChange(Wait):
    """A move between the two rates of a break point dates from the next month, if any is free."""

    free_with_breaker: bool = False
    free_moves_a_year: Size | None = None


class Temporary(Cited):
    days: Size
    times_a_year: Size


class InstalledLimit(Cited):
    watts: Figure
    steady_only: bool = False


class NtHours(Cited):
    weekday: Annotated[Figure, Field(le=24)]
    weekend: Annotated[Figure, Field(le=24)]


class VtShare(Cited):
    """More than `percent` in VT, in `months` months of a season, loses the rate."""

    percent: Percent
    months: Size
    season_from: Annotated[Size, Field(le=12)]
    season_to: Annotated[Size, Field(le=12)]
    moves_to: str
