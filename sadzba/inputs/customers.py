"""Reads a DATA folder's customers and sellers, on which no settlement depends."""

from dataclasses import dataclass

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.inputs.settings import settings_of
from sadzba.tabular.sheets import read_bytes
from sadzba.tabular.table import no_table, read_table
from schemas.parties import Customers, Seller
from transforms.common.tables import InputRows

CUSTOMER_FILES = ("customers.csv", "customers.xlsx", "customers.parquet")


@dataclass(frozen=True)
class Parties:
    customers: InputRows
    """No rows if the folder has no such table."""
    sellers: dict[str, Seller]
    """By operator."""

    def customer_names(self) -> dict[str, str]:
        """By `customer_id`. An id with two different names has none."""
        both = (self.customers.valid, self.customers.rejected)
        named = pl.concat(it.select("customer_id", "name") for it in both).drop_nulls().unique()
        return dict(named.filter(pl.col("customer_id").is_unique()).rows())

    def seller_name(self, operator: str) -> str | None:
        """None where the decision's name stands."""
        seller = self.sellers.get(operator)
        return (seller.name or None) if seller else None


def read_parties(data: Location) -> Parties:
    files = {path.name.lower(): path for path in data.iterdir()}
    tables = [files[name] for name in CUSTOMER_FILES if name in files]
    if len(tables) > 1:
        raise InputError(f"{data}: both {tables[0].name} and {tables[1].name} exist. Keep one.")
    customers = (
        read_table(tables[0].name, read_bytes(tables[0]), Customers)
        if tables
        else no_table(Customers)
    )
    sellers = settings_of(data).sellers
    return Parties(customers.rows, {key.lower(): it for key, it in sellers.items()})
