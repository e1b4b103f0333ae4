"""Tabulates the prices of decisions, and finds the usual range of each kind of price.

The shipped price decisions give the ranges, in each currency.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import polars as pl

from schemas.dtypes import EXACT
from schemas.settings import Settings
from tariffs.decision import Decision
from tariffs.entries import Entry, list_entries

_KIND_BY_UNIT = {"Wh": "energy", "varh": "reactive", "W": "capacity", "VA": "capacity"}
# These kinds share one sample of prices, and differ only in how far their range is widened.
_ENERGY_KINDS = ("energy", "levy", "electricity")
# A levy may be reduced to a fraction, and a flat fee may be a token cent.
_WIDER_BELOW = {"levy": 5, "flat": 10}
# No levy is as dear as the dearest distribution, electricity itself costs more than carrying it,
# and no shipped band is for a very large breaker.
_WIDER_ABOVE = {"levy": 0.25, "electricity": 10, "band": 3}
_SCHEMA = pl.Schema(
    dict.fromkeys(("operator", "decision", "currency", "rate", "key", "clause"), pl.String())
    | dict.fromkeys(("kind", "unit"), pl.String())
    | {"price": EXACT, "scale": pl.Float64(), "valid_from": pl.Date()}
)
SCALED_PRICE = pl.col("price").cast(pl.Float64) * pl.col("scale")
"""A price in the unit that its kind is compared in: per mega, ampere, month or installed watt."""


def compute_price_ranges(shipped_prices: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Return one row per `currency` and `kind`, with the `least` and `most` scaled price.

    A wrong unit changes a price 1,000 times, so a range is about that wide. If the shipped prices
    run from 4 to 100, their geometric middle is 20, and a `price_times` of 30 allows 0.67 to 600.
    """
    known: dict[tuple[str, str], list[float]] = defaultdict(list)
    priced = shipped_prices.filter(pl.col("price") > 0)
    for currency, kind, price in priced.select("currency", "kind", SCALED_PRICE).iter_rows():
        for sharing_kind in _ENERGY_KINDS if kind in _ENERGY_KINDS else [kind]:
            known[currency, sharing_kind].append(price)
    rows = []
    price_times = settings.doubts.price_times
    for (currency, kind), prices in known.items():
        middle = (min(prices) * max(prices)) ** 0.5
        least = middle / price_times / _WIDER_BELOW.get(kind, 1)
        most = middle * price_times * _WIDER_ABOVE.get(kind, 1)
        rows.append((currency, kind, least, most))
    return pl.DataFrame(rows, ["currency", "kind", "least", "most"], orient="row")


def tabulate_prices(decisions: Iterable[Decision]) -> pl.DataFrame:
    """Return one row per price that the decisions state. A levy's `rate` is ""."""
    return pl.DataFrame(list(_iter_price_rows(decisions)), _SCHEMA, orient="row")


def _iter_price_rows(decisions: Iterable[Decision]) -> Iterator[tuple[object, ...]]:
    """Yield the rows of `tabulate_prices`."""
    for decision in decisions:
        head = (decision.operator, decision.number, decision.currency)
        for entry in list_entries(decision):
            if entry.per:
                kind, scale = _classify_price(entry)
                place = (entry.rate, entry.key, entry.clause)
                yield *head, *place, kind, entry.per, entry.value, scale, decision.valid_from


def _classify_price(entry: Entry) -> tuple[str, float]:
    """Return the kind of a price, which selects its range, and the `scale` of its unit."""
    if entry.key == "per_installed":
        return "installed", 1 / int(entry.per.split()[0])
    if entry.per == "A":
        return "ampere", 1.0
    if entry.per == "month":
        return "flat" if entry.key == "flat" else "band", 1.0
    scale = 1000.0 if entry.per.startswith("k") else 1.0
    if entry.key == "power_factor.energy":
        return "electricity", scale
    kind_by_section = {"levies": "levy", "overruns": "overrun"}
    return kind_by_section.get(entry.key.split(".")[0], _KIND_BY_UNIT[entry.per[1:]]), scale
