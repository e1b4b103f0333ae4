"""The model of vat_rates.toml: the VAT rates that Slovakia has had."""

from datetime import date

from tariffs.terms import Share, Strict


class VatPeriod(Strict):
    """The rates that are in force from `valid_from` until the next period."""

    valid_from: date
    standard: Share
    reduced_for_electricity: tuple[Share, ...] = ()
    other_reduced: tuple[Share, ...] = ()
    source: str


class VatRates(Strict):
    """Every period, in order."""

    periods: tuple[VatPeriod, ...]

    def find_period(self, day: date) -> VatPeriod | None:
        """Return the period of a day, or None before the first."""
        return next((period for period in self.periods[::-1] if period.valid_from <= day), None)
