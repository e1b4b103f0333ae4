"""The model of settings.toml: the choices that apply to every run on a DATA folder."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from schemas.parties import Seller

_Times = Annotated[float, Field(gt=1)]
_Days = Annotated[int, Field(ge=1, le=1000)]
_Amount = Annotated[float, Field(ge=0)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Thresholds(_Section):
    """`[doubts]`: the limits beyond which data is doubtful. docs/doubts.md explains each."""

    mrk_times: _Times = 1.5
    spike_times: _Times = 2.8
    spike_kw: _Amount = 10
    still_days: _Days = 1
    still_days_at_rest: _Days = 3
    still_days_by_habit: _Days = 10
    scale_times: _Times = 2
    energy_times: _Times = 4
    peak_times: _Times = 3
    inductive_times: _Times = 2.5
    capacitive_times: _Times = 5
    reading_times: _Times = 3
    least_kwh: _Amount = 100
    low_peak_percent: _Amount = 29
    breaker_percent: _Amount = 60
    sum_percent: _Amount = 2
    price_times: _Times = 30
    price_change_times: _Times = 5
    least_loss_percent: _Amount = 0.2


class AcceptedPrice(_Section):
    """An unusual price or percentage that the user has confirmed. A change of it is doubtful."""

    operator: str
    item: str
    price: Annotated[Decimal, Field(strict=False, ge=0, le=1_000_000, decimal_places=6)]


class Settings(_Section):
    """The whole file. Every key is optional."""

    ledger: str | None = None
    max_held_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    close_day: Annotated[int, Field(ge=1, le=28)] = 10
    hold_doubtful: bool = False
    estimate_gaps: bool = False
    accepted_prices: list[AcceptedPrice] = Field(default_factory=list)
    doubts: Thresholds = Thresholds()
    sellers: dict[str, Seller] = Field(default_factory=dict)


NOT_FOR_SETTLING = {"ledger", "sellers", "max_held_percent", "close_day"}
"""The keys that can't change a month's results, and so make no month stale."""
