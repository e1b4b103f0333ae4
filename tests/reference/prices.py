"""The decisions' numbers, and the exact arithmetic that goes with them."""

import tomllib
from fractions import Fraction
from math import floor, isqrt
from pathlib import Path


def _exact(value):
    """Turn whole numbers into fractions too, so that no division ever gives a float."""
    if isinstance(value, dict):
        return {key: _exact(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_exact(item) for item in value]
    return Fraction(value) if isinstance(value, int) else value


_TEXT = Path(__file__).with_name("prices.toml").read_text(encoding="utf-8")
PRICES = _exact(tomllib.loads(_TEXT, parse_float=Fraction))

# The one inexact number. Forty places are far more than any rounding in the rules can see.
ROOT_3 = Fraction(isqrt(3 * 10**80), 10**40)


def rounded(value, places=2):
    """Round half away from zero."""
    assert not isinstance(value, float), "a float has crept into exact arithmetic"
    size = Fraction(floor(abs(value) * 10**places + Fraction(1, 2)), 10**places)
    return size if value >= 0 else -size


def rate_prices(operator, rate):
    """A rate's own prices, over those common to the operator's NN rates."""
    own = PRICES[operator]["rates"][rate]
    return own if "rk" in own else PRICES[operator]["nn"] | own


def kw_per_ampere(phases):
    given = PRICES["conversion"]
    kv = given["one_phase_kv"] if phases == 1 else ROOT_3 * given["three_phase_kv"]
    return kv * given["cos_phi"]


def band_of(value, upper_bounds):
    """The index of the band that holds the value; one past the last if none does."""
    return sum(value > bound for bound in upper_bounds)
