"""Read a DATA folder, and trust it to be valid."""

import csv
from collections import defaultdict, namedtuple
from datetime import date, datetime
from fractions import Fraction
from types import SimpleNamespace

import polars as pl

# Interval values are whole millionths: as exact as fractions, and much quicker to add up.
MILLION = 10**6
VALUES = ["active_kwh", "inductive_kvarh", "capacitive_kvarh", "export_kwh"]
Interval = namedtuple("Interval", "active inductive capacitive export band estimated")


def _flag(text):
    return text == "true"


def _columns(parse, names):
    return dict.fromkeys(names.split(), parse)


_VALIDITY = _columns(date.fromisoformat, "valid_from valid_to")
COLUMNS = {
    "contracts": {
        **_columns(str, "point_id customer_id operator rate"),
        **_VALIDITY,
        **_columns(str, "metering rk_type nt_schedule transformer_steel backup_for traction_group"),
        **_columns(Fraction, "mrk_kw rk_kw breaker_a phases rk_a installed_w annual_kwh"),
        **_columns(Fraction, "transformer_loss_pct transformer_kva transformer_kv export_mrk_kw"),
        **_columns(_flag, "trial seasonal transformer_compensated operator_substation"),
        **_columns(_flag, "blocked_heating producer_own_use vulnerable export_capacity_exempt"),
        "producer": _flag,
        "levy_groups": str,
        "supply_per_mwh": Fraction,
    },
    "readings": {
        **_columns(str, "point_id meter"),
        **_columns(date.fromisoformat, "period_from period_to"),
        **_columns(Fraction, "vt_kwh nt_kwh vt_start vt_end nt_start nt_end ratio"),
    },
    "nt_windows": {**_columns(str, "schedule days start end"), **_VALIDITY},
    "levies": {**_columns(str, "operator item group"), **_VALIDITY, "value": Fraction},
    "events": {
        **_columns(str, "point_id month kind"),
        "value": Fraction,
        **_columns(datetime.fromisoformat, "start end"),
    },
}


def read_table(data_dir, name):
    """The rows of a CSV table, with None for whatever is empty or absent."""
    path = data_dir / f"{name}.csv"
    if not path.exists():
        return []
    rows = []
    with path.open(encoding="utf-8", newline="") as file:
        for texts in csv.DictReader(file):
            row = SimpleNamespace()
            for column, parse in COLUMNS[name].items():
                setattr(row, column, parse(texts[column]) if texts.get(column) else None)
            rows.append(row)
    return rows


def read_profiles(data_dir):
    """Each point's intervals at their highest revision, by start in seconds since 1970."""
    profiles = defaultdict(dict)
    revisions = defaultdict(dict)
    names = ["point_id", "interval_start", "revision", "band", "quality", *VALUES]
    for path in sorted((data_dir / "profiles").rglob("*.parquet")):
        frame = pl.read_parquet(path).with_columns(pl.col("interval_start").dt.epoch("s"))
        columns = [name if name in frame.columns else pl.lit(None).alias(name) for name in names]
        for point, start, revision, band, quality, *values in frame.select(columns).iter_rows():
            if (revision or 0) > revisions[point].get(start, -1):
                revisions[point][start] = revision or 0
                exact = [None if value is None else round(value * MILLION) for value in values]
                profiles[point][start] = Interval(*exact, band, quality == "estimated")
    return profiles


def read_data(data_dir):
    tables = {name: read_table(data_dir, name) for name in COLUMNS}
    return SimpleNamespace(**tables, profiles=read_profiles(data_dir))
