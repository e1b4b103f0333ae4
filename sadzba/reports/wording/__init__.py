"""The two languages of `explain` and the reports.

Each sentence stands in English where it is used, as the literal first argument of a `say`, and
`sk.toml` has its Slovak. A test holds the two together. `findings.toml` words each finding's code.
"""
