"""Makes the figures of the price decisions available to Polars expressions."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from operator import attrgetter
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
    """Every rate of every price decision, numbered by `rate_index`.

    A frame carries only that number, and looks up the rest. `book.term("losses.price")` is an
    expression for each row's own price, by the key that the TOML file uses. It is null where the
    row's rate doesn't state that key.
    """

    def __init__(self, decisions: Sequence[Decision]) -> None:
        self.decisions = sorted(decisions, key=attrgetter("operator", "valid_from"))
        self._rates = [
            (decision, name, rate)
            for decision in self.decisions
            for name, rate in decision.full_rates.items()
        ]
        self._terms: dict[str, pl.Expr] = {}

    def term(self, key: str) -> pl.Expr:
        """Return an expression for a figure of each row's rate, by its dotted key.

        A key that starts with `decision.` gives a figure of the rate's price decision.
        """
        if key not in self._terms:
            dtype = KEYS[key]
            values = [_get_term_value(decision, rate, key) for decision, _, rate in self._rates]
            self._terms[key] = self._pick_by_rate_index(values, dtype)
        return self._terms[key]

    def has(self, key: str) -> pl.Expr:
        """Return an expression for whether each row's rate states the term `key`."""
        return self.term(f"{key}.clause").is_not_null()

    @cached_property
    def rate_name(self) -> pl.Expr:
        """An expression for the name of each row's rate, in upper case."""
        return self._pick_by_rate_index([name for _, name, _ in self._rates], pl.String())

    @cached_property
    def pair_name(self) -> pl.Expr:
        """An expression for the name of the rate whose break point chooses each row's rate.

        The low and the high rate of a break point share this name. It is null for other rates.
        """
        pairs = {
            (decision.number, side.upper()): name
            for decision, name, rate in self._rates
            if rate.break_points
            for side in (rate.break_points.low, rate.break_points.high)
        }
        names = [pairs.get((decision.number, name)) for decision, name, _ in self._rates]
        return self._pick_by_rate_index(names, pl.String())

    @cached_property
    def calendar(self) -> pl.DataFrame:
        """One row per `operator` and range from `starts` to `ends`, with its `decision`.

        An operator's ranges cover all time. Where no decision is in force, `decision` is null.
        """
        schema = pl.Schema(
            {"operator": pl.String, "decision": pl.String, "starts": pl.Date, "ends": pl.Date}
        )
        return pl.DataFrame(list(self._iter_calendar_rows()), schema, orient="row")

    @cached_property
    def rates(self) -> pl.DataFrame:
        """One row per `decision` and `rate`, with its `rate_index`."""
        rows = [(decision.number, name) for decision, name, _ in self._rates]
        return pl.DataFrame(rows, ["decision", "rate"], orient="row").with_row_index("rate_index")

    @cached_property
    def breaker_bands(self) -> pl.DataFrame:
        """One row per rate and breaker band, in rising order of `up_to` amperes.

        `band_price` is the monthly price, and `break_point` the band's yearly kWh, if it has one.
        """
        rows = []
        for rate_index, (_, _, rate) in enumerate(self._rates):
            if not rate.breaker:
                continue
            for index, band in enumerate(rate.breaker.bands):
                break_point = rate.break_points.annual_kwh[index] if rate.break_points else None
                rows.append((rate_index, band.up_to, band.price, break_point))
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
        """One row per decision and band of tg φ, in rising order, with its cos φ and surcharge."""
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
        """One row per decision, kind of steel, `kva` and `kv` of the transformer table.

        `kvarh` is a month's no-load kvarh. It is null where the table's cell is empty.
        """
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
    def _pick_by_rate_index(values: list[Any], dtype: pl.DataType) -> pl.Expr:
        """Return an expression that picks each row's value from a list with one value per rate."""
        if all(value is None for value in values):
            # Polars' optimiser takes any two series of nulls for the same, whatever their types.
            return pl.repeat(None, pl.col("rate_index").len(), dtype=dtype)
        return pl.lit(pl.Series(values, dtype=dtype)).gather(pl.col("rate_index"))

    def _iter_calendar_rows(self) -> Iterator[tuple[str, str | None, date, date]]:
        """Yield each decision's range of days, and the gaps before, between and after them."""
        day = timedelta(days=1)
        for operator, decisions in groupby(self.decisions, key=attrgetter("operator")):
            covered_to = FIRST_DAY
            for decision in decisions:
                if covered_to + day < decision.valid_from:
                    yield operator, None, covered_to + day, decision.valid_from - day
                yield operator, decision.number, decision.valid_from, decision.valid_to
                covered_to = decision.valid_to
            if covered_to < LAST_DAY:
                yield operator, None, covered_to + day, LAST_DAY


def _get_term_value(decision: Decision, rate: Rate, key: str) -> Any:
    """Return the value at a dotted key, or None if a table on the way to it isn't stated."""
    value: Any = decision if key.startswith("decision.") else rate
    for name in key.removeprefix("decision.").split("."):
        if value is None:
            return None
        value = getattr(value, name)
    return value


def _iter_keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, pl.DataType]]:
    """Yield the dotted key and Polars dtype of each single value in a model, at any depth."""
    for name, field in model.model_fields.items():
        kind: Any = field.annotation
        # Unwrap `X | None`, `Annotated` and `Literal` down to the plain type.
        while (arguments := get_args(kind)) and get_origin(kind) not in (list, dict):
            kind = type(arguments[0]) if get_origin(kind) is Literal else arguments[0]
        if kind in _DTYPES:
            yield prefix + name, _DTYPES[kind]
        elif not get_origin(kind) and issubclass(kind, BaseModel):
            yield from _iter_keys(kind, f"{prefix}{name}.")


KEYS = dict([*_iter_keys(Rate), *_iter_keys(Decision, "decision.")])
"""Every key of `Book.term`, with its dtype. A test checks that the source uses no other key."""
