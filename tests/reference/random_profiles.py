"""Random quarter-hour data, aimed at each span's limits and filed untidily."""

from fractions import Fraction

import numpy as np
import polars as pl

from .clock import quarter_hours
from .inputs import MILLION, VALUES
from .prices import PRICES
from .random_tables import breaker_kw

# With kWh in hundredths and tg phi in ten-thousandths, kvarh are whole millionths: the ratio
# then lands exactly where it was aimed.
HUNDREDTH = MILLION // 100
TG_UNIT = 10_000


def write_profiles(rng, folder, spans_by_point, days, unmeasured):
    """Write the files, and give each span with an interval meter its billed `kwh`."""
    noise = np.random.default_rng(rng.getrandbits(64))
    frames = []
    for point, spans in spans_by_point.items():
        if spans[0].interval_metered:
            frames += _point_frames(rng, noise, spans, days, point not in unmeasured)
    folder.mkdir(exist_ok=True)
    if not frames:
        return
    rows = pl.concat(frames, how="diagonal").with_columns(
        pl.from_epoch("interval_start", "s").dt.replace_time_zone("UTC"),
        # A true division, so that each value is the float nearest to its decimal.
        *(pl.col(name).map_batches(_from_millionths, pl.Float64) for name in VALUES),
    )
    rows = pl.concat([rows, rows[noise.integers(len(rows), size=50)]])
    if rng.random() < 0.5:
        rows = rows[noise.permutation(len(rows))]
    cuts = [0, *sorted(rng.sample(range(1, len(rows)), 3)), len(rows)]
    for number, name in enumerate(["d", "c", "late/b", "late/later/a"]):
        part = rows[cuts[number] : cuts[number + 1]]
        path = folder / f"{name}.parquet"
        path.parent.mkdir(parents=True, exist_ok=True)
        part.select(c for c in part if c.null_count() < len(part)).write_parquet(path)


def _from_millionths(column):
    return pl.Series(column.to_numpy() / MILLION, nan_to_null=True)


def _point_frames(rng, noise, spans, days, has_inductive):
    extras = {
        "inductive_kvarh": has_inductive,
        "capacitive_kvarh": rng.random() < 0.7,
        "export_kwh": rng.random() < 0.4 or any(s.row.export_mrk_kw is not None for s in spans),
    }
    estimates = not spans[0].row.traction_group and rng.random() < 0.3
    # One tg phi a month and, at times, one peak throughout: shared edges, and ties between spans.
    tg_by_month = {span.month: _draw_tg(rng) for span in spans}
    same_peak = _draw_peak(rng, spans[0]) if rng.random() < 0.2 else None

    frames = []
    for span in spans:
        tg = tg_by_month[span.month] if rng.random() < 0.8 else _draw_tg(rng)
        peak = min(same_peak or _draw_peak(rng, span), _highest_possible(span))
        columns = _load(rng, noise, span, peak, tg, estimates)
        uplift = 1 + Fraction(span.row.transformer_loss_pct or 0, 100)
        span.kwh = Fraction(int(columns["active_kwh"].sum()), MILLION) * uplift
        frame = pl.DataFrame(columns).with_columns(band=_bands(rng, noise, span, columns))
        absent = [name for name, present in extras.items() if not present]
        frames.append(frame.with_columns(pl.lit(None, pl.Int64).alias(name) for name in absent))
    frame = pl.concat(frames)
    frames = _with_revisions(noise, frame) if rng.random() < 0.3 else [frame]

    contracted = {day for span in spans for day in span.days}
    stray = _starts(day for day in days if day not in contracted)
    if stray and rng.random() < 0.5:
        # Energy outside the contract, large enough to show if it is ever billed.
        frames.append(pl.DataFrame({"interval_start": stray, "active_kwh": [MILLION] * len(stray)}))
    return [frame.with_columns(point_id=pl.lit(spans[0].row.point_id)) for frame in frames]


def _starts(days):
    return [start for day in days for start, _ in quarter_hours(day)]


def _draw_tg(rng):
    """In ten-thousandths, and mostly at a band's edge, just short of rounding up or just past."""
    edges = PRICES["power_factor"]["tg_phi_up_to"]
    if rng.random() < 0.3:
        return rng.randint(0, 2 * TG_UNIT)
    edge = rng.choice([edges[0], edges[-1], *rng.choices(edges, k=5)])
    return int(edge * TG_UNIT) + rng.choice([0, 4, 5])


def _draw_peak(rng, span):
    """The highest interval in millionths of a kWh: under, at, between or over the limits."""
    mrk = float(span.mrk or 10)
    rk = float(span.rk) or mrk / rng.choice([2, 8])
    between = [rng.uniform(0.1 * rk, rk), rng.uniform(rk, mrk), rng.uniform(mrk, 1.4 * mrk)]
    return round(rng.choice([rk, mrk, rk + 0.04, *between, *between]) * MILLION / 4)


def _highest_possible(span):
    """Under half of 10 × MRK and of 3 × the breaker, as an estimate is twice the peak."""
    limits = [10 * span.mrk, 3 * (breaker_kw(span.row) or 0)]
    return int(min((kw for kw in limits if kw), default=10**6) * MILLION / 4 * 49 / 100)


def _load(rng, noise, span, peak, tg, estimates):
    starts = _starts(span.days)
    count = len(starts)
    step = HUNDREDTH if rng.random() < 0.7 else 1
    active = noise.integers(0, int(peak * 0.8) // step + 1, count) * step
    active[rng.choice([0, count - 1, *rng.sample(range(count), 3)])] = peak // step * step
    if (span.row.export_mrk_kw or span.row.producer) and rng.random() < 0.5:
        # A producer's offtake, on either side of 5 % of RK × 720 h.
        active[noise.random(count) > rng.choice([0.02, 0.1, 0.2])] = 0
    quality = np.full(count, "measured", dtype=object)
    export = np.zeros(count, dtype=np.int64)
    if rng.random() < 0.7:
        export[rng.randrange(count)] = rng.choice([10 * MILLION // 4, rng.randint(1, 15 * MILLION)])
    if estimates:
        # Above the measured peak, so that counting one towards the peak would show.
        chosen = rng.sample(range(count), 4)
        quality[chosen], active[chosen], export[chosen] = "estimated", 2 * peak // step * step, 0
    inductive = active * tg // TG_UNIT
    if rng.random() < (0.5 if span.row.backup_for else 0.05):
        active[:] = 0
        inductive *= rng.choice([0, 1])
    return {
        "interval_start": starts,
        "active_kwh": active,
        "inductive_kvarh": inductive,
        "capacitive_kvarh": noise.integers(0, peak // 50 + 1, count),
        "export_kwh": export,
        "quality": quality.tolist(),
    }


def _bands(rng, noise, span, columns):
    """A full band column where nothing else gives the bands; elsewhere it may be patchy."""
    two_prices = len(set(span.rate["distribution"])) > 1
    count = len(columns["interval_start"])
    if (two_prices or span.row.blocked_heating) and not span.row.nt_schedule:
        choices = ["VT", "NT"]
    elif span.row.nt_schedule:
        choices = rng.choice([[None], [None], ["VT", "NT", None]])
    else:
        choices = rng.choice([[None], [None], ["VT", "NT"]])
    return pl.Series(
        [choices[n] for n in noise.integers(len(choices), size=count)], dtype=pl.String
    )


def _with_revisions(noise, frame):
    """Make the true rows revision 2 in places, over wrong ones at revision 1 and at none."""
    revised = pl.Series(noise.random(len(frame)) < 0.01)
    true = frame.filter(revised)
    wrong = true.with_columns(active_kwh=pl.col("active_kwh") * 3 + MILLION)
    return [
        frame.filter(~revised),
        true.with_columns(revision=pl.lit(2, pl.Int64)),
        wrong.with_columns(revision=pl.lit(1, pl.Int64))[::2],
        wrong.with_columns(active_kwh=pl.lit(0, pl.Int64)),
    ]
