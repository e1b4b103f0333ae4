"""Turns spans with their determinants into invoice lines. Each kind of charge has a file.

`pricing.py` applies them all in order, and `line.py` has the formula for a line's amount.
"""
