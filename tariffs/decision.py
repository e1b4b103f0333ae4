"""A price decision: one TOML file."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tariffs.rate import Rate, Terms
from tariffs.terms import Cited, EnergyPrice, Figure, Percent, Positive, Size, Strict

TG_PHI_STEP = Decimal("0.001")
TgPhi = Annotated[Figure, Field(decimal_places=3)]
Day = Annotated[date, Field(strict=True, ge=date(1900, 1, 1))]


class TgPhiBand(Strict):
    tg_from: TgPhi
    tg_to: TgPhi | None = None
    cos_phi: Annotated[Figure, Field(le=1, decimal_places=2)] | None = None
    percent: Percent


class TgPhiTable(Cited):
    bands: list[TgPhiBand] = Field(min_length=1)

    @model_validator(mode="after")
    def _bands_follow_without_a_gap(self) -> Self:
        for number, (lower, upper) in enumerate(pairwise(self.bands), start=1):
            if lower.tg_to is None or lower.cos_phi is None:
                raise ValueError(f"band {number} of `bands` needs `tg_to` and `cos_phi`")
            if lower.tg_to < lower.tg_from or (upper.cos_phi or 0) >= lower.cos_phi:
                raise ValueError(f"band {number} of `bands` is out of order")
            if upper.tg_from != lower.tg_to + TG_PHI_STEP:
                raise ValueError(
                    f"band {number + 1} of `bands` starts at {upper.tg_from}, leaving a gap or "
                    f"an overlap: it must start at {lower.tg_to + TG_PHI_STEP}"
                )
        if self.bands[-1].tg_to is not None:
            raise ValueError("the last of `bands` is open at the top: leave out its `tg_to`")
        return self


class TransformerRow(Strict):
    kva: Positive
    old: list[Figure | Literal["-"]]
    new: list[Figure | Literal["-"]]


class TransformerTable(Cited):
    """A month's no-load kvarh: `times` × the cell. A column is named by its highest kV."""

    times: Size = 1
    old_kv: list[Positive]
    new_kv: list[Positive]
    rows: list[TransformerRow] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_a_rising_grid(self) -> Self:
        axes = {"old_kv": self.old_kv, "new_kv": self.new_kv, "rows": [it.kva for it in self.rows]}
        for name, values in axes.items():
            if values != sorted(set(values)):
                raise ValueError(f"`{name}` are out of order")
        for row in self.rows:
            if (len(row.old), len(row.new)) != (len(self.old_kv), len(self.new_kv)):
                raise ValueError(f'the row of {row.kva} kVA needs a cell per voltage, or "-"')
        return self


class StatedLevies(Strict):
    system_services: EnergyPrice | None = None
    system_operation: EnergyPrice | None = None
    nuclear_fund: EnergyPrice | None = None
    excise: EnergyPrice | None = None


class EventClauses(Strict):
    """Where the decision provides for an event. An event applies whether or not it is listed."""

    overrun_waived: Cited | None = None
    power_factor_waived: Cited | None = None
    capacitive_waived: Cited | None = None
    agreed_cos_phi: Cited | None = None
    compensator_outage: Cited | None = None
    local_generation: Cited | None = None
    switched_by_operator: Cited | None = None


class Decision(Strict):
    number: str = Field(min_length=1)
    operator: str = Field(pattern=r"^[a-z0-9][a-z0-9_-]*$")
    name: str
    valid_from: Day
    valid_to: Day
    currency: str = Field(pattern=r"^[A-Z]{3}$")
    groups: dict[str, Terms] = Field(default_factory=dict)
    rates: dict[str, Rate] = Field(min_length=1)
    levies: StatedLevies | None = None
    events: EventClauses | None = None
    tg_phi: TgPhiTable | None = None
    transformer_kvarh: TransformerTable | None = None

    @cached_property
    def full_rates(self) -> dict[str, Rate]:
        """The rates with their groups' terms filled in, by upper-case name."""
        full = {
            name.upper(): rate.inheriting(self.groups[rate.group]) if rate.group else rate
            for name, rate in self.rates.items()
        }
        # A rate that only chooses between two others finds the breaker's band as they do.
        return {
            name: rate.inheriting(full[rate.break_points.low.upper()]).model_copy(
                update={"free_choice": False}
            )
            if rate.break_points
            else rate
            for name, rate in full.items()
        }

    @model_validator(mode="after")
    def _can_be_billed(self) -> Self:
        if self.valid_to < self.valid_from:
            raise ValueError("valid_to: it lies before `valid_from`")
        if len({name.upper() for name in self.rates}) < len(self.rates):
            raise ValueError("rates: two names differ only in letter case")
        for name, rate in self.rates.items():
            self._check_references(name, rate)
        for name in self.rates:
            rate = self.full_rates[name.upper()]
            if contradiction := rate.contradiction():
                raise ValueError(f"rates.{name}: {contradiction}")
            if rate.power_factor and not self.tg_phi:
                raise ValueError(f"rates.{name}.power_factor: it needs the table `tg_phi`")
            bands = rate.breaker.bands if rate.breaker else []
            if rate.break_points and len(rate.break_points.annual_kwh) != len(bands):
                raise ValueError(f"rates.{name}.break_points: give one `annual_kwh` per band")
        return self

    def _check_references(self, name: str, rate: Rate) -> None:
        if rate.group and rate.group not in self.groups:
            raise ValueError(f"rates.{name}.group: there is no [groups.{rate.group}]")
        if rate.group and self.groups[rate.group].break_points:
            raise ValueError(f"groups.{rate.group}.break_points: state them in the rate")
        for target in (rate.break_points.low, rate.break_points.high) if rate.break_points else ():
            if target not in self.rates or self.rates[target].break_points:
                raise ValueError(f"rates.{name}.break_points: {target} is not a priced rate")
