"""Turns priced spans into a bill, and compares it with an earlier version or received amounts."""
