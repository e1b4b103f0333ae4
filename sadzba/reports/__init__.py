"""Writes what people read: summaries, exported tables, explanations and HTML reports."""
