"""Times `sadzba import` beside the libraries that only convert the same files.

    python -m benchmarks.importing [--points N] [--runs N]

The CSV has a month of three series for each point, and the sheet a month of 50 points.
"""

import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path

from benchmarks.processes import SADZBA, Command, cost_of, medians, module

_SHEET_POINTS = 50
_TO_PARQUET = (
    "import sys, polars as pl; "
    "pl.read_csv(sys.argv[1], try_parse_dates=bool(sys.argv[3:])).write_parquet(sys.argv[2])"
)
_CALAMINE = (
    "import sys, python_calamine as calamine; "
    "calamine.CalamineWorkbook.from_path(sys.argv[1]).get_sheet_by_index(0).to_python()"
)


def write_exports(folder: Path, points: int) -> None:
    from datetime import datetime

    import numpy as np
    import polars as pl
    import xlsxwriter

    month = datetime(2018, 1, 1), datetime(2018, 2, 1)
    stamps = pl.datetime_range(*month, "15m", closed="left", eager=True)
    ids = pl.DataFrame({"point_id": [f"24ZSS{number:011}" for number in range(points)]})
    rows = ids.join(stamps.to_frame("interval_start"), how="cross", maintain_order="left_right")
    random = np.random.default_rng(1)
    sizes = {"active_kwh": 2.5, "inductive_kvarh": 1.5, "capacitive_kvarh": 0.0}
    rows = rows.with_columns(
        pl.Series(name, random.lognormal(size, 1.2, len(rows)).round(3))
        for name, size in sizes.items()
    )
    rows.write_csv(folder / "export.csv", datetime_format="%Y-%m-%dT%H:%M:%S+01:00")
    options = {"default_date_format": "d.m.yyyy h:mm"}
    with xlsxwriter.Workbook(folder / "export.xlsx", options) as book:
        sheet, some = book.add_worksheet(), rows.head(_SHEET_POINTS * len(stamps))
        for at, row in enumerate([some.columns, *some.rows()]):
            sheet.write_row(at, 0, row)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=2500, help="of the CSV (default: 2500)")
    parser.add_argument("--runs", type=int, default=3, help="of each command (default: 3)")
    parser.add_argument("--write", type=Path, help="only write the exports into this folder")
    arguments = parser.parse_args()
    if arguments.write:
        return write_exports(arguments.write, arguments.points)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In a process of its own, as a child's peak memory counts from its parent's.
        cost_of(module("importing", "--write", folder, "--points", str(arguments.points)))
        out, csv, sheet = folder / "out", folder / "export.csv", folder / "export.xlsx"

        def importing(file: Path, *flags: str) -> Command:
            into = out / file.suffix[1:]
            return [SADZBA, "import", str(file), "--into", str(into), "--ledger", str(out), *flags]

        polars = [sys.executable, "-c", _TO_PARQUET, csv, out / "a"]
        commands = {
            "CSV to Parquet, by Polars": polars,
            "CSV to Parquet, parsing its stamps": [*polars, "stamps"],
            "CSV, imported": importing(csv),
            "CSV, imported again": importing(csv),
            "sheet to lists, by calamine": [sys.executable, "-c", _CALAMINE, sheet],
            "sheet, imported": importing(sheet, "--timezone", "+01:00"),
        }
        print(f"The CSV: {arguments.points * 2976:,} rows, {csv.stat().st_size / 1e6:.0f} MB.")
        costs = medians(commands, arguments.runs, out)
    print("| command | seconds | × the library alone | peak GB |\n|---|---|---|---|")
    for name, cost in costs.items():
        alone = next(cost for peer, cost in costs.items() if peer[:3] == name[:3])
        ratio = cost.seconds / alone.seconds
        print(f"| {name} | {cost.seconds:.1f} | {ratio:.1f} | {cost.gigabytes:.2f} |")
    return None


if __name__ == "__main__":
    main()
