"""From quarter-hours to one row per span, with proof that each was there exactly once."""
