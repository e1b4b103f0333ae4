"""An office that issues, under an invented decision whose amounts can be worked out by eye."""

import json
from collections import Counter
from decimal import Decimal

import polars as pl
from pypdf import PdfReader

from tests.support.einvoices import Einvoice, faults_of
from tests.support.office import Office

MONTH = "2026-10"
# A month costs 10.00, and 0.05 + 0.01 a kWh.
DECISION = """
number = "1/2026/{operator}"
operator = "{operator}"
name = "Park {operator}, s.r.o."
valid_from = 2026-01-01
valid_to = 2027-12-31
currency = "{currency}"

[rates.C1]
voltage = "NN"
part_month = {{ clause = "I" }}
flat = {{ price = 10, clause = "II" }}
distribution = {{ price = 0.05, unit = "kWh", clause = "III" }}
losses = {{ price = 0.01, unit = "kWh", clause = "IV" }}

[rates.FREE]
voltage = "NN"
part_month = {{ clause = "I" }}
flat = {{ price = 0, clause = "II" }}
distribution = {{ price = 0, unit = "kWh", clause = "III" }}
losses = {{ price = 0, unit = "kWh", clause = "IV" }}
"""
SELLER = {
    "street": "Krátka 2", "city": "Nitra", "postcode": "94901", "ico": "87654326",
    "dic": "2020000015", "ic_dph": "SK2020000015", "iban": "SK3112000000198742637541",
    "register": "OR OS Nitra, oddiel Sro, vložka 1/N",
}  # fmt: skip
HOUSEHOLD = {"name": "Domácnosť", "street": "Dlhá 1", "city": "Košice", "postcode": "040 01"}
FIRM = HOUSEHOLD | {
    "name": "Píla, s.r.o.", "ico": "87654334", "dic": "2020000026", "ic_dph": "SK2020000026",
}  # fmt: skip


class Desk(Office):
    def __init__(self, folder):
        super().__init__(folder)
        self.output = folder / "out"
        for operator in ("north", "south"):
            self.decision(operator)
        self.vat(23)
        self.sellers(north={}, south={})
        self.customers(A=FIRM, B=FIRM)

    def decision(self, operator, currency="EUR"):
        text = DECISION.format(operator=operator, currency=currency)
        self.file(f"tariffs/{operator}.toml").write_text(text, "utf-8")

    def vat(self, percent, *more):
        row = {"operator": "north", "item": "vat", "valid_from": "2026-01-01", "value": percent}
        self.table("levies", row, row | {"operator": "south"}, *(row | it for it in more))

    def sellers(self, **changes):
        lines = [
            f"sellers.{operator}.{key} = {json.dumps(value)}"
            for operator, changed in changes.items()
            for key, value in (SELLER | changed).items()
        ]
        self.file("settings.toml").write_text("\n".join(lines))

    def customers(self, **rows):
        self.table("customers", *({"customer_id": key} | row for key, row in rows.items()))

    def bill(self, points, month=MONTH):
        """Settles points, each given by its kWh, or by that and the terms of its contract."""
        points = {key: it if isinstance(it, tuple) else (it, {}) for key, it in points.items()}
        contract = {
            "customer_id": "A", "operator": "north", "rate": "C1", "valid_from": "2026-01-01",
            "metering": "register", "breaker_a": 63,
        }  # fmt: skip
        self.contracts(*({"point_id": key} | contract | it for key, (_, it) in points.items()))
        period = {"period_from": f"{month}-01", "period_to": f"{month}-31"}
        readings = ({"point_id": key, **period, "vt_kwh": kwh} for key, (kwh, _) in points.items())
        self.table("readings", *readings)
        result = self.settle(month)
        assert result.status in (0, 3), result.err

    def arguments(self, *flags, day="2026-11-05", month=MONTH):
        where = ("--ledger", self.ledger, "--output", self.output)
        return ["issue", self.data, "--month", month, "--date", day, "--direct", *where, *flags]

    def issue(self, *flags, **when):
        return self.run(*self.arguments(*flags, **when))

    def register(self):
        """Read without the product."""
        files = sorted(self.ledger.glob("documents/*.parquet"))
        return pl.concat(map(pl.read_parquet, files)) if files else pl.DataFrame()

    def documents(self, point, *columns):
        rows = self.register().filter(point_id=point).select(columns or ("kind", "net", "vat"))
        return [
            tuple(str(it) if isinstance(it, Decimal) else it for it in row) for row in rows.rows()
        ]

    def files(self):
        return {it.name: it.read_bytes() for it in self.output.glob("*")}

    def xml(self, number):
        return Einvoice.at(self.output / f"{number}.xml")

    def text(self, number):
        pages = PdfReader(self.output / f"{number}.pdf").pages
        return " ".join(" ".join(page.extract_text() for page in pages).split())


def check_documents(desk, left_out=()):
    """Each XML is valid and has the register's sums, and each invoice's add up to the ledger."""
    nets, vats = Counter(), Counter()
    for row in Desk.register(desk).iter_rows(named=True):
        key, path = row["invoice_id"], desk.output / f"{row['number']}.xml"
        assert path.with_suffix(".pdf").exists()
        if row["xml"]:
            xml = Einvoice.at(path)
            assert faults_of(path, vats[key], nets[key]) == []
            assert xml.sign * xml.figure("LegalMonetaryTotal/PayableAmount") == row["total"]
        nets[key] += row["net"]
        vats[key] += row["vat"]
    invoices = desk.read("invoices").filter(~pl.col("point_id").is_in(list(left_out)))
    for key, net, vat in invoices.select("invoice_id", "net", "vat").rows():
        assert (nets.pop(key, 0), vats.pop(key, 0)) == (net, vat), key
    assert not [key for key in nets if nets[key] and key.split("/")[1] not in left_out]
