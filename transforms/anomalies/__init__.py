"""Finds data that is well formed, but impossible or more likely a mistake than the truth.

Impossible data holds its point, and doubtful data gets a warning. Nothing here is billed, so
ratios are floats. Only the limits that make data impossible are compared exactly.
"""
