"""Data that is well formed, but impossible or more likely a fault than the truth.

Nothing here prices anything, so proportions are floats. Only the limits that hold are exact.
"""
