"""Random readings, NT windows, levies and events."""

from datetime import datetime, time
from decimal import Decimal
from itertools import pairwise
from math import floor

from .clock import DAY, days_between, days_of, month_before, month_of
from .energy import LEVIES
from .meter import consumed
from .prices import kw_per_ampere, rate_prices
from .spans import grouped

SCHEDULES = ["night", "weekend", "long", "moving"]
GROUPS = {
    "group-2": ["system_services", "system_operation"],
    "household": ["excise"],
    "nuclear-25": ["nuclear_fund"],
    "other-supplier": ["system_services", "system_operation", "excise"],
}
VAT_GROUP = "bundled"


def draw_windows(rng, days):
    change = rng.choice(days[1:])
    windows = [
        ("night", "all", "22:00", "06:00", None, None),
        ("weekend", "mon-fri", "21:45", "05:45", None, None),
        ("weekend", "sat-sun", "00:00", "24:00", None, None),
        ("long", "all", "19:00", "08:00", None, None),
        ("long", "all", "09:00", "16:00", None, None),
        ("long", "sun", "15:00", "18:30", None, None),
        # These edges fall in the hour that a clock change skips or repeats.
        ("moving", "all", "02:30", "10:30", None, change - DAY),
        ("moving", "all", "18:15", "02:15", change, None),
    ]
    columns = ["schedule", "days", "start", "end", "valid_from", "valid_to"]
    return [dict(zip(columns, window, strict=True)) for window in windows]


def draw_levies(rng, operator, months):
    """Prices that change, and at times lapse, between the months and shortly before them."""
    earlier = month_before(months[0])
    firsts = [days_of(month)[0] for month in [month_before(earlier), earlier, *months]]
    priced = [(item, None) for item in [*LEVIES, "vat"]] + [("vat", VAT_GROUP)]
    priced += [(item, group) for group, items in GROUPS.items() for item in items]
    rows = []
    for item, group in priced:
        starts = [firsts[0] - 366 * DAY, *sorted(rng.sample(firsts, rng.randint(0, 3)))]
        for start, following in pairwise([*starts, None]):
            # A group that no row names would hold its points.
            if rng.random() < 0.2 and not (group and start == starts[0]):
                continue
            value = rng.choice([10, 19, 23]) if item == "vat" else rng.randint(1, 300_000) / 10**4
            value = 0 if group and rng.random() < 0.3 else value
            dates = {"valid_from": start.replace(day=1), "valid_to": following and following - DAY}
            rows.append(
                {"operator": operator, "item": item, "group": group, "value": value} | dates
            )
    return rows


def breaker_kw(row):
    return row.breaker_a and row.breaker_a * kw_per_ampere(row.phases)


def draw_readings(rng, contracts, days):
    readings = []
    for row, first, last in _readable_stretches(contracts, days[-1]):
        inner = days_between(first, last)
        ends = {last, *rng.choices(inner[-100:], k=rng.randint(0, 5))}
        if rng.random() < 0.35:
            ends |= {day for day in inner if (day + DAY).day == 1}
        kw = min(breaker_kw(other) or 2 for other in contracts if other.point_id == row.point_id)
        prices = rate_prices(row.operator, row.rate)
        two_bands = row.rate == "NT8" or len(prices.get("distribution", [])) == 2
        for before, end in pairwise([first - DAY, *sorted(ends)]):
            reading = {"point_id": row.point_id, "period_from": before + DAY, "period_to": end}
            most = min(int(kw * 24 * (end - before).days / 2), 5000)
            reading["vt_kwh"] = rng.randint(0, most * 1000) / 1000
            if two_bands or rng.random() < 0.3:
                reading["nt_kwh"] = rng.randint(0, most * 10) / 10
            readings.append(reading)
    for own in grouped(readings, lambda reading: reading["point_id"]).values():
        if rng.random() < 0.7:
            _give_dials(rng, own)
    rng.shuffle(readings)
    return readings


def _give_dials(rng, readings):
    """Turn one point's readings into dials that run on, with a new meter now and then."""
    meter = None
    for number, reading in enumerate(readings):
        if meter is None or rng.random() < 0.2:
            meter = {"meter": f"M{number}", "ratio": rng.choice([None, 1, Decimal("2.5"), 20, 40])}
            dials = {band: Decimal(rng.choice([0, 17, 904_321])) / 10 for band in ("vt", "nt")}
        reading |= meter
        ratio = meter["ratio"] or 1
        for band in ("vt", "nt"):
            if f"{band}_kwh" in reading:
                turned = round(Decimal(str(reading[f"{band}_kwh"])) / ratio, 3)
                reading[f"{band}_start"] = dials[band]
                reading[f"{band}_end"] = dials[band] = dials[band] + turned
                reading[f"{band}_kwh"] = rng.choice([None, None, turned * ratio])


def _readable_stretches(contracts, last_day):
    """The runs of days that a reading may cover: one customer and one rate, with no break."""
    stretches = []
    for row in sorted(contracts, key=lambda row: (row.point_id, row.valid_from)):
        if row.metering != "register":
            continue
        first = row.valid_from
        if stretches and _continues(stretches[-1][0], row):
            first = stretches.pop()[1]
        stretches.append((row, first, row.valid_to or last_day))
    return stretches


def _continues(before, row):
    same = ("point_id", "customer_id", "rate")
    return (
        all(getattr(before, term) == getattr(row, term) for term in same)
        and before.valid_to + DAY == row.valid_from
        # JT and NT8 may change between -LOW and -HIGH with the breaker.
        and row.annual_kwh is None
    )


def draw_events(rng, spans_by_point, unmeasured, readings):
    events = []
    for point, spans in spans_by_point.items():
        own_readings = [reading for reading in readings if reading.point_id == point]
        one_price = all(
            month_of(reading.period_from) == month_of(reading.period_to) for reading in own_readings
        )
        for month, own in grouped(spans, lambda span: span.month).items():
            drawn = []
            if own[0].metered:
                drawn += _energy_events(rng, _billed_kwh(own, own_readings), one_price)
            if own[0].interval_metered and "capacitive" in own[0].decision:
                drawn += _interval_events(rng, own, point not in unmeasured)
            events += [{"point_id": point, "month": month} | event for event in drawn]
    return events


def _billed_kwh(spans, readings):
    if spans[0].interval_metered:
        return sum(span.kwh for span in spans)
    billed = [reading for reading in readings if month_of(reading.period_to) == spans[0].month]
    return sum(consumed(reading, band) for reading in billed for band in ("vt", "nt"))


def _energy_events(rng, billed_kwh, one_price):
    """Draw exempt kWh. Only local generation, or its sum with storage, may exceed the energy."""
    kinds = ["shared_energy"] if rng.random() < 0.25 else []
    if one_price and rng.random() < 0.3:
        both = ["local_generation", "stored_energy"]
        kinds += rng.choice([both[:1], both[1:], both])
    events = []
    for kind in kinds:
        kwh = Decimal(floor(billed_kwh * rng.choice([10, 300, 700, 1000]))) / 1000
        if kind == "local_generation":
            kwh = rng.choice([kwh, kwh, 12.5, 400_000])
        if kwh:
            events.append({"kind": kind, "value": kwh})
    return events


def _interval_events(rng, spans, has_inductive):
    rows = [span.row for span in spans]
    chances = {"power_factor_waived": 0.06, "capacitive_waived": 0.1}
    if not any(row.producer_own_use for row in rows):
        chances["overrun_waived"] = 0.15
    if rows[0].backup_for:
        chances["switched_by_operator"] = 0.3
    events = [{"kind": kind} for kind, chance in chances.items() if rng.random() < chance]

    if has_inductive and rng.random() < 0.12:
        value = rng.choice([1, 0.95, 0.94, 0.5, 0.49, 0.2, rng.randint(51, 93) / 100])
        events.append({"kind": "agreed_cos_phi", "value": value})
    if rng.random() < 0.15:
        # From 04:00 on, a local time names one instant even on the day of a clock change.
        start, end = (
            datetime.combine(day, time(rng.randint(4, 23), rng.choice([0, 15, 20, 45])))
            for day in sorted(rng.sample(days_of(spans[0].month), 2))
        )
        kvar = round(float(spans[0].mrk or 10) * rng.choice([0.03, 0.1, 1]), 2) or 1
        period = {"start": f"{start:%Y-%m-%d %H:%M}", "end": f"{end:%Y-%m-%d %H:%M}"}
        events.append({"kind": "compensator_outage", "value": kvar} | period)
    return events
