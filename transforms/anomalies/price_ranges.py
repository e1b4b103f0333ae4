"""Finds prices that are probably in the wrong unit.

The shipped price decisions give the usual range of each kind of price, in each currency.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

import polars as pl

from schemas.dtypes import EXACT
from schemas.settings import Settings
from tariffs.decision import Decision
from tariffs.entries import Entry, list_entries
from transforms.common.findings import fill_template

_KIND_BY_UNIT = {"Wh": "energy", "varh": "reactive", "W": "capacity", "VA": "capacity"}
# A levy may be reduced to a fraction, and electricity itself costs more than carrying it.
_WIDER_BELOW = {"levy": 5}
_WIDER_ABOVE = {"electricity": 10}
_SCHEMA = pl.Schema(
    dict.fromkeys(("operator", "decision", "currency", "rate", "key", "clause"), pl.String())
    | dict.fromkeys(("kind", "unit"), pl.String())
    | {"price": EXACT}
)
_PER_MEGA = pl.col("price").cast(pl.Float64) * (
    pl.when(pl.col("unit").str.starts_with("k")).then(1000).otherwise(1)
)


def compute_price_ranges(shipped_prices: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Return one row per `currency` and `kind`, with the `least` and `most` per MWh, Mvarh or MW.

    A wrong unit changes a price 1,000 times, so a range is about that wide. If the shipped prices
    run from 4 to 100, their geometric middle is 20, and a `price_times` of 30 allows 0.67 to 600.
    """
    # These kinds share one sample of prices, and differ only in how far their range is widened.
    energy_kinds = ("energy", *_WIDER_BELOW, *_WIDER_ABOVE)
    known: dict[tuple[str, str], list[float]] = defaultdict(list)
    priced = shipped_prices.filter(pl.col("price") > 0)
    for currency, kind, price in priced.select("currency", "kind", _PER_MEGA).iter_rows():
        if kind in energy_kinds:
            for energy_kind in energy_kinds:
                known[currency, energy_kind].append(price)
        else:
            known[currency, kind].append(price)
    rows = []
    price_times = settings.doubts.price_times
    for (currency, kind), prices in known.items():
        middle = (min(prices) * max(prices)) ** 0.5
        least = middle / price_times / _WIDER_BELOW.get(kind, 1)
        most = middle * price_times * _WIDER_ABOVE.get(kind, 1)
        rows.append((currency, kind, least, most))
    return pl.DataFrame(rows, ["currency", "kind", "least", "most"], orient="row")


def tabulate_prices(decisions: Iterable[Decision]) -> pl.DataFrame:
    """Return one row per price that the decisions state per kilo or mega. A levy's `rate` is ""."""
    return pl.DataFrame(list(_iter_price_rows(decisions)), _SCHEMA, orient="row")


def find_doubtful_prices(
    prices: pl.DataFrame, ranges: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Return the prices that are outside their range, and that the settings don't accept.

    The added column `doubt` is the message, without the price's source.
    """
    accepted = pl.DataFrame(
        [(entry.operator.lower(), entry.item, entry.price) for entry in settings.accepted_prices],
        pl.Schema({"operator": pl.String(), "item": pl.String(), "price": EXACT}),
        orient="row",
    )
    kilo = pl.col("unit").str.starts_with("k")
    low, high = _PER_MEGA < pl.col("least"), _PER_MEGA > pl.col("most")
    other_unit = pl.when(low).then(pl.lit("k")).otherwise(pl.lit("M")) + pl.col("unit").str.slice(1)

    def format_bound(name: str) -> pl.Expr:
        """Return an end of the range in the price's own unit, to two significant digits."""
        stated = pl.col(name) / pl.when(kilo).then(1000).otherwise(1)
        return stated.round_sig_figs(2).cast(pl.Decimal(38, 6))

    doubtful = (
        prices.with_columns(item=pl.col("key").str.split(" ").list.first())
        .join(ranges, on=["currency", "kind"])
        .filter(pl.col("price") > 0, low | high)
        .join(accepted, on=["operator", "item", "price"], how="anti")
        .with_columns(
            least=format_bound("least"),
            most=format_bound("most"),
            cause=pl.when(other_unit != pl.col("unit"))
            .then(pl.format("a price per {}", other_unit))
            .otherwise(pl.lit("a misplaced decimal point")),
        )
    )
    doubt = fill_template(
        "{key} is {price} {currency} per {unit}, where such prices lie between {least} and {most}: "
        "{cause}? Correct it. If it is right, add "
        '{{ operator = "{operator}", item = "{item}", price = {price} }} to `accepted_prices` in '
        "settings.toml.",
        doubtful.schema,
    )
    return doubtful.with_columns(doubt=doubt)


def describe_doubtful_prices(
    decision: Decision, ranges: pl.DataFrame, settings: Settings
) -> list[str]:
    """Return one message for each doubtful price in a decision, naming the rates that share it."""
    doubtful = find_doubtful_prices(tabulate_prices([decision]), ranges, settings).sort(
        "key", "price", "rate"
    )
    rates = pl.col("rate").str.join(", ").replace("", "all rates")
    shared = doubtful.group_by("clause", "doubt", maintain_order=True).agg(rates)
    return [f"{rates} ({clause}): {doubt}" for clause, doubt, rates in shared.iter_rows()]


def _iter_price_rows(decisions: Iterable[Decision]) -> Iterator[tuple[str | Decimal, ...]]:
    """Yield the rows of `tabulate_prices`."""
    for decision in decisions:
        head = (decision.operator, decision.number, decision.currency)
        for entry in list_entries(decision):
            if kind := _classify_price(entry):
                yield *head, entry.rate, entry.key, entry.clause, kind, entry.per, entry.value


def _classify_price(entry: Entry) -> str | None:
    """Return the kind of a price, which selects its range. None if it isn't per kilo or mega."""
    if entry.per[:1] not in ("k", "M"):
        return None
    if entry.key == "power_factor.energy":
        return "electricity"
    section = entry.key.split(".")[0]
    if section == "levies":
        return "levy"
    if section == "overruns":
        return "overrun"
    return _KIND_BY_UNIT[entry.per[1:]]
