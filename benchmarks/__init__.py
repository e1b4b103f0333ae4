"""Measures Sadzba against its floor and its peers. Run it with `make bench`."""
