"""Write a random DATA folder in which no point is held.

Where the rules leave a combination open, it is not drawn: a difference would prove nothing.

- An empty RK after an RK of 0: the 0 might stay, or move up to the minimum.
- A traction group with estimated intervals, a reserved transformer or an export RK.
- Levy groups or a supply price that change within a reading.
- A producer in a trial or with a waived overrun, and an additional feeder in a trial.
- Export in an estimated interval: it might set the export peak or not.
- An agreed cos phi, or a measured span in the same month, beside unmeasured inductive energy.
- Measured inductive energy at Tepláreň in a month that is only partly a trial.
- Local generation or stored energy against readings whose mean levies might differ.
"""

import csv
import random
import shutil
from pathlib import Path

from .clock import days_between, days_of, month_after, month_of
from .inputs import COLUMNS, read_table
from .prices import PRICES
from .random_contracts import draw_contracts
from .random_profiles import write_profiles
from .random_tables import draw_events, draw_levies, draw_readings, draw_windows
from .random_terms import add_todays_terms
from .spans import grouped, spans_in


def write_portfolio(data_dir, operator, seed, points):
    """Write that many points under the operator's decision, and return their three months."""
    data_dir = Path(data_dir)
    data_dir.mkdir(parents=True, exist_ok=True)
    if operator == "park":
        (data_dir / "tariffs").mkdir()
        shutil.copy(Path(__file__).with_name("park.toml"), data_dir / "tariffs")
    rng = random.Random(f"{operator} {seed}")
    decision = PRICES[operator]
    months = _draw_months(rng, decision)
    days = days_between(max(days_of(months[0])[0], decision["valid_from"]), days_of(months[-1])[-1])

    rows = draw_contracts(rng, operator, days, points)
    add_todays_terms(rng, rows)
    rng.shuffle(rows)
    _write_table(data_dir, "contracts", rows)

    # Loads are aimed at the RK in force, so the rest is drawn from the contracts as read.
    contracts = read_table(data_dir, "contracts")
    readings = draw_readings(rng, contracts, days)
    spans = [span for month in months for span in spans_in(contracts, month)]
    by_point = grouped(spans, lambda span: span.row.point_id)
    unmeasured = {point for point, own in by_point.items() if _lacks_inductive(rng, own)}
    write_profiles(rng, data_dir / "profiles", by_point, days, unmeasured)
    _write_table(data_dir, "readings", readings)
    readings = read_table(data_dir, "readings")
    _write_table(data_dir, "nt_windows", draw_windows(rng, days))
    _write_table(data_dir, "levies", draw_levies(rng, operator, months))
    _write_table(data_dir, "events", draw_events(rng, by_point, unmeasured, readings))
    return months


def _draw_months(rng, decision):
    runs = []
    first = month_of(decision["valid_from"])
    while True:
        run = [first, month_after(first), month_after(month_after(first))]
        if days_of(run[-1])[-1] > decision["valid_to"]:
            break
        runs.append(run)
        first = run[1]
    clock_changes = [run for run in runs if any(month[-2:] in ("03", "10") for month in run)]
    return rng.choice(clock_changes if rng.random() < 0.5 else runs)


def _lacks_inductive(rng, spans):
    if spans[0].row.operator == "teplaren":
        for own in grouped(spans, lambda span: (span.month, span.row.customer_id)).values():
            if len({bool(span.row.trial) for span in own}) > 1:
                return True
    return rng.random() < 0.1


def _write_table(data_dir, name, rows):
    if not rows:
        return
    columns = [column for column in COLUMNS[name] if any(column in row for row in rows)]
    with (data_dir / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
