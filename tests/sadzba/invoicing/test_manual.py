"""docs/invoicing.md says what the code has."""

import pytest

from schemas.documents import DocumentLines, Documents, Totals
from schemas.parties import Customers, Seller
from tests.test_docs import described, section


@pytest.mark.parametrize(
    ("heading", "table"),
    [
        ("Customers", Customers),
        ("documents", Documents),
        ("document_lines", DocumentLines),
        ("totals", Totals),
    ],
)
def test_each_table_is_described_as_its_schema_has_it(heading, table):
    assert described(table) in section("invoicing.md", heading)


def test_every_key_of_a_seller_is_described():
    keys = [field.alias or name for name, field in Seller.model_fields.items()]
    assert [key for key in keys if f"`{key}`" not in section("invoicing.md", "Sellers")] == []
