"""Settles Slovak electricity distribution charges."""
