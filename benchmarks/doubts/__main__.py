"""Changes each month of each load in each way, checks it against sound months, and counts."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.doubts.cases import BEYOND_REACH, FAULTY, SOUND
from benchmarks.doubts.shapes import MONTHS, OTHER_HALF, TUNING, Shape, shapes
from sadzba.inputs.folder import read_inputs
from sadzba.ledger.history import History
from sadzba.ledger.store import Ledger
from sadzba.pipeline import direct, stages
from sadzba.pipeline.run import Job
from schemas.inputs import SERIES
from schemas.ledger import TABLES
from schemas.settings import Settings, Thresholds
from transforms.common.findings import DOUBTFUL

CASES = SOUND | FAULTY | BEYOND_REACH
FIRMS = pl.col("group").is_in([TUNING, OTHER_HALF])
_SWEPT = {
    "mrk_times": (1.2, 2),
    "spike_times": (2.2, 3.5),
    "scale_times": (1.7, 2.5),
    "energy_times": (3, 6),
    "peak_times": (2.5, 4),
    "inductive_times": (2, 3),
    "still_days": (3,),
}


class SoundPast(History):
    """Gives each case of a shape the months that the product settled for the shape itself."""

    def __init__(self, ledger: Ledger, points: pl.DataFrame) -> None:
        super().__init__(ledger)
        self._points = points["shape", "point_id"]
        self._tables = {}

    def read(self, month, table, where, columns):
        if (month, table) not in self._tables:
            rows = super().read(month, table, pl.lit(True), list(TABLES[table].polars_schema()))
            rows = rows.rename({"point_id": "shape"}).join(self._points, on="shape")
            self._tables[month, table] = rows
        return self._tables[month, table].filter(where).select(columns)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.doubts", description=__doc__)
    parser.add_argument("--steel", type=Path, help="Steel_industry_data.csv of the UCI repository")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sweep", action="store_true", help="also move thresholds, one at a time")
    parser.add_argument("--keep", type=Path, help="write each month's verdict to this Parquet file")
    arguments = parser.parse_args()
    moved = [(key, value) for key, values in _SWEPT.items() for value in values if arguments.sweep]
    trials = {"default": Thresholds()} | {
        f"{k} = {value}": Thresholds(**{k: value}) for k, value in moved
    }
    with tempfile.TemporaryDirectory() as folder:
        rows = verdicts(
            Path(folder), shapes(arguments.steel, arguments.seed), trials, arguments.seed
        )
    if arguments.keep:
        rows.write_parquet(arguments.keep)
    report(rows)


def verdicts(root: Path, loads: list[Shape], trials: dict[str, Thresholds], seed: int):
    """One row per trial, month, shape and case: the `codes` that it drew."""
    points = pl.DataFrame(
        {"point_id": f"{load.name}/{case}", "shape": load.name, "group": load.group, "case": case}
        for load in loads
        for case in CASES
    )
    write_contracts(root / "sound", [(load.name, load) for load in loads])
    write_contracts(
        root / "changed", [(f"{load.name}/{case}", load) for load in loads for case in CASES]
    )
    for month in MONTHS:
        write_month(root / "sound", month, {load.name: month_of(load, month) for load in loads})
        direct.settle(Job(root / "sound", root / "ledger"), month)
    sound_past = SoundPast(Ledger.open(root / "ledger"), points)
    random = np.random.default_rng(seed)
    runs = [(name, limits, sound_past) for name, limits in trials.items()]
    results = []
    for month in MONTHS[1:]:
        changed = {}
        for shape in loads:
            for name, case in CASES.items():
                case(load := month_of(shape, month), random, shape.rk_kw)
                changed[f"{shape.name}/{name}"] = load
        file = write_month(root / "changed", month, changed)
        inputs = read_inputs(root / "changed")
        context = stages.MonthContext(month)
        measured = stages.measure_profiles(context, inputs, stages.build_spans(context, inputs))
        file.unlink()
        for name, thresholds, past in [*runs, ("no past", Thresholds(), History())]:
            tables = replace(inputs.tables, settings=Settings(doubts=thresholds))
            tuned = replace(inputs, tables=tables)
            context = stages.MonthContext(month, past)
            findings = stages.check_measures(context, tuned, measured).draft.findings
            codes = (
                findings.filter(DOUBTFUL | (pl.col("severity") == "held"))
                .group_by("point_id")
                .agg(codes=pl.col("code").unique().sort().str.join(" "))
            )
            judged = points.join(codes, on="point_id", how="left")
            results.append(judged.with_columns(trial=pl.lit(name), month=month.number))
    return pl.concat(results)


def month_of(shape: Shape, month) -> np.ndarray:
    start = sum(earlier.slots for earlier in MONTHS if earlier < month)
    return shape.load[:, start : start + month.slots].copy()


def write_contracts(data: Path, points: list[tuple[str, Shape]]) -> None:
    (data / "profiles").mkdir(parents=True)
    common = {"customer_id": "A", "operator": "mondi", "valid_from": str(MONTHS[0].first_day)}
    rows = [{"point_id": point, **common, **shape.contract} for point, shape in points]
    pl.DataFrame(rows, infer_schema_length=None).write_csv(data / "contracts.csv")


def write_month(data: Path, month, loads: dict[str, np.ndarray]) -> Path:
    values = np.concatenate(list(loads.values()), axis=1).round(3)
    point, slot = np.divmod(np.arange(values.shape[1]), month.slots)
    stamps = {
        "point_id": pl.Series(list(loads)).gather(point),
        "interval_start": month.quarter_hours()["interval_start"].gather(slot),
    }
    file = data / "profiles" / f"{month}.parquet"
    pl.DataFrame(stamps | dict(zip(SERIES, values, strict=False))).write_parquet(
        file, compression="lz4"
    )
    return file


def report(rows: pl.DataFrame) -> None:
    flagged = pl.col("codes").is_not_null()

    def rates(by: str, rows: pl.DataFrame) -> pl.DataFrame:
        figures = [pl.col("shape").n_unique().alias("shapes")]
        for name, cases in {"faulty": FAULTY, "sound": SOUND}.items():
            theirs = flagged.filter(pl.col("case").is_in(list(cases)))
            figures += [theirs.len().alias(name), (100 * theirs.mean()).alias(f"{name} flagged, %")]
        return rows.group_by(by, maintain_order=True).agg(figures)

    default, unswept = rows.filter(trial="default"), pl.col("trial").is_in(["default", "no past"])
    by_case = (
        rows.filter(FIRMS, unswept)
        .group_by("case", maintain_order=True)
        .agg(
            (100 * flagged.filter(trial=trial).mean()).alias(trial)
            for trial in ("default", "no past")
        )
    )
    tables = {
        "Commercial, farm and steel": rates("trial", rows.filter(FIRMS, unswept)),
        "By group": rates("group", default),
        "Commercial, farm and steel by case, % flagged": by_case,
        "Thresholds, on the tuning shapes": rates("trial", rows.filter(group=TUNING)),
    }
    with pl.Config(
        tbl_formatting="MARKDOWN", tbl_hide_column_data_types=True, tbl_hide_dataframe_shape=True,
        tbl_rows=-1, tbl_width_chars=200, fmt_str_lengths=50, float_precision=1,
    ):  # fmt: skip
        for title, table in tables.items():
            print(f"## {title}\n\n{table}\n")


if __name__ == "__main__":
    main()
