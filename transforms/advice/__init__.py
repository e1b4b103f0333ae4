"""The cheapest lawful terms in hindsight. All that it weighs is priced by the settlement itself.

A `step` is one customer's month at a point, and an option is a step with `TERMS` to try in it.
"""
