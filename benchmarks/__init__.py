"""Measures Sadzba against a baseline and its peers. Run it with `make bench`."""
