"""Turns a sheet whose layout is known into the energy of each point and interval.

`tables` runs the steps:

1. `preamble` reads the known labels above the header.
2. `unread_columns`, `remarks` and `possible_ratios` account for everything else, by its content.
3. `second_table` makes sure that there is one table, and `long_tables` reshapes it.
4. `labels` finds each row's point, and `values` checks the numbers.
5. `timestamps` and `clock_changes` find each row's start.
6. `energy` converts to kWh and kvarh.
"""
