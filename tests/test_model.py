"""`Table.checked` refuses whatever a table's model forbids."""

import polars as pl
import pytest
from pandera.errors import SchemaError

from schemas.model import Table, optional, required


class Parcels(Table):
    name: str = required("Its name.", unique=True)
    size: str = optional("Its size.", isin=["small", "large"])
    sent: pl.Int32 = required("The day on which it was sent.")
    delivered: pl.Int32 = optional("The day on which it came.")

    @classmethod
    def row_rules(cls) -> dict[str, pl.Expr]:
        return {"it is sent before it comes": pl.col("sent") <= pl.col("delivered")}


class LateParcels(Parcels):
    sent: pl.Int32 = required("The day on which it was sent.", gt=1)


ROWS = {"name": ["a", "b"], "size": ["small", None], "sent": [1, 2], "delivered": [3, None]}


def test_valid_rows_pass() -> None:
    assert Parcels.checked(pl.DataFrame(ROWS)).to_dict(as_series=False) == ROWS


@pytest.mark.parametrize(
    ("model", "change", "words"),
    [
        (Parcels, {"name": ["a", "a"]}, "not unique"),
        (Parcels, {"sent": [1, None]}, "null"),
        (Parcels, {"size": ["huge", None]}, "huge"),
        (Parcels, {"delivered": [0, None]}, "sent before it comes"),
        (LateParcels, {}, "greater_than"),
    ],
)
def test_each_kind_of_rule_is_enforced(
    model: type[Table], change: dict[str, object], words: str
) -> None:
    with pytest.raises(SchemaError, match=words):
        model.checked(pl.DataFrame(ROWS | change))
