"""Times `sadzba issue` at three sizes, to see if memory grows: python -m benchmarks.issuing."""

import sys
import tempfile
from pathlib import Path

import polars as pl

from benchmarks import portfolio
from benchmarks.processes import SADZBA, cost_of

SIZES = (250, 1000, 2000)
_SELLER = """
[sellers.mondi]
street = "Krátka 2"
city = "Nitra"
postcode = "94901"
ico = "87654326"
dic = "2020000015"
ic_dph = "SK2020000015"
iban = "SK3112000000198742637541"
register = "OR OS Nitra, oddiel Sro, vložka 1/N"
"""
_FIRM = {
    "name": "Vzorová zlievareň, a.s.", "street": "Hutnícka 12", "city": "Nitra",
    "postcode": "94901", "ico": "87654334", "dic": "2020000026", "ic_dph": "SK2020000026",
}  # fmt: skip


def write_folder(data: Path, count: int) -> None:
    """A firm for each point, so that every document has both files. Each has seven lines."""
    month, number = portfolio.MONTH, pl.int_range(count)
    points = pl.select(point_id=pl.format("P{}", number), customer_id=pl.format("C{}", number))
    portfolio.write_tables(data, portfolio.points(1), month)
    (data / "settings.toml").write_text(_SELLER, "utf-8")
    terms = {
        "operator": "mondi", "rate": "C4", "metering": "register", "breaker_a": 63,
        "valid_from": month.first_day,
    }  # fmt: skip
    period = {"period_from": month.first_day, "period_to": month.last_day}
    tables = {
        "contracts": (points, terms),
        "customers": (points.select("customer_id"), _FIRM),
        "readings": (points.select("point_id", vt_kwh=900 + number, nt_kwh=400 + number), period),
    }
    for name, (rows, constants) in tables.items():
        constant = (pl.lit(value).alias(key) for key, value in constants.items())
        rows.with_columns(constant).write_csv(data / f"{name}.csv")


def main(sizes: list[int]) -> None:
    print("| documents | seconds | peak GB | again, with nothing new: seconds | register, MB |")
    print("|---|---|---|---|---|")
    for count in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            data, ledger, output = (Path(scratch) / name for name in ("data", "ledger", "output"))
            write_folder(data, count)
            common = (data, "--month", str(portfolio.MONTH), "--ledger", ledger, "--direct")
            cost_of([SADZBA, "settle", *common])
            first, again = (cost_of([SADZBA, "issue", *common, "--output", output]) for _ in "12")
            if len(list(output.iterdir())) != 2 * count:
                sys.exit(f"Not all were issued:\n{first.log}")
            size = sum(file.stat().st_size for file in ledger.glob("documents/*")) / 1e6
        figures = f"{first.seconds:.1f} | {first.gigabytes:.2f} | {again.seconds:.1f} | {size:.1f}"
        print(f"| {count:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:] or SIZES)))
