"""The decisions in force, as values that Polars expressions can look up."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Any, Literal, get_args, get_origin

import polars as pl
from pydantic import BaseModel

from schemas.dtypes import EXACT
from tariffs.decision import Decision
from tariffs.rate import Rate

FIRST_DAY = date(1, 1, 1)
LAST_DAY = date(9999, 12, 31)
_DTYPES: dict[type, pl.DataType] = {
    Decimal: EXACT,
    int: pl.Int32(),
    bool: pl.Boolean(),
    str: pl.String(),
}


class Book:
    """Every rate of every decision, numbered by `rate_index`.

    A frame carries only that number. `term("losses.price")` is then each row's own price, by the
    key that the tariff file uses, and is null where the rate doesn't state it.
    """

    def __init__(self, decisions: Sequence[Decision]) -> None:
        self.decisions = sorted(decisions, key=lambda it: (it.operator, it.valid_from))
        self._rates = [
            (decision, name, rate)
            for decision in self.decisions
            for name, rate in decision.full_rates.items()
        ]
        self._terms: dict[str, pl.Expr] = {}

    def term(self, key: str) -> pl.Expr:
        """A rate's figure by its dotted key; keys under `decision.` are its decision's."""
        if key not in self._terms:
            dtype = KEYS[key]
            values = [_value_of(decision, rate, key) for decision, _, rate in self._rates]
            self._terms[key] = self._by_rate(values, dtype)
        return self._terms[key]

    def has(self, key: str) -> pl.Expr:
        """Whether the rate states a mechanism."""
        return self.term(f"{key}.clause").is_not_null()

    @cached_property
    def rate_name(self) -> pl.Expr:
        return self._by_rate([name for _, name, _ in self._rates], pl.String())

    @cached_property
    def pair_name(self) -> pl.Expr:
        """For either of the two rates that a break point chooses between, the choosing rate."""
        pairs = {
            (decision.number, side.upper()): name
            for decision, name, rate in self._rates
            if rate.break_points
            for side in (rate.break_points.low, rate.break_points.high)
        }
        names = [pairs.get((decision.number, name)) for decision, name, _ in self._rates]
        return self._by_rate(names, pl.String())

    @cached_property
    def calendar(self) -> pl.DataFrame:
        """All time, for each operator, in stretches under one `decision` or under none."""
        schema = pl.Schema(
            {"operator": pl.String, "decision": pl.String, "starts": pl.Date, "ends": pl.Date}
        )
        return pl.DataFrame(list(self._stretches()), schema, orient="row")

    @cached_property
    def rates(self) -> pl.DataFrame:
        """One row per decision and rate."""
        rows = [(decision.number, name) for decision, name, _ in self._rates]
        return pl.DataFrame(rows, ["decision", "rate"], orient="row").with_row_index("rate_index")

    @cached_property
    def breaker_bands(self) -> pl.DataFrame:
        """One row per rate and breaker band, in rising order."""
        rows = [
            (index, band.up_to, band.price, rate.break_points and rate.break_points.annual_kwh[at])
            for index, (_, _, rate) in enumerate(self._rates)
            if rate.breaker
            for at, band in enumerate(rate.breaker.bands)
        ]
        schema = pl.Schema(
            {
                "rate_index": pl.UInt32(),
                "up_to": pl.Int32(),
                "band_price": EXACT,
                "break_point": EXACT,
            }
        )
        return pl.DataFrame(rows, schema, orient="row")

    @cached_property
    def tg_phi_bands(self) -> pl.DataFrame:
        """One row per decision and band of tg φ, in rising order."""
        rows = [
            (decision.number, band.tg_from, band.tg_to, band.cos_phi, band.percent)
            for decision in self.decisions
            if decision.tg_phi
            for band in decision.tg_phi.bands
        ]
        figures = dict.fromkeys(("band_from", "band_to", "cos_phi", "surcharge_percent"), EXACT)
        return pl.DataFrame(rows, pl.Schema({"decision": pl.String(), **figures}), orient="row")

    @cached_property
    def transformer_cells(self) -> pl.DataFrame:
        """One row per decision and cell of its table, as kvarh a month; null if empty."""
        rows = [
            (decision.number, steel, row.kva, kv, None if cell == "-" else cell * table.times)
            for decision in self.decisions
            if (table := decision.transformer_kvarh)
            for row in table.rows
            for steel in ("old", "new")
            for kv, cell in zip(getattr(table, f"{steel}_kv"), getattr(row, steel), strict=True)
        ]
        names = dict.fromkeys(("decision", "transformer_steel"), pl.String())
        figures = dict.fromkeys(("kva", "kv", "kvarh"), EXACT)
        return pl.DataFrame(rows, pl.Schema({**names, **figures}), orient="row")

    @staticmethod
    def _by_rate(values: list[Any], dtype: pl.DataType) -> pl.Expr:
        return pl.lit(pl.Series(values, dtype=dtype)).gather(pl.col("rate_index"))

    def _stretches(self) -> Iterator[tuple[str, str | None, date, date]]:
        day = timedelta(days=1)
        for operator, decisions in groupby(self.decisions, key=lambda it: it.operator):
            covered_to = FIRST_DAY
            for decision in decisions:
                if covered_to + day < decision.valid_from:
                    yield operator, None, covered_to + day, decision.valid_from - day
                yield operator, decision.number, decision.valid_from, decision.valid_to
                covered_to = decision.valid_to
            if covered_to < LAST_DAY:
                yield operator, None, covered_to + day, LAST_DAY


def _value_of(decision: Decision, rate: Rate, key: str) -> Any:
    value: Any = decision if key.startswith("decision.") else rate
    for name in key.removeprefix("decision.").split("."):
        value = value and getattr(value, name)
    return value


def _keys_of(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, pl.DataType]]:
    for name, field in model.model_fields.items():
        kind: Any = field.annotation
        while (arguments := get_args(kind)) and get_origin(kind) not in (list, dict):
            kind = type(arguments[0]) if get_origin(kind) is Literal else arguments[0]
        if kind in _DTYPES:
            yield prefix + name, _DTYPES[kind]
        elif not get_origin(kind) and issubclass(kind, BaseModel):
            yield from _keys_of(kind, f"{prefix}{name}.")


KEYS = dict([*_keys_of(Rate), *_keys_of(Decision, "decision.")])
"""All that `Book.term` knows. A test holds each key in the source against them."""
