"""Turns meter data into measured quantities: profiles into day totals, and readings into kWh.

For profiles, read the modules in this order: `placement`, `day_mask`, `sums` and `days` make up the
pass; `irregular_days`, `gaps` and `curves` say what the second read does; `measures` ends it.
"""
