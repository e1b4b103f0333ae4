"""Checks contracts against what the price decisions allow, and reports problems as findings."""
