"""Cut contracts into spans, and find the RK and MRK in force in each."""

from collections import defaultdict
from math import ceil

from .clock import days_of, in_force
from .prices import PRICES, band_of, kw_per_ampere, rate_prices, rounded


class Span:
    """The part of one contract row that lies in one month."""

    def __init__(self, row, month, days, contracts):
        self.row = row
        self.month = month
        self.days = days
        self.decision = PRICES[row.operator]
        assert in_force_throughout(self.decision, days), f"no decision covers {row.point_id}"
        self.rate = rate_prices(row.operator, billed_rate(row))
        self.high_voltage = "rk" in self.rate
        self.metered = "distribution" in self.rate
        self.interval_metered = self.metered and row.metering != "register"
        if self.high_voltage:
            self.mrk = row.mrk_kw
            self.rk, self.rk_type = rk_in_force(row, contracts)
        else:
            self.mrk = nn_mrk(row)
            self.rk, self.rk_type = nn_rk(row) or self.mrk, None
        self.group_rk = 0
        self.events = []
        self.lines = {}

    def bill(self, item, amount):
        self.lines[item] = rounded(amount)

    def events_of(self, kind):
        return [event for event in self.events if event.kind == kind]

    def rk_price(self, rk_type):
        """The monthly price of one kW."""
        return self.rate["rk"][rk_type] / self.decision["rk_per_kw"]

    def kw_price(self, rk_type):
        """What fines and the surcharge take a kW to cost. Mondi has one price for all of NN."""
        return self.rk_price(rk_type) if self.high_voltage else self.decision["nn_kw"]

    def has_fixed_fines(self):
        """Under Plastika and the park: whether overruns are fined and tg phi is assessed."""
        if self.high_voltage:
            return True
        return "per_phase_ampere" in self.rate and self.mrk >= self.decision.get("large_nn_kw", 0)


def in_force_throughout(decision, days):
    return decision["valid_from"] <= days[0] and days[-1] <= decision["valid_to"]


def spans_in(contracts, month):
    """The month's spans, earliest first."""
    spans = []
    for row in sorted(contracts, key=lambda row: row.valid_from):
        days = [day for day in days_of(month) if in_force(row, day)]
        if days:
            spans.append(Span(row, month, days, contracts))
    return spans


def grouped(spans, key):
    groups = defaultdict(list)
    for span in spans:
        groups[key(span)].append(span)
    return groups


def account(row):
    return row.point_id, row.customer_id


def meoptis_band(row):
    amperes = row.breaker_a / 3 if row.phases == 1 else row.breaker_a
    return band_of(amperes, PRICES["meoptis"]["nn"]["amperes"])


def billed_rate(row):
    break_points = rate_prices(row.operator, row.rate).get("break_points")
    if not break_points:
        return row.rate
    return row.rate + ("-HIGH" if row.annual_kwh > break_points[meoptis_band(row)] else "-LOW")


def minimum_rk(operator, mrk, seasonal):
    return mrk * PRICES[operator]["seasonal_minimum_rk_pct" if seasonal else "minimum_rk_pct"] / 100


def rk_in_force(row, contracts):
    """The RK and its type at VN and VVN. No RK is 0 of type 1m."""
    if row.traction_group:
        return 0, "12m"
    if row.trial or row.rk_kw == 0:
        return 0, "1m"
    if row.rk_kw is not None:
        return row.rk_kw, row.rk_type
    earlier = [
        other
        for other in contracts
        if account(other) == account(row) and other.valid_from < row.valid_from and not other.trial
    ]
    if not earlier:
        return 0, "1m"
    rk, rk_type = rk_in_force(max(earlier, key=lambda other: other.valid_from), contracts)
    minimum = minimum_rk(row.operator, row.mrk_kw, row.seasonal)
    if 0 < rk < minimum:
        return ceil(minimum), rk_type
    return min(rk, row.mrk_kw), rk_type


def nn_mrk(row):
    """With neither an MRK nor a breaker there is none, which is 0 here."""
    if row.mrk_kw is not None:
        return row.mrk_kw
    return _in_kw(row, row.breaker_a or 0)


def nn_rk(row):
    return row.rk_kw if row.rk_a is None else _in_kw(row, row.rk_a)


def _in_kw(row, amperes):
    places = int(PRICES[row.operator].get("nn_kw_places", 4))
    return rounded(amperes * kw_per_ampere(row.phases), places)
