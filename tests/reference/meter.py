"""What the meter says about a span."""

from collections import namedtuple
from fractions import Fraction

from .clock import days_between, in_window, quarter_hours
from .inputs import MILLION

# Billed energy, with the days whose levies it pays: a reading's, or else the span's own.
Energy = namedtuple("Energy", "vt nt days")


def measure(span, data):
    """Give the span its events, its energy and, with an interval meter, its peaks and kvarh."""
    point = span.row.point_id
    span.events = [e for e in data.events if (e.point_id, e.month) == (point, span.month)]
    span.energy = []
    if span.interval_metered:
        _measure_intervals(span, data)
    elif span.metered:
        for reading in data.readings:
            if reading.point_id == point and reading.period_to in span.days:
                days = days_between(reading.period_from, reading.period_to)
                span.energy.append(Energy(consumed(reading, "vt"), consumed(reading, "nt"), days))
    span.kwh = sum((part.vt + part.nt for part in span.energy), Fraction(0))


def consumed(reading, band):
    """Return a reading's kWh in one band: by its dials if it has them, or else as typed."""
    start, end, kwh = (getattr(reading, f"{band}_{name}") for name in ("start", "end", "kwh"))
    if start is None:
        return kwh or 0
    return (end - start) * (reading.ratio or 1)


def peak_of(loads):
    return Fraction(4 * max(loads, default=0), MILLION)


def _measure_intervals(span, data):
    profile = data.profiles[span.row.point_id]
    windows = [window for window in data.nt_windows if window.schedule == span.row.nt_schedule]
    outages = span.events_of("compensator_outage")
    active = {"VT": 0, "NT": 0}
    inductive, capacitive, vt_loads, exports = [], [], [], []
    span.loads = {}
    for day in span.days:
        for start, local in quarter_hours(day):
            interval = profile[start]
            band = interval.band or ("NT" if any(in_window(w, local) for w in windows) else "VT")
            active[band] += interval.active
            capacitive.append(interval.capacitive or 0)
            if interval.inductive is not None:
                inductive.append(_less_outages(interval.inductive, local, outages))
            if not interval.estimated:
                span.loads[start] = interval.active
                exports.append(interval.export or 0)
                if band == "VT":
                    vt_loads.append(interval.active)

    uplift = 1 + Fraction(span.row.transformer_loss_pct or 0, 100)
    vt, nt = (Fraction(active[band], MILLION) * uplift for band in ("VT", "NT"))
    span.energy.append(Energy(vt, nt, span.days))
    span.peak = peak_of(span.loads.values())
    span.vt_peak = peak_of(vt_loads)
    span.export_peak = peak_of(exports)
    span.inductive = Fraction(sum(inductive), MILLION) if inductive else None
    span.capacitive = Fraction(sum(capacitive), MILLION)


def _less_outages(inductive, local, outages):
    for outage in outages:
        if outage.start <= local < outage.end:
            inductive = max(0, inductive - outage.value * MILLION / 4)
    return inductive
