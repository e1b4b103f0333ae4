"""Reads a DATA folder's customers and sellers. Invoices and reports need them; settling doesn't."""

from dataclasses import dataclass

import polars as pl

from sadzba.common.locations import Location
from sadzba.inputs.settings import read_settings
from sadzba.inputs.table_files import find_tables, read_table_content
from sadzba.tabular.table import make_empty_table, read_table
from schemas.parties import Customers, Seller
from transforms.common.tables import InputRows


@dataclass(frozen=True)
class Parties:
    """The customers and the sellers of one portfolio."""

    customers: InputRows
    """Empty if the folder has no such table."""
    sellers: dict[str, Seller]
    """By operator."""

    def customer_names(self) -> dict[str, str]:
        """Return each customer's name by id, leaving out an id that has two different names."""
        all_rows = (self.customers.valid, self.customers.rejected)
        names = pl.concat(rows.select("customer_id", "name") for rows in all_rows)
        return dict(names.drop_nulls().unique().filter(pl.col("customer_id").is_unique()).rows())

    def seller_name(self, operator: str) -> str | None:
        """Return the name that the settings give an operator, or None to use the decision's."""
        seller = self.sellers.get(operator)
        return seller.name if seller and seller.name else None


def read_parties(data: Location) -> Parties:
    """Read the `customers` table, and the sellers in settings.toml."""
    path = find_tables(data, ["customers"]).get("customers")
    customers = (
        read_table(path.name, read_table_content(path), Customers)
        if path
        else make_empty_table(Customers)
    )
    sellers = {operator.lower(): seller for operator, seller in read_settings(data).sellers.items()}
    return Parties(customers.rows, sellers)
