"""What a price can plausibly be. The shipped decisions tell each kind's scale in each currency."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

import polars as pl

from schemas.dtypes import EXACT
from schemas.settings import Settings
from tariffs.decision import Decision
from tariffs.listing import Entry, entries_of
from transforms.common.findings import fill_template

_KINDS = {"Wh": "energy", "varh": "reactive", "W": "capacity", "VA": "capacity"}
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


def ranges_of(shipped: Iterable[Decision], settings: Settings) -> pl.DataFrame:
    """One row per `currency` and `kind`: the `least` and the `most` per MWh, Mvarh or MW.

    A wrong unit is out by 1,000, so a range is about that wide, around the shipped prices.
    """
    known: dict[tuple[str, str], list[float]] = defaultdict(list)
    priced = prices_in(shipped).filter(pl.col("price") > 0)
    for currency, kind, price in priced.select("currency", "kind", _PER_MEGA).iter_rows():
        kinds = ("energy", *_WIDER_BELOW, *_WIDER_ABOVE)
        for it in kinds if kind in kinds else (kind,):
            known[currency, it].append(price)
    rows = []
    for (currency, kind), prices in known.items():
        middle, far = (min(prices) * max(prices)) ** 0.5, settings.doubts.price_times
        least, most = middle / far / _WIDER_BELOW.get(kind, 1), middle * far
        rows.append((currency, kind, least, most * _WIDER_ABOVE.get(kind, 1)))
    return pl.DataFrame(rows, ["currency", "kind", "least", "most"], orient="row")


def prices_in(decisions: Iterable[Decision]) -> pl.DataFrame:
    """One row per price that is stated per kilo or mega. A levy's `rate` is empty."""
    return pl.DataFrame(list(_prices(decisions)), _SCHEMA, orient="row")


def odd_prices(prices: pl.DataFrame, ranges: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Those out of range and not accepted, each with a `doubt` that follows its `source`."""
    accepted = pl.DataFrame(
        [(it.operator.lower(), it.item, it.price) for it in settings.accepted_prices],
        pl.Schema({"operator": pl.String(), "item": pl.String(), "price": EXACT}),
        orient="row",
    )
    kilo = pl.col("unit").str.starts_with("k")
    low, high = _PER_MEGA < pl.col("least"), _PER_MEGA > pl.col("most")
    other = pl.when(low).then(pl.lit("k")).otherwise(pl.lit("M")) + pl.col("unit").str.slice(1)

    def bound(name: str) -> pl.Expr:
        stated = pl.col(name) / pl.when(kilo).then(1000).otherwise(1)
        return stated.round_sig_figs(2).cast(pl.Decimal(38, 6))

    odd = (
        prices.with_columns(item=pl.col("key").str.split(" ").list.first())
        .join(ranges, on=["currency", "kind"])
        .filter(pl.col("price") > 0, low | high)
        .join(accepted, on=["operator", "item", "price"], how="anti")
        .with_columns(
            least=bound("least"),
            most=bound("most"),
            cause=pl.when(other != pl.col("unit"))
            .then(pl.format("a price per {}", other))
            .otherwise(pl.lit("a misplaced decimal point")),
        )
    )
    doubt = fill_template(
        "{key} is {price} {currency} per {unit}, where such prices lie between {least} and {most}: "
        "{cause}? Correct it. If it is truly so, add "
        '{{ operator = "{operator}", item = "{item}", price = {price} }} to `accepted_prices` in '
        "settings.toml.",
        odd.schema,
    )
    return odd.with_columns(doubt=doubt)


def decision_doubts(decision: Decision, ranges: pl.DataFrame, settings: Settings) -> list[str]:
    """A line for each odd price, however many rates share it."""
    odd = odd_prices(prices_in([decision]), ranges, settings).sort("key", "price", "rate")
    rates = pl.col("rate").str.join(", ").replace("", "all rates")
    shared = odd.group_by("clause", "doubt", maintain_order=True).agg(rates)
    return [f"{rates} ({clause}): {doubt}" for clause, doubt, rates in shared.iter_rows()]


def _prices(decisions: Iterable[Decision]) -> Iterator[tuple[str | Decimal, ...]]:
    for decision in decisions:
        head = (decision.operator, decision.number, decision.currency)
        for it in entries_of(decision):
            if kind := _kind_of(it):
                yield *head, it.rate, it.key, it.clause, kind, it.per, it.value


def _kind_of(entry: Entry) -> str | None:
    if entry.per[:1] not in ("k", "M"):
        return None
    special = {"levies": "levy", "overruns": "overrun", "power_factor.energy": "electricity"}
    return special.get(entry.key) or special.get(entry.key.split(".")[0]) or _KINDS[entry.per[1:]]
