"""The model of a price decision, which is one TOML file."""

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
    """One row of the tg φ table: a range of tg φ, its cos φ, and its surcharge in percent."""

    tg_from: TgPhi
    tg_to: TgPhi | None = None
    cos_phi: Annotated[Figure, Field(le=1, decimal_places=2)] | None = None
    percent: Percent


class TgPhiTable(Cited):
    """The bands of tg φ in rising order. The last has no upper bound."""

    bands: list[TgPhiBand] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        """Check that the bands are in order, and that each starts just above the one before."""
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
    """The no-load kvarh of one transformer rating, by voltage, for old and for new steel."""

    kva: Positive
    old: list[Figure | Literal["-"]]
    new: list[Figure | Literal["-"]]


class TransformerTable(Cited):
    """The table of a transformer's no-load kvarh. A month's kvarh is `times` × the cell.

    `old_kv` and `new_kv` give each column's highest voltage. An empty cell is "-".
    """

    times: Size = 1
    old_kv: list[Positive]
    new_kv: list[Positive]
    rows: list[TransformerRow] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        """Check that ratings and voltages rise, and that each row has a cell per voltage."""
        ratings = [row.kva for row in self.rows]
        axes = {"old_kv": self.old_kv, "new_kv": self.new_kv, "rows": ratings}
        for name, values in axes.items():
            if values != sorted(set(values)):
                raise ValueError(f"`{name}` are out of order")
        for row in self.rows:
            if (len(row.old), len(row.new)) != (len(self.old_kv), len(self.new_kv)):
                raise ValueError(f'the row of {row.kva} kVA needs a cell per voltage, or "-"')
        return self


class StatedLevies(Strict):
    """The levy prices that a decision states itself. A row in the levies table overrides them."""

    system_services: EnergyPrice | None = None
    system_operation: EnergyPrice | None = None
    nuclear_fund: EnergyPrice | None = None
    excise: EnergyPrice | None = None


class EventClauses(Strict):
    """The clauses that provide for each kind of event. An event applies even if none is listed."""

    overrun_waived: Cited | None = None
    power_factor_waived: Cited | None = None
    capacitive_waived: Cited | None = None
    agreed_cos_phi: Cited | None = None
    compensator_outage: Cited | None = None
    local_generation: Cited | None = None
    switched_by_operator: Cited | None = None
    shared_energy: Cited | None = None
    stored_energy: Cited | None = None


class Decision(Strict):
    """One operator's prices and terms, in force from `valid_from` to `valid_to`."""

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
        """The rates by upper-case name, each with its group's terms filled in."""
        with_groups = {
            name.upper(): rate.inherit_from(self.groups[rate.group]) if rate.group else rate
            for name, rate in self.rates.items()
        }
        rates = dict(with_groups)
        for name, rate in with_groups.items():
            if rate.break_points:
                # This rate only chooses between two others. It takes the low rate's terms, so
                # that it finds the breaker's band in the same way.
                inherited = rate.inherit_from(with_groups[rate.break_points.low.upper()])
                rates[name] = inherited.model_copy(update={"free_choice": False})
        return rates

    @model_validator(mode="after")
    def _check_dates_and_rates(self) -> Self:
        """Check that the dates are in order, and that every rate is complete and consistent."""
        if self.valid_to < self.valid_from:
            raise ValueError("valid_to: it lies before `valid_from`")
        if len({name.upper() for name in self.rates}) < len(self.rates):
            raise ValueError("rates: two names differ only in letter case")
        for name, rate in self.rates.items():
            self._check_references(name, rate)
        for name in self.rates:
            rate = self.full_rates[name.upper()]
            if contradiction := rate.find_contradiction():
                raise ValueError(f"rates.{name}: {contradiction}")
            if rate.power_factor and not self.tg_phi:
                raise ValueError(f"rates.{name}.power_factor: it needs the table `tg_phi`")
            bands = rate.breaker.bands if rate.breaker else []
            if rate.break_points and len(rate.break_points.annual_kwh) != len(bands):
                raise ValueError(f"rates.{name}.break_points: give one `annual_kwh` per band")
        return self

    def _check_references(self, name: str, rate: Rate) -> None:
        """Check that the group and the break point's rates that a rate names exist."""
        if rate.group and rate.group not in self.groups:
            raise ValueError(f"rates.{name}.group: there is no [groups.{rate.group}]")
        if rate.group and self.groups[rate.group].break_points:
            raise ValueError(f"groups.{rate.group}.break_points: state them in the rate")
        if not rate.break_points:
            return
        for target in (rate.break_points.low, rate.break_points.high):
            if target not in self.rates or self.rates[target].break_points:
                raise ValueError(f"rates.{name}.break_points: {target} is not a priced rate")
