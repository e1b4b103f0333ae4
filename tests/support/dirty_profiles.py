"""Seeded profiles with many faults a point, and what a plain loop over their rows makes of them."""

import random
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from tests.support.office import VN, ZONE, local

QUARTER, DAY = timedelta(minutes=15), timedelta(days=1)
SERIES = ("active_kwh", "inductive_kvarh", "capacitive_kvarh", "export_kwh")
SCHEMA = {
    "point_id": pl.String,
    "interval_start": pl.Datetime("us", "UTC"),
    **dict.fromkeys(SERIES, pl.Float64),
    "band": pl.String,
    "quality": pl.String,
    "revision": pl.Int64,
}
HARMLESS = ["copy", "revised", "older", "mended", "marked estimated", "spelling"]
GAPS = ["absent", "empty", "marked missing", "no inductive", "emptied", "absent weekly"]
FATAL = ["conflict", "negative", "off the quarter"]


def stamps_of(first, last):
    start, end = local(str(first)), local(str(last + DAY))
    return [start + it * QUARTER for it in range((end - start) // QUARTER)]


class Dirty:
    """Each point has one or two spans, and some of its days may have no contract."""

    def __init__(self, month, seed, points, with_events=True):
        self.chance, self.month = random.Random(seed), month
        self.first = date.fromisoformat(f"{month}-01")
        self.last = (self.first + 31 * DAY).replace(day=1) - DAY
        self.spans, self.rows, self.events = [], [], set()
        for number in range(points):
            kinds = [HARMLESS, HARMLESS + GAPS, HARMLESS + GAPS, HARMLESS + GAPS + FATAL][
                number % 4
            ]
            self._add_point(f"P{number}", kinds, event=with_events and number % 8 == 2)

    def _add_point(self, point, kinds, event):
        chance = self.chance
        change = self.first + chance.choice([0, 1, 14, 24, 27]) * DAY
        days = [(self.first, change - DAY), (change, self.last)]
        days = days[chance.random() < 0.3 or change == self.first :]
        self.spans += [(point, *it) for it in days]
        stamps = stamps_of(self.first - 35 * DAY * event, self.last)
        rows = {it: [self._row(point, it)] for it in stamps}
        night = next(it for it in reversed(stamps) if it.astimezone(ZONE).isoweekday() == 7) - DAY
        edges = [local(str(it)) for it in (self.first, change, self.last + DAY)] + [night]
        for _ in range(12):
            start = (
                chance.choice([*edges, chance.choice(stamps)]) + chance.randint(-4, 14) * QUARTER
            )
            kind = chance.choice(kinds)
            length = chance.choice([1, 1, 2, 9, 110] + [600] * event)
            run = [start + it * QUARTER for it in range(length)]
            if kind == "absent weekly":
                run = [start + it * 7 * DAY for it in range(-chance.randint(1, 4), 2)]
            for stamp in run:
                if rows.get(stamp):
                    rows[stamp] = self._spoilt(rows[stamp], kind)
        self.rows += [row for own in rows.values() for row in own]
        self.events |= {point} if event else set()

    def _row(self, point, stamp):
        values = {name: self.chance.randrange(40_000) / 1000 for name in SERIES}
        return dict.fromkeys(SCHEMA) | values | {"point_id": point, "interval_start": stamp}

    def _spoilt(self, rows, kind):
        top = max(rows, key=lambda it: it["revision"] or 0)
        other = self._row(top["point_id"], top["interval_start"])
        higher = {"revision": (top["revision"] or 0) + 1}
        return {
            "copy": [*rows, top],
            "revised": [*rows, other | higher],
            "older": [*rows, other | {"revision": -1, "active_kwh": 500.0}],
            "mended": [top | {"active_kwh": -1.0}, other | higher],
            "marked estimated": [top | {"quality": "estimated", "active_kwh": 90.0}],
            "spelling": [top | {"quality": " Measured", "band": "nt"}],
            "empty": [top | {"active_kwh": None}],
            "marked missing": [top | {"quality": "missing"}],
            "no inductive": [top | {"inductive_kvarh": None}],
            "emptied": [*rows, other | higher | {"active_kwh": None}],
            "conflict": [*rows, other | {"revision": top["revision"]}],
            "negative": [top | {"capacitive_kvarh": -2.0, "quality": None}],
            "off the quarter": [
                *rows,
                top | {"interval_start": top["interval_start"] + QUARTER / 3},
            ],
        }.get(kind, [])

    def write(self, office, order):
        """Rows in that order, or shuffled, cut anywhere into files that omit empty columns."""
        office.contracts(
            *(
                VN
                | {
                    "point_id": point,
                    "customer_id": str(first),
                    "valid_from": first,
                    "valid_to": last,
                }
                for point, first, last in self.spans
            )
        )
        if self.events:
            event = {"month": self.month, "kind": "estimate_gaps"}
            office.table("events", *({"point_id": it, **event} for it in sorted(self.events)))
        rows = pl.DataFrame(self.rows, SCHEMA).sample(fraction=1, shuffle=True, seed=1)
        rows = rows.sort(order, maintain_order=True) if order else rows
        cuts = sorted(self.chance.sample(range(1, len(rows)), 9))
        for start, end in zip([0, *cuts], [*cuts, len(rows)], strict=True):
            part = rows[start:end]
            used = part.select(it.name for it in part if it.count() or it.name == "active_kwh")
            used.write_parquet(office.file(f"profiles/{start}.parquet"), row_group_size=2000)

    def expected(self, estimate):
        """The codes that hold each point, and the measures of the other points' spans."""
        given = defaultdict(lambda: defaultdict(list))
        for row in self.rows:
            given[row["point_id"]][row["interval_start"]].append(row)
        held, measures = defaultdict(set), {}
        for point, first, last in self.spans:
            own = {stamp: _newest(rows) for stamp, rows in given[point].items()}
            start, end = local(str(first)), local(str(last + DAY))
            held[point] |= {it for at in own if start <= at < end for it in _faults(at, own[at])}
            measures[point, first] = self._measured(point, own, stamps_of(first, last), estimate)
        for (point, _), measured in measures.items():
            held[point] = held[point] or (set() if measured else {"gap"})
        sound = {key: it for key, it in measures.items() if not held[key[0]]}
        return {point: codes for point, codes in held.items() if codes}, sound

    def _measured(self, point, own, stamps, estimate):
        sound = {at: rows[0] for at, rows in own.items() if not _faults(at, rows)}
        whole = {at: it for at, it in sound.items() if None not in (it[SERIES[0]], it[SERIES[1]])}
        holes, event = [it for it in stamps if it not in whole], point in self.events
        if holes and not (event or (estimate and len(holes) * 10 <= len(stamps))):
            return None
        lenders = defaultdict(list)
        for at, row in whole.items():
            if row["quality"] != "estimated":
                lenders[_time_of_week(at)].append(at)
        curve = {at: whole.get(at) for at in stamps}
        for hole in holes:
            away = {at: abs(_day(at) - _day(hole)) for at in lenders[_time_of_week(hole)]}
            nearest = sorted((it, at) for at, it in away.items() if it)
            if not nearest:
                return None
            kept = {name: it for name, it in sound.get(hole, {}).items() if it is not None}
            curve[hole] = whole[nearest[0][1]] | kept | {"quality": "estimated"}
        measured = {at: it for at, it in curve.items() if it["quality"] != "estimated"}
        peak = max((it["active_kwh"] for it in measured.values()), default=0)
        return {
            "intervals_estimated": len(curve) - len(measured),
            "measured_kwh": sum(it["active_kwh"] for it in curve.values()),
            "inductive_kvarh": sum(it["inductive_kvarh"] for it in curve.values()),
            "capacitive_kvarh": sum(it["capacitive_kvarh"] for it in curve.values()),
            "peak_kw": 4 * peak,
            "peak_at": min(
                (at for at, it in measured.items() if it[SERIES[0]] == peak), default=None
            ),
            "export_peak_kw": max((4 * it["export_kwh"] for it in measured.values()), default=None),
        }


def _newest(rows):
    top, newest = max(it["revision"] or 0 for it in rows), []
    for row in (it for it in rows if (it["revision"] or 0) == top):
        quality = (row["quality"] or "measured").strip().lower()
        known = {it: row[it] is not None and quality != "missing" for it in SERIES}
        values = {it: Decimal(str(row[it])) if known[it] else None for it in SERIES}
        if (record := values | {"quality": quality, "band": row["band"]}) not in newest:
            newest.append(record)
    return newest


def _faults(stamp, rows):
    off = stamp.minute % 15 != 0
    faults = {
        "bad_stamp": off,
        "conflict": len(rows) > 1 and not off,
        "bad_value": any((row[it] or 0) < 0 for row in rows for it in SERIES),
    }
    return {code for code, found in faults.items() if found}


def _day(stamp):
    return stamp.astimezone(ZONE).date()


def _time_of_week(stamp):
    return stamp.astimezone(ZONE).strftime("%u %H:%M")


def assert_settles_as_expected(dirty, office, estimate, *flags):
    result = office.settle(dirty.month, *["--estimate-gaps"] * estimate, *flags)
    assert result.status == 3, result.err
    held, measures = dirty.expected(estimate)
    assert held
    assert measures
    holds = office.read("findings").filter(severity="held").group_by("point_id").agg("code")
    assert {point: set(codes) for point, codes in holds.rows()} == held
    spans = office.read("determinants").with_columns(pl.col("peak_at").dt.convert_time_zone("UTC"))
    names = list(next(iter(measures.values())))
    assert (
        spans.select("point_id", "period_from", *names).rows_by_key(
            ["point_id", "period_from"], named=True, unique=True
        )
        == measures
    )
