"""Writes the text of `explain` and the reports in English or Slovak.

Each sentence is written in English where it is used, as the literal first argument of `say`. It is
also the key of its Slovak translation in `sk.toml`, and a test checks that the two sets match.
`findings.toml` says in both languages what each finding's code means.
"""
