"""Settles a table of examples as one month, with one point for each row."""

from decimal import Decimal

import polars as pl

import sadzba


def settle(month, examples):
    """Return each example's determinants and amounts as text, without trailing zeros.

    An example is a contract row and its profile. A charge that isn't billed is absent.
    """
    contracts = [row | {"point_id": f"P{number}"} for number, (row, _) in enumerate(examples)]
    profiles = [
        profile.with_columns(point_id=pl.lit(f"P{number}"))
        for number, (_, profile) in enumerate(examples)
    ]
    result = sadzba.settle_frames(month, pl.DataFrame(contracts), pl.concat(profiles))
    rows = {row["point_id"]: row for row in result.determinants.rows(named=True)}
    for point, item, amount in result.invoice_lines.select("point_id", "item", "amount").rows():
        rows[point][item] = amount
    return [
        {name: as_text(value) for name, value in rows[contract["point_id"]].items()}
        for contract in contracts
    ]


def as_text(value):
    return f"{value.normalize():f}" if isinstance(value, Decimal) else value


def pick(results, *names):
    return [tuple(row.get(name) for name in names) for row in results]
