"""Turns a sheet whose layout is known into the energy of each point and interval.

`tables` runs the steps: `preamble` reads the lines above the header, `long_tables` reshapes the
sheet, `labels` finds each row's point, `values` checks the numbers, `timestamps` and
`clock_changes` find each row's start, and `energy` converts to kWh and kvarh.
"""
