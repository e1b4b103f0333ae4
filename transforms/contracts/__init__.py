"""Turns contract rows into periods and spans: which terms are in force, and on which days."""
